//! The system that device modules run on: a throwaway one from `amsd start`, or an adb device.

use std::cell::RefCell;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{bail, ensure, Context, Result};

use crate::artifacts::Built;
use crate::modules::Workspace;
use crate::options::Options;
use crate::process;

/// Where files go on an adb device.
const ADB_DIR: &str = "/data/local/tmp/amsd";
/// Where a guest keeps the running module. Executing from a shared folder is slow.
const GUEST_DIR: &str = "/tmp/amsd-test";
/// Programs that a guest gets if the host has them. A test that misses one says so.
const GUEST_TOOLS: [&str; 1] = ["strace"];
/// For a command after a failure, which may be asking a stuck server.
const SHORT_DEADLINE: Duration = Duration::from_secs(30);

pub struct Device<'a> {
    kind: Kind,
    built: &'a Built,
    conformance: Option<PathBuf>,
    /// The module whose binary is on the device.
    pushed: RefCell<Option<String>>,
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
    ) -> Result<Self> {
        let kind = options.serial.clone().map_or_else(|| Kind::Guest(home.to_owned()), Kind::Adb);
        let conformance = workspace.conformance_dir().canonicalize().ok();
        let device = Self { kind, built, conformance, pushed: RefCell::default() };
        match &device.kind {
            Kind::Guest(home) => {
                let mut start = device.amsd(home);
                start.args(["start", "--guest", "--fresh", "--kernel", &options.kernel]);
                start.args(options.cpus.map(|count| format!("--cpus={count}")));
                let elsewhere = Some(&workspace.target_dir)
                    .filter(|target_dir| !target_dir.starts_with(&workspace.root));
                for dir in [&workspace.root].into_iter().chain(elsewhere).chain(&device.conformance)
                {
                    start.arg("--share").arg(dir);
                }
                for tool in GUEST_TOOLS.iter().filter(|tool| is_on_path(tool)) {
                    start.args(["--with", tool]);
                }
                checked(start.stderr(Stdio::inherit()))?;
            }
            Kind::Adb(serial) => device.provision(serial)?,
        }
        Ok(device)
    }

    fn provision(&self, serial: &str) -> Result<()> {
        checked(&mut self.shell("am wait-for-idle"))
            .with_context(|| format!("amsd is not running on {serial}"))?;
        checked(&mut self.shell(&format!("rm -rf {ADB_DIR} && mkdir -p {ADB_DIR}")))?;
        let apps = Some(&self.built.apps_dir).filter(|dir| dir.exists());
        for (dir, name) in [(apps, "apps"), (self.conformance.as_ref(), "conformance")] {
            if let Some(dir) = dir {
                checked(adb(serial).arg("push").arg(dir).arg(format!("{ADB_DIR}/{name}")))?;
            }
        }
        Ok(())
    }

    /// The command that runs the binary of `module` on the device.
    pub fn test_command(
        &self,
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
        let paths = [("AMSD_TEST_APPS", Some(apps)), ("AMSD_CONFORMANCE", conformance)];
        let paths =
            paths.into_iter().filter_map(|(key, it)| Some((key, it?.display().to_string())));
        let settings = env.iter().cloned().chain(paths);
        let mut words: Vec<_> =
            settings.map(|(key, value)| format!("{key}={}", quoted(&value))).collect();
        words.extend(["exec".to_owned(), binary]);
        words.extend(args.iter().map(|arg| quoted(arg)));
        Ok(self.shell(&words.join(" ")))
    }

    /// Puts the binary of `module` in the place of the last one, and returns its path there.
    fn push(&self, module: &str) -> Result<String> {
        let dir = if matches!(self.kind, Kind::Guest(_)) { GUEST_DIR } else { ADB_DIR };
        let remote = format!("{dir}/bin/{module}");
        if self.pushed.borrow().as_deref() != Some(module) {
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
            self.pushed.replace(Some(module.to_owned()));
        }
        Ok(remote)
    }

    /// Writes what the system has to say about a failure into `dir`.
    pub fn save_logs(&self, dir: &Path) -> Result<()> {
        for (name, script) in [
            ("logcat.txt", "logcat -d"),
            ("dumpsys.txt", "dumpsys activity"),
            ("kernel.txt", "ps; dmesg | tail -n 100"),
        ] {
            let finished = process::run(self.shell(script), SHORT_DEADLINE, &dir.join(name))?;
            fs::write(dir.join(name), finished.output)?;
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

    /// Gives a guest a clean system: by a restart inside, or else by leaving it to a new guest.
    /// An adb device has to do as it is.
    pub fn reset(self, restart_may_do: bool, scratch: &Path) -> Result<Option<Self>> {
        let restarted = || {
            let restart = self.shell("amsd stop && amsd start --fresh");
            process::run(restart, SHORT_DEADLINE, scratch).is_ok_and(|it| it.succeeded())
        };
        if matches!(self.kind, Kind::Adb(_)) || (restart_may_do && restarted()) {
            return Ok(Some(self));
        }
        self.stop().map(|()| None)
    }

    pub fn stop(self) -> Result<()> {
        match &self.kind {
            Kind::Guest(home) => {
                let stopped = checked(self.amsd(home).arg("stop"));
                let survivors = process::end_survivors(&format!("AMSD_HOME={}", home.display()));
                ensure!(survivors.is_empty(), "survived `amsd stop`: {}", survivors.join(", "));
                stopped.map(drop)
            }
            Kind::Adb(_) => checked(&mut self.shell(&format!("rm -rf {ADB_DIR}"))).map(drop),
        }
    }

    pub fn how_to_reach(&self) -> String {
        match &self.kind {
            Kind::Guest(home) => {
                format!("AMSD_HOME={} {} shell|stop", home.display(), self.built.amsd.display())
            }
            Kind::Adb(serial) => format!("adb -s {serial} shell"),
        }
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
