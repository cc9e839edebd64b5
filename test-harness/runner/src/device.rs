//! The system that device modules run on: a throwaway one from `amsd start`, or an adb device.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{bail, ensure, Context, Result};

use crate::artifacts::Built;
use crate::crashes::{self, CrashFinder};
use crate::modules::Workspace;
use crate::options::Options;
use crate::process::{self, Finished};

/// Where files go on an adb device.
const ADB_DIR: &str = "/data/local/tmp/amsd";
/// Where a guest keeps the running module. Executing from a shared folder is slow.
const GUEST_DIR: &str = "/tmp/amsd-test";
/// Programs that a guest gets if the host has them. A test that misses one says so.
const GUEST_TOOLS: [&str; 1] = ["strace"];
/// For the runner's own commands, which may be asking a stuck server.
const COMMAND_DEADLINE: Duration = Duration::from_secs(90);
/// The default of `process.freeze_delay`, which `timeout.multiplier` does not stretch. A test that
/// calls a cached app has to do so before it is frozen.
const FREEZE_DELAY_SECONDS: u32 = 10;

pub struct Device<'a> {
    kind: Kind,
    built: &'a Built,
    conformance: Option<PathBuf>,
    /// The module whose binary is on the device.
    pushed: Option<String>,
    /// Takes the output of the runner's own commands.
    scratch_file: PathBuf,
    crashes: CrashFinder,
}

enum Kind {
    /// With its `AMSD_HOME`.
    Guest(PathBuf),
    /// With its serial number. The system on it is already running.
    Adb(String),
}

/// The Rust target of the adb device `serial`, unless it can run the host's binaries.
pub fn target_of(serial: &str) -> Result<Option<&'static str>> {
    let script = "test -x /system/bin/linker64 && getprop ro.product.cpu.abi || echo linux";
    match checked(adb(serial).args(["shell", script]))?.trim() {
        "linux" => Ok(None),
        "arm64-v8a" => Ok(Some("aarch64-linux-android")),
        "x86_64" => Ok(Some("x86_64-linux-android")),
        abi => bail!("{serial} has the ABI {abi:?}; only arm64-v8a and x86_64 are known"),
    }
}

impl<'a> Device<'a> {
    pub fn start(
        workspace: &Workspace,
        options: &Options,
        built: &'a Built,
        home: &Path,
        scratch_file: PathBuf,
    ) -> Result<Self> {
        let kind = match &options.serial {
            Some(serial) => Kind::Adb(serial.clone()),
            None => Kind::Guest(home.to_owned()),
        };
        let conformance = workspace.conformance_dir().canonicalize().ok();
        let crashes = CrashFinder::default();
        let mut device = Self { kind, built, conformance, pushed: None, scratch_file, crashes };
        match &options.serial {
            Some(serial) => {
                device.provision(serial)?;
                // What crashed before this run is not its result.
                device.new_crashes()?;
            }
            None => device.boot(workspace, options, home)?,
        }
        Ok(device)
    }

    fn boot(&self, workspace: &Workspace, options: &Options, home: &Path) -> Result<()> {
        let mut start = self.amsd(home);
        start.args(["start", "--guest", "--fresh", "--kernel", &options.kernel]);
        if let Some(count) = options.cpus {
            start.arg(format!("--cpus={count}"));
        }
        let multiplier = options.timeout_multiplier;
        start.arg(format!("--set=timeout.multiplier={multiplier}"));
        start.arg(format!("--set=process.freeze_delay={}s", FREEZE_DELAY_SECONDS * multiplier));
        start.arg("--share").arg(&workspace.root);
        if !workspace.target_dir.starts_with(&workspace.root) {
            start.arg("--share").arg(&workspace.target_dir);
        }
        if let Some(dir) = &self.conformance {
            start.arg("--share").arg(dir);
        }
        for tool in GUEST_TOOLS.iter().filter(|tool| is_on_path(tool)) {
            start.args(["--with", tool]);
        }
        checked(start.stderr(Stdio::inherit()))?;
        Ok(())
    }

    fn provision(&self, serial: &str) -> Result<()> {
        checked(&mut self.shell("am wait-for-idle"))
            .with_context(|| format!("amsd is not running on {serial}"))?;
        checked(&mut self.shell(&format!("rm -rf {ADB_DIR} && mkdir -p {ADB_DIR}")))?;
        let push = |dir: &Path, name: &str| {
            checked(adb(serial).arg("push").arg(dir).arg(format!("{ADB_DIR}/{name}")))
        };
        if self.built.apps_dir.exists() {
            push(&self.built.apps_dir, "apps")?;
        }
        if let Some(dir) = &self.conformance {
            push(dir, "conformance")?;
        }
        Ok(())
    }

    /// The command that runs the binary of `module` on the device.
    pub fn test_command(
        &mut self,
        module: &str,
        env: &[(&str, String)],
        args: &[&str],
    ) -> Result<Command> {
        let binary = self.push(module)?;
        let (apps, conformance) = match &self.kind {
            Kind::Guest(_) => (self.built.apps_dir.clone(), self.conformance.clone()),
            Kind::Adb(_) => {
                let dir = Path::new(ADB_DIR);
                (dir.join("apps"), Some(dir.join("conformance")))
            }
        };
        let mut env = env.to_vec();
        env.push(("AMSD_TEST_APPS", apps.display().to_string()));
        if let Some(dir) = conformance {
            env.push(("AMSD_CONFORMANCE", dir.display().to_string()));
        }
        let mut words: Vec<_> =
            env.iter().map(|(key, value)| format!("{key}={}", quoted(value))).collect();
        words.extend(["exec".to_owned(), binary]);
        words.extend(args.iter().map(|arg| quoted(arg)));
        Ok(self.shell(&words.join(" ")))
    }

