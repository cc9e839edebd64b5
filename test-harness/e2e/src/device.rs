//! One test's hold on the running system.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::fs;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Mutex, MutexGuard, PoisonError};

use amsd_app::{keys, ActivityManager, Configuration};
use amsd_model::config::Config;
use amsd_sys::PidFd;
use tempfile::TempDir;

use crate::{quoted, wait_until, Background, Output, PATIENCE};

/// The runner gives each test a process; other runners give it a thread.
static EXCLUSIVE: Mutex<()> = Mutex::new(());

/// The quick way to the system: under emulation a tool costs as much as a hundred calls.
#[track_caller]
pub fn manager() -> ActivityManager {
    ActivityManager::connect().expect("a running system")
}

/// The running system, with home in front and an empty log.
///
/// Dropping it uninstalls each package that was added and restores what was changed. It then fails
/// the test if the server crashed, its records disagree, or a process of those packages survives.
pub struct Device {
    config: Config,
    packages_before: BTreeSet<String>,
    configuration_before: Configuration,
    /// `None` if the test may end it.
    server: Cell<Option<i32>>,
    /// Keys and their old values, oldest first.
    tuned: RefCell<Vec<(String, String)>>,
    scratch: TempDir,
    _exclusive: MutexGuard<'static, ()>,
}

impl Device {
    /// Takes hold of the system.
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
            _ => drop(self.sh(&format!("input keyevent {key}"))),
        }
        self.wait_for_idle();
    }

    /// Waits until no transition, callback or broadcast is under way.
    #[track_caller]
    pub fn wait_for_idle(&self) {
        manager().wait_for_idle().unwrap();
    }

    /// Changes a timeout or a limit for the rest of the test.
    #[track_caller]
    pub fn tune(&self, key: &str, value: impl std::fmt::Display) {
        let old = manager().tune(key.to_owned(), value.to_string()).unwrap();
        self.tuned.borrow_mut().push((key.to_owned(), old));
    }

    /// The pid of the server.
    #[track_caller]
    pub fn server_pid(&self) -> i32 {
        self.daemon_pid("server")
    }

    /// The pid of `init`, `hub`, `zygote` or `server`.
    #[track_caller]
    pub fn daemon_pid(&self, name: &str) -> i32 {
        let file = PathBuf::from(&self.config.run_dir).join(format!("{name}.pid"));
        wait_until(&format!("{} holds a pid", file.display()), || {
            fs::read_to_string(&file).ok()?.trim().parse().ok()
        })
    }

    /// Declares that the test ends the server on purpose.
    pub fn expect_server_restart(&self) {
        self.server.set(None);
    }

    /// Ends the server with `signal`, and runs `meddle` on its state file before the next one starts.
    /// A living server may replace that file with a snapshot at any time.
    #[track_caller]
    pub fn restart_server_after(&self, signal: &str, meddle: impl FnOnce(&Path)) {
        self.expect_server_restart();
        let (init, pid) = (self.daemon_pid("init"), self.server_pid());
        let server = PidFd::open(pid).unwrap();
        self.sh(&format!("kill -STOP {init} && kill -{signal} {pid}"));
        assert!(server.exits_within(PATIENCE));
        meddle(&Path::new(&self.config.run_dir).join("recovery/state"));
        self.sh(&format!("kill -CONT {init}"));
    }

    fn clean_up(&self) {
        for (key, old) in self.tuned.take().into_iter().rev() {
            manager().tune(key, old).unwrap();
        }
        let added: Vec<_> = self.packages().difference(&self.packages_before).cloned().collect();
        let uids: Vec<u32> = added.iter().filter_map(|package| self.data_owner(package)).collect();
        added.iter().for_each(|package| self.uninstall(package));
        manager().set_sleeping(false).unwrap();
        manager().update_configuration(self.configuration_before.clone()).unwrap();
        self.key("HOME");
        if let Some(before) = self.server.get() {
            assert_eq!(self.server_pid(), before, "the server was restarted during the test");
        }
        let broken = &self.dump("invariants")["broken"];
        assert!(broken.is_null(), "the server's records disagree: {broken}");
        wait_until("no process of the uninstalled packages is left", || {
            (!any_process_of(&uids)).then_some(())
        });
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        // After a failure the state is evidence, and the runner replaces the system.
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
