//! `amsd demo`: a short tour of a running system.

use std::io::{self, IsTerminal};
use std::process::ExitCode;

use anyhow::{ensure, Context, Result};
use clap::Parser;
use serde::Deserialize;

use super::run;
use super::start::Start;
use crate::program;
use crate::target::{Streams, Target};

/// The tour's apps have no code, so the built-in tracer plays them.
const MANIFEST: &str = r#"<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="PACKAGE">
  <application>
    <activity android:name=".Main" android:exported="true" />
  </application>
</manifest>
"#;
const APPS: [&str; 2] = ["tour.mail", "tour.maps"];

/// Play a short tour: start two apps, press Back, and watch the tasks
///
/// If nothing is running, a throwaway system is started for the tour and stopped after it.
#[derive(Parser)]
#[command(after_help = "Example:\n  amsd setup && amsd demo --shell")]
struct Demo {
    /// Open a shell afterwards, if there is a terminal
    #[arg(long)]
    shell: bool,
}

/// `amsd demo`.
pub fn demo(words: Vec<String>) -> ExitCode {
    run("demo", words, |demo: Demo| match Target::find()? {
        Some(target) => {
            let played = demo.play(&target);
            APPS.iter()
                .try_for_each(|app| target.capture(&format!("pm uninstall {app}")).map(drop))?;
            played
        }
        None => {
            eprintln!("amsd: booting");
            let target = Start::throwaway().boot()?;
            demo.play(&target).and(target.stop())
        }
    })
}

impl Demo {
    fn play(&self, target: &Target) -> Result<()> {
        Tour(target).play()?;
        if self.shell && io::stdin().is_terminal() && io::stdout().is_terminal() {
            heading(
                "Your turn. Try `am help`, `am explain` or `dumpsys activity`; `exit` ends it.",
            );
            target.shell(None, Streams::default())?;
        } else {
            heading("To go on by yourself: `amsd start`, then `amsd shell`.");
        }
        Ok(())
    }
}

struct Tour<'a>(&'a Target);

impl Tour<'_> {
    fn play(&self) -> Result<()> {
        let [mail, maps] = APPS;
        heading("1. The activity manager is a Binder service, registered with servicemanager.");
        self.show("rsb_service list")?;
        APPS.iter().try_for_each(|app| self.install(app))?;

        heading("2. A cold start: the zygote forks a process, which attaches and is resumed.");
        self.ask("logcat -c")?;
        self.show(&format!("am start -W -n {mail}/.Main"))?;
        self.tasks()?;

        heading("3. That process has the app's own uid, and no capabilities.");
        self.show(&format!("grep -E '^(Name|Uid|CapEff)' /proc/{}/status", self.pid_of(mail)?))?;

        heading("4. A second app gets a task of its own, in front.");
        self.show(&format!("am start -n {maps}/.Main"))?;
        self.tasks()?;

        heading("5. Back finishes it, and the first app resumes.");
        self.show("input keyevent BACK")?;
        self.tasks()?;

        heading("6. What the apps saw, in Android's order.");
        self.show("logcat -d -v raw -s Lifecycle")
    }

    fn install(&self, package: &str) -> Result<()> {
        let manifest = program::quote(&MANIFEST.replace("PACKAGE", package));
        let write = format!("dir=$(mktemp -d) && echo {manifest} > $dir/AndroidManifest.xml");
        self.ask(&format!("{write} && pm install $dir 2>&1 && rm -r $dir")).map(drop)
    }

    fn ask(&self, command: &str) -> Result<String> {
        let (status, output) = self.0.capture(command)?;
        ensure!(status == 0, "`{command}` failed with status {status}\n{output}");
        Ok(output)
    }

    fn show(&self, command: &str) -> Result<()> {
        println!("$ {command}");
        self.ask(command)?.lines().for_each(|line| println!("  {line}"));
        Ok(())
    }

    fn pid_of(&self, name: &str) -> Result<i64> {
        let dump: serde_json::Value =
            serde_json::from_str(&self.ask("dumpsys activity processes --json")?)?;
        let mut processes = dump["processes"].as_array().into_iter().flatten();
        let pid =
            processes.find(|process| process["name"] == name).and_then(|it| it["pid"].as_i64());
        pid.with_context(|| format!("{name} has no process"))
    }

    /// Prints the task tree, once it has settled.
    fn tasks(&self) -> Result<()> {
        let dump = self.ask("am wait-for-idle >/dev/null && dumpsys activity activities --json")?;
        println!("Tasks, front first:");
        let Activities { stacks } = serde_json::from_str(&dump)?;
        for Task { id, activities } in stacks.iter().flat_map(|stack| &stack.tasks) {
            let mut label = format!("task {id}");
            for Activity { component, state } in activities {
                println!("  {:<8} {:<40} {state}", std::mem::take(&mut label), short(component));
            }
        }
        Ok(())
    }
}

#[derive(Deserialize)]
struct Activities {
    stacks: Vec<Stack>,
}

#[derive(Deserialize)]
struct Stack {
    tasks: Vec<Task>,
}

#[derive(Deserialize)]
struct Task {
    id: u64,
    activities: Vec<Activity>,
}

#[derive(Deserialize)]
struct Activity {
    component: String,
    state: String,
}

/// `a.b/a.b.Main` as `a.b/.Main`.
fn short(component: &str) -> String {
    let package = component.split('/').next().unwrap_or_default();
    amsd_model::text::Escaped(component.replace(&format!("/{package}."), "/.")).to_string()
}

fn heading(text: &str) {
    match io::stdout().is_terminal() {
        true => println!("\n\x1b[1m{text}\x1b[0m"),
        false => println!("\n{text}"),
    }
}
