//! The running system, as one test uses it and cleans up after itself.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::fs;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use amsd_app::{keys, ActivityManager, Configuration};
use amsd_model::config::Config;
use amsd_sys::PidFd;
use tempfile::TempDir;

use crate::{quoted, wait_until, wait_until_true, Background, Output, WAIT_TIMEOUT};

/// Keeps tests from overlapping under a runner that gives each a thread, and not a process.
static EXCLUSIVE: Mutex<()> = Mutex::new(());

/// The SDK's client. Prefer it to the tools: under emulation, one costs as much as a hundred calls.
#[track_caller]
pub fn manager() -> ActivityManager {
    ActivityManager::connect().expect("a running system")
}

/// The running system, with home in front and an empty log.
///
/// Dropping it uninstalls each package that was added and restores what was changed. It then fails
/// the test if the server crashed, an invariant is broken, or a process of those packages survives.
pub struct Device {
    config: Config,
    packages_before: BTreeSet<String>,
    configuration_before: Configuration,
    /// The server's pid at the start, or `None` if the test ends the server on purpose.
    server: Cell<Option<i32>>,
    /// Keys and their old values, oldest first.
    tuned: RefCell<Vec<(String, String)>>,
    scratch: TempDir,
    _exclusive: MutexGuard<'static, ()>,
}

impl Device {
    /// Waits until the system is idle, and notes what has to be restored afterwards.
    #[allow(clippy::new_without_default)] // It has effects, which a default should not.
    pub fn new() -> Self {
        let exclusive = EXCLUSIVE.lock().unwrap_or_else(PoisonError::into_inner);
        let mut device = Self {
            config: amsd_sys::load_config().expect("the configuration"),
            packages_before: BTreeSet::new(),
            configuration_before: manager().get_configuration().expect("the device configuration"),
            server: Cell::new(None),
            tuned: RefCell::default(),
            scratch: tempfile::tempdir().expect("a scratch folder"),
            _exclusive: exclusive,
        };
        device.server.set(Some(device.server_pid()));
        // This attaches the test's process, before the test counts what the server holds.
        device.wait_for_idle();
        device.packages_before = device.packages();
        device.clear_log();
        device
    }

    /// The configuration that the system was started with.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// A folder that is removed with the fixture.
    pub fn scratch(&self) -> &Path {
        self.scratch.path()
    }

    /// Runs a line of `sh`.
    #[track_caller]
    pub fn run(&self, line: &str) -> Output {
        Output::of(&mut sh(line))
    }

    /// Runs a line of `sh` as the user and group `uid`, with no other groups.
    #[track_caller]
    pub fn run_as(&self, uid: u32, line: &str) -> Output {
        Output::of(sh(line).uid(uid).gid(uid).current_dir("/"))
    }

    /// The standard output of a line that has to succeed.
    #[track_caller]
    pub fn sh(&self, line: &str) -> String {
        self.run(line).succeeded()
    }

    /// Both outputs of a line that has to fail.
    #[track_caller]
    pub fn fails(&self, line: &str) -> String {
        self.run(line).failed()
    }

    /// Starts one command and leaves it running.
    #[track_caller]
    pub fn spawn(&self, command: &str) -> Background {
        Background::spawn(&mut sh(&format!("exec {command}")))
    }

    /// Starts `component` from the shell, waits until all has settled, and returns `am`'s report.
    #[track_caller]
    pub fn start(&self, component: &str) -> String {
        let report = self.sh(&format!("am start -W -n {}", quoted(component)));
        self.wait_for_idle();
        report
    }

    /// Presses BACK, HOME or APP_SWITCH, and waits until all has settled.
    #[track_caller]
    pub fn key(&self, key: &str) {
        match key {
            "BACK" => manager().inject_key(keys::BACK).unwrap(),
            "HOME" => manager().inject_key(keys::HOME).unwrap(),
            _ => {
                self.sh(&format!("input keyevent {key}"));
            }
        }
        self.wait_for_idle();
    }

    /// Waits until no transition, callback or broadcast is under way.
    #[track_caller]
    pub fn wait_for_idle(&self) {
        manager().wait_for_idle().unwrap();
    }

