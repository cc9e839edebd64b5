//! The fixture of the tests that run on the host and boot guests of their own.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, thread};

use amsd_e2e::{checkout, kernel, timeout_multiplier, wait_until, Output};
use nix::sys::signal::{kill, Signal};
use nix::unistd::Pid;

/// Prints what init has logged inside a guest, if it has run.
const READ_LOG: &str = "[ ! -e /var/log/amsd.log ] || cat /var/log/amsd.log";

/// The `amsd` binary under test.
pub fn amsd_binary() -> PathBuf {
    env::var_os("AMSD_TEST_BINARY").expect("run this module with `./run test`").into()
}

/// Whether the program `name` is on the PATH.
pub fn has_program(name: &str) -> bool {
    env::split_paths(&env::var_os("PATH").unwrap_or_default()).any(|dir| dir.join(name).is_file())
}

/// An instance of amsd with empty storage, which lasts across its boots. Dropping it stops it.
///
/// Whichever way it is stopped, the test fails if the server has crashed since the boot.
pub struct Guest {
    home: PathBuf,
}

impl Guest {
    /// An instance that has not been started.
    #[allow(clippy::new_without_default)] // It has effects, which a default should not.
    pub fn new() -> Self {
        let parent = env::var_os("AMSD_HOME").expect("run this module with `./run test`");
        Self::at(Path::new(&parent).join(std::process::id().to_string()))
    }

    /// The same, with `home` as its `AMSD_HOME`.
    pub fn at(home: PathBuf) -> Self {
        fs::create_dir_all(&home).expect("the instance's folder");
        Self { home }
    }

    /// Its `AMSD_HOME`.
    pub fn home(&self) -> &Path {
        &self.home
    }

    /// A command that acts on this instance.
    pub fn command(&self, program: impl AsRef<Path>) -> Command {
        let mut command = Command::new(program.as_ref());
        command.env("AMSD_HOME", &self.home);
        command
    }

    /// Runs `amsd ARGS` on the host.
    #[track_caller]
    pub fn amsd(&self, args: &[&str]) -> Output {
        Output::of(self.command(amsd_binary()).args(args))
    }

    /// Boots, with the source tree shared.
    #[track_caller]
    pub fn start(&self) {
        self.start_with(&["--share", &checkout().display().to_string()]);
    }

    /// Boots, with these options of `amsd start`.
    #[track_caller]
    pub fn start_with(&self, options: &[&str]) {
        let multiplier = format!("--set=timeout.multiplier={}", timeout_multiplier());
        self.amsd(&[&["start", "--kernel", &kernel(), &multiplier], options].concat()).succeeded();
    }

    /// Shuts down in order.
    #[track_caller]
    pub fn stop(&self) {
        self.assert_no_server_crash();
        self.amsd(&["stop"]).succeeded();
    }

    /// Reads the log of the latest `amsd start` inside the guest, which the next one replaces.
    #[track_caller]
    pub fn assert_no_server_crash(&self) {
        assert_no_crash_in(&self.sh(READ_LOG));
    }

    /// The standard output of a line of `sh` that has to succeed inside.
    #[track_caller]
    pub fn sh(&self, line: &str) -> String {
        self.amsd(&["shell", line]).succeeded()
    }

    /// Kills QEMU, as a power cut would.
    #[track_caller]
    pub fn cut_power(&self) {
        self.assert_no_server_crash();
        let pid = fs::read_to_string(self.home.join("qemu.pid")).expect("a running guest");
        let pid = Pid::from_raw(pid.trim().parse().expect("QEMU's pid"));
        kill(pid, Signal::SIGKILL).expect("a running QEMU");
        // Where nothing reaps orphans it stays a zombie, which has no executable.
        wait_until("QEMU is gone", || fs::read_link(format!("/proc/{pid}/exe")).err());
    }
}

impl Drop for Guest {
    fn drop(&mut self) {
        // The system is stopped first, to see a crash in its shutdown too. With no guest, this is empty.
        let log = self.amsd(&["shell", &format!("amsd stop; {READ_LOG}")]).stdout;
        let _ = self.command(amsd_binary()).arg("stop").output();
        let _ = fs::remove_dir_all(&self.home);
        if !thread::panicking() {
            assert_no_crash_in(&log);
        }
    }
}

#[track_caller]
fn assert_no_crash_in(log: &str) {
    let crashed = log.contains(": The server, pid ") || log.contains(": The server panicked");
    assert!(!crashed, "the server crashed:\n{log}");
}