    /// Puts the binary of `module` in the place of the last one, and returns its path there.
    fn push(&mut self, module: &str) -> Result<String> {
        let dir = if self.is_guest() { GUEST_DIR } else { ADB_DIR };
        let remote = format!("{dir}/bin/{module}");
        if self.pushed.as_deref() != Some(module) {
            let local = &self.built.tests[module];
            let clear = format!("rm -rf {dir}/bin && mkdir -p {dir}/bin");
            match &self.kind {
                Kind::Guest(_) => {
                    let local = quoted(&local.display().to_string());
                    checked(&mut self.shell(&format!("{clear} && cp {local} {remote}")))?
                }
                Kind::Adb(serial) => {
                    checked(&mut self.shell(&clear))?;
                    checked(adb(serial).arg("push").arg(local).arg(&remote))?
                }
            };
            self.pushed = Some(module.to_owned());
        }
        Ok(remote)
    }

    pub fn is_guest(&self) -> bool {
        matches!(self.kind, Kind::Guest(_))
    }

    /// Lets the server exit in the ways that the output of the latest test declares.
    pub fn expect_exits_of(&mut self, test_output: &str) {
        self.crashes.expect_exits_of(test_output);
    }

    /// The log lines about crashes of the server since the last call.
    pub fn new_crashes(&mut self) -> Result<Vec<String>> {
        let log = self.run(crashes::READ_LOG)?;
        ensure!(log.succeeded(), "cannot read the system's log: {}", log.output.trim());
        Ok(self.crashes.new_crashes(&log.output))
    }

    /// Fails unless the server answers, and finds its records consistent.
    pub fn check_invariants(&self) -> Result<()> {
        let output = self.run("dumpsys activity invariants --json")?.output;
        let dump: serde_json::Value = serde_json::from_str(&output)
            .with_context(|| format!("the server does not answer: {}", output.trim()))?;
        ensure!(dump["broken"].is_null(), "an invariant is broken: {}", dump["broken"]);
        Ok(())
    }

    /// Writes what the system has to say about a failure into `dir`.
    pub fn save_logs(&self, dir: &Path) -> Result<()> {
        for (name, script) in [
            ("logcat.txt", "logcat -d"),
            ("init.txt", "cat /var/log/amsd.log"),
            ("dumpsys.txt", "dumpsys activity"),
            ("kernel.txt", "ps; dmesg | tail -n 100"),
        ] {
            fs::write(dir.join(name), self.run(script)?.output)?;
        }
        if let Kind::Guest(home) = &self.kind {
            for entry in fs::read_dir(home)?.flatten() {
                if entry.path().extension().is_some_and(|extension| extension == "log") {
                    fs::copy(entry.path(), dir.join(entry.file_name()))?;
                }
            }
        }
        Ok(())
    }

    /// Stops amsd inside a guest, and returns whether that worked. Its log stays until the next start.
    pub fn stop_system(&self) -> bool {
        self.run("amsd stop").is_ok_and(|it| it.succeeded())
    }

    /// Starts amsd inside a guest with empty storage, and returns whether that worked.
    pub fn start_system(&self) -> bool {
        self.run("amsd start --fresh").is_ok_and(|it| it.succeeded())
    }

    /// Shuts a guest down, or removes the run's files from an adb device.
    pub fn release(self) -> Result<()> {
        match &self.kind {
            Kind::Guest(home) => {
                let stopped = checked(self.amsd(home).arg("stop"));
                let survivors = process::end_survivors(&format!("AMSD_HOME={}", home.display()));
                ensure!(survivors.is_empty(), "survived `amsd stop`: {}", survivors.join(", "));
                stopped?
            }
            Kind::Adb(_) => checked(&mut self.shell(&format!("rm -rf {ADB_DIR}")))?,
        };
        Ok(())
    }

    pub fn how_to_reach(&self) -> String {
        match &self.kind {
            Kind::Guest(home) => {
                format!("AMSD_HOME={} {} shell|stop", home.display(), self.built.amsd.display())
            }
            Kind::Adb(serial) => format!("adb -s {serial} shell"),
        }
    }

    fn run(&self, script: &str) -> Result<Finished> {
        process::run(self.shell(script), COMMAND_DEADLINE, &self.scratch_file)
    }

    fn shell(&self, script: &str) -> Command {
        let mut command = match &self.kind {
            Kind::Guest(home) => self.amsd(home),
            Kind::Adb(serial) => adb(serial),
        };
        command.args(["shell", script]);
        command
    }

    fn amsd(&self, home: &Path) -> Command {
        let mut command = Command::new(&self.built.amsd);
        command.env("AMSD_HOME", home);
        command
    }
}

fn is_on_path(program: &str) -> bool {
    let path = std::env::var_os("PATH").unwrap_or_default();
    std::env::split_paths(&path).any(|dir| dir.join(program).is_file())
}

fn adb(serial: &str) -> Command {
    let mut command = Command::new(std::env::var_os("ADB").unwrap_or_else(|| "adb".into()));
    command.args(["-s", serial]);
    command
}

/// The standard output of a command that has to succeed.
fn checked(command: &mut Command) -> Result<String> {
    let output = command.stdin(Stdio::null()).output();
    let output = output.with_context(|| format!("cannot run {:?}", command.get_program()))?;
    let errors = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{command:?} ended with {}: {}", output.status, errors.trim());
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// `word` as one word of `sh`.
fn quoted(word: &str) -> String {
    format!("'{}'", word.replace('\'', r"'\''"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quoted_word_survives_the_shell() {
        let word = "it's $HOME; `id` \\ \"x\"\n*";
        let script = format!("printf %s {}", quoted(word));
        assert_eq!(checked(Command::new("sh").args(["-c", &script])).unwrap(), word);
    }
}