    /// Changes a setting for the rest of the test. `timeout.multiplier` still stretches a timeout.
    #[track_caller]
    pub fn tune(&self, key: &str, value: impl std::fmt::Display) {
        let old = manager().tune(key.to_owned(), value.to_string()).unwrap();
        self.tuned.borrow_mut().push((key.to_owned(), old));
    }

    /// Makes a timeout expire after `time`, whatever `timeout.multiplier` is, so that a test which
    /// waits for it stays quick.
    #[track_caller]
    pub fn set_timeout(&self, key: &str, time: Duration) {
        let millis = time.as_millis().div_ceil(self.config.timeout_multiplier.into());
        self.tune(key, format!("{millis}ms"));
    }

    /// Gives a setting back the value that the system was started with.
    #[track_caller]
    pub fn restore(&self, key: &str) {
        self.tune(key, self.config.get(key).expect("a known key"));
    }

    /// The pid of the server.
    #[track_caller]
    pub fn server_pid(&self) -> i32 {
        self.daemon_pid("server")
    }

    /// The pid of `init`, `logd`, `hub`, `reaper`, `zygote` or `server`.
    #[track_caller]
    pub fn daemon_pid(&self, name: &str) -> i32 {
        let file = PathBuf::from(&self.config.run_dir).join(format!("{name}.pid"));
        wait_until(&format!("{} holds a pid", file.display()), || {
            fs::read_to_string(&file).ok()?.trim().parse().ok()
        })
    }

    /// Declares that the test is about to end the server with SIGKILL, once.
    pub fn expect_server_restart(&self) {
        self.expect_server_exit("KILL");
    }

    /// Declares that the server is about to be ended by `signal`, such as `ABRT`, once. The runner
    /// reads the printed line, and takes any other exit for a crash.
    pub fn expect_server_exit(&self, signal: &str) {
        println!("EXPECTED SERVER EXIT: SIG{signal}");
        self.server.set(None);
    }

    /// Ends the server with `signal`, and runs `change` on its state file before the next one starts.
    /// A running server may replace that file with a snapshot at any time.
    #[track_caller]
    pub fn restart_server_after(&self, signal: &str, change: impl FnOnce(&Path)) {
        self.expect_server_exit(signal);
        let (init, pid) = (self.daemon_pid("init"), self.server_pid());
        let server = PidFd::open(pid).unwrap();
        self.sh(&format!("kill -STOP {init} && kill -{signal} {pid}"));
        assert!(server.exits_within(WAIT_TIMEOUT));
        change(&Path::new(&self.config.run_dir).join("recovery/state"));
        self.sh(&format!("kill -CONT {init}"));
    }

    fn clean_up(&self) {
        // A query comes first: unlike a command, it is repeated if it meets a server that was killed.
        let added: Vec<_> = self.packages().difference(&self.packages_before).cloned().collect();
        for (key, old) in self.tuned.take().into_iter().rev() {
            manager().tune(key, old).unwrap();
        }
        let uids: Vec<u32> = added.iter().filter_map(|package| self.data_owner(package)).collect();
        for package in &added {
            self.uninstall(package);
        }
        manager().set_sleeping(false).unwrap();
        manager().update_configuration(self.configuration_before.clone()).unwrap();
        self.key("HOME");
        if let Some(before) = self.server.get() {
            assert_eq!(self.server_pid(), before, "the server was restarted during the test");
        }
        let broken = &self.dump("invariants")["broken"];
        // The runner looks for these words, and does not retry such a test.
        assert!(broken.is_null(), "an invariant is broken: {broken}");
        wait_until_true("no process of the uninstalled packages is left", || {
            !any_process_of(&uids)
        });
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        // After a failure the runner saves the state as it is, and then restarts the system.
        if !std::thread::panicking() {
            self.clean_up();
        }
    }
}

fn sh(line: &str) -> Command {
    let mut command = Command::new("sh");
    command.args(["-c", line]);
    command
}

fn any_process_of(uids: &[u32]) -> bool {
    let uid_of = |entry: fs::DirEntry| {
        entry.file_name().to_str()?.parse::<i32>().ok()?;
        let status = fs::read_to_string(entry.path().join("status")).ok()?;
        status.split_once("\nUid:")?.1.split_whitespace().next()?.parse().ok()
    };
    let entries = || fs::read_dir("/proc").expect("/proc").flatten();
    !uids.is_empty() && entries().filter_map(uid_of).any(|uid| uids.contains(&uid))
}
