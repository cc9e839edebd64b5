//! `amsd demo`: a short tour of a running system.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use amsd_dump::activity::{ActivitiesDump, Activity, ProcessesDump, Task};
use amsd_model::text::Escaped;
use amsd_model::Pid;
use amsd_sys::interrupt;
use anyhow::{ensure, Context, Result};
use clap::Parser;

use super::run;
use super::start::StartOptions;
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
/// The folders in `examples/` of the apps that the tour goes on with.
const EXAMPLES: [&str; 2] = ["notes", "notes-reader"];

/// Play a short tour: start two apps, press Back, and watch the tasks
///
/// If nothing is running, a throwaway system is started for the tour and stopped after it. In a
/// checkout it then also shows the notes examples, once `cargo build --release -p notes -p
/// notes-reader` has built them.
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
            // The examples are left out: the user's own copies, and their notes, may be installed.
            let played = demo.play(&target, None);
            for app in APPS {
                target.capture(&format!("pm uninstall {app}"))?;
            }
            played
        }
        None => {
            eprintln!("amsd: booting");
            let (target, _) = StartOptions::throwaway().boot()?;
            let examples = EXAMPLES.into_iter().map(built_example).collect();
            demo.play(&target, examples).and(target.stop())
        }
    })
}

impl Demo {
    fn play(&self, target: &Target, examples: Option<Vec<[PathBuf; 2]>>) -> Result<()> {
        Tour(target).play()?;
        if let Some(examples) = examples {
            Tour(target).play_notes(&examples)?;
        }
        if self.shell && io::stdin().is_terminal() && io::stdout().is_terminal() {
            heading(
                "Your turn. Try `am help`, `am explain` or `dumpsys activity`; `exit` ends it.",
            );
            interrupt::check()?;
            // A shell can last for ever, and must not make this process deaf to SIGTERM.
            interrupt::deliver()?;
            target.shell(None, Streams::default())?;
        } else {
            heading("To go on by yourself: `amsd start`, then `amsd shell`.");
        }
        Ok(())
    }
}

/// The manifest and library of an example, if it was built beside this binary in a checkout.
fn built_example(name: &str) -> Option<[PathBuf; 2]> {
    let amsd = program::amsd().ok()?;
    let manifest = amsd.ancestors().nth(3)?.join("examples").join(name).join("AndroidManifest.xml");
    let library = amsd.with_file_name(format!("lib{}.so", name.replace('-', "_")));
    if !manifest.exists() || !library.exists() {
        return None;
    }
    Some([manifest, library])
}

struct Tour<'a>(&'a Target);

impl Tour<'_> {
    fn play(&self) -> Result<()> {
        let [mail, maps] = APPS;
        heading("1. The activity manager is a Binder service, registered with servicemanager.");
        self.show("rsb_service list")?;
        for app in APPS {
            let manifest = program::quote(&MANIFEST.replace("PACKAGE", app));
            self.install(&format!("echo {manifest} > AndroidManifest.xml"))?;
        }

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
        self.show("logcat -d -v raw -s Lifecycle | grep -E 'on(Create|Resume|Pause|Stop|Destroy)'")
    }

    fn play_notes(&self, examples: &[[PathBuf; 2]]) -> Result<()> {
        heading("7. Apps with code: a receiver adds a note, and a second app asks to pick one.");
        for [manifest, library] in examples {
            self.0.with_file(manifest, |manifest| {
                self.0.with_file(library, |library| {
                    let files = program::join([manifest, library].map(Path::to_string_lossy));
                    self.install(&format!("cp {files} ."))
                })
            })?;
        }
        self.show(
            "am broadcast -a com.example.notes.ADD -p com.example.notes \
             --include-stopped-packages --es title Milk --es body 'Two litres'",
        )?;
        self.show("am start -n com.example.reader/.Main")?;
        self.tasks()?;

        heading("8. The result grants it that one note of the provider, and no other.");
        self.show("input keyevent ENTER && am wait-for-idle >/dev/null")?;
        self.show("logcat -d -v raw -s Reader")
    }

    /// Installs the package that the command `fill` puts into an empty folder.
    fn install(&self, fill: &str) -> Result<()> {
        self.ask(&format!(r#"cd "$(mktemp -d)" && {fill} && pm install . 2>&1 && rm -r "$PWD""#))?;
        Ok(())
    }

    fn ask(&self, command: &str) -> Result<String> {
        interrupt::check()?;
        let (status, output) = self.0.capture(command)?;
        ensure!(status == 0, "`{command}` failed with status {status}\n{output}");
        Ok(output)
    }

    fn show(&self, command: &str) -> Result<()> {
        println!("$ {command}");
        for line in self.ask(command)?.lines() {
            println!("  {line}");
        }
        Ok(())
    }

    fn pid_of(&self, name: &str) -> Result<Pid> {
        let dump: ProcessesDump =
            serde_json::from_str(&self.ask("dumpsys activity processes --json")?)?;
        let process = dump.processes.iter().find(|process| *process.name == *name);
        process.map(|process| process.pid).with_context(|| format!("{name} has no process"))
    }

    /// Prints the task tree, once it has settled.
    fn tasks(&self) -> Result<()> {
        let dump = self.ask("am wait-for-idle >/dev/null && dumpsys activity activities --json")?;
        println!("Tasks, front first:");
        let ActivitiesDump { stacks, .. } = serde_json::from_str(&dump)?;
        for Task { id, activities, .. } in stacks.iter().flat_map(|stack| &stack.tasks) {
            let mut label = format!("task {id}");
            for Activity { component, state, .. } in activities {
                let name = Escaped(component.short());
                println!("  {:<8} {name:<40} {state}", std::mem::take(&mut label));
            }
        }
        Ok(())
    }
}

fn heading(text: &str) {
    if io::stdout().is_terminal() {
        println!("\n\x1b[1m{text}\x1b[0m");
    } else {
        println!("\n{text}");
    }
}
