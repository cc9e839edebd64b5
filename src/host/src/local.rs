//! A system on this kernel's own driver, kept running by `amsd init`.

use std::env;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use amsd_init::READY_FILE;
use amsd_sys::{interrupt, pid_file, procfs, run_dir, AtPath, PidFd, RUN_DIR_VARIABLE};
use anyhow::{bail, ensure, Result};
use nix::sys::signal::Signal;
use nix::unistd::geteuid;

use crate::program;
use crate::setup::hub;

/// What init and its children print.
pub const LOG: &str = "/var/log/amsd.log";
/// The state of `--fresh`. It is not under /run, where many hosts let no code run.
const FRESH_STATE: &str = "/var/lib/amsd-fresh";
const BOOT_TIMEOUT: Duration = Duration::from_secs(120);
/// Longer than init gives two processes that ignore SIGTERM.
const SHUTDOWN_TIMEOUT: Duration = Duration::from_secs(25);
const KILL_TIMEOUT: Duration = Duration::from_secs(10);
const POLL: Duration = Duration::from_millis(10);

/// Why `amsd start` refuses its options.
pub const OPTIONS_NEED_A_BOOT: &str =
    "it is running already, and options apply only at boot: `amsd stop` first";

/// The pid of the system's process `name`, such as `server`, if it is alive.
pub fn pid_of(name: &str) -> Option<i32> {
    let pid = pid_file::read(&run_dir(), name)?;
    let process = PidFd::open(pid).ok()?;
    if process.exits_within(Duration::ZERO) {
        return None;
    }
    Some(pid)
}

/// `amsd init`, if it runs. Its pid file outlives a kill, and the pid may have been reused since.
fn init() -> Option<PidFd> {
    let pid = pid_of("init")?;
    let process = PidFd::open(pid).ok()?;
    let words = procfs::read_lossy(&format!("/proc/{pid}/cmdline")).ok()?;
    if words.split('\0').nth(1) != Some("init") {
        return None;
    }
    Some(process)
}

/// The pid of `amsd init`, if it runs.
pub fn init_pid() -> Option<i32> {
    init().and(pid_of("init"))
}

/// Whether `amsd init` has died without stopping its system.
pub fn is_unsupervised() -> bool {
    init().is_none() && pid_file::path(&run_dir(), "init").exists()
}

/// Whether a system has been started on this kernel, by `amsd init` or by systemd, and not stopped.
pub fn is_running() -> bool {
    init().is_some() || is_unsupervised() || pid_of("server").is_some()
}

/// Whether that system has finished booting. Only `amsd init` marks this; systemd knows it itself.
pub fn is_booted() -> bool {
    let has_init = pid_file::path(&run_dir(), "init").exists();
    pid_of("server").is_some() && (!has_init || run_dir().join(READY_FILE).exists())
}

/// Whether we can get the privileges that a system needs.
pub fn may_start() -> bool {
    const CAP_SYS_ADMIN: u64 = 1 << 21;
    if !geteuid().is_root() {
        return program::find("sudo").is_some();
    }
    // Root in a container often lacks it.
    let status = procfs::read_lossy("/proc/self/status").unwrap_or_default();
    let held = procfs::field(&status, "CapEff").and_then(|hex| u64::from_str_radix(hex, 16).ok());
    held.is_some_and(|held| held & CAP_SYS_ADMIN != 0)
}

/// A command that runs `program` as root, with the tools and the hub on its PATH.
pub fn command(program: impl Into<OsString>) -> Result<Command> {
    let inherited = env::var_os("PATH").unwrap_or_default();
    let dirs =
        [run_dir().join("bin")].into_iter().chain(hub::find()).chain(env::split_paths(&inherited));
    let mut command = program::as_root("env");
    // sudo drops the environment, so the variables go by way of env.
    for (name, value) in [("PATH", env::join_paths(dirs)?), (RUN_DIR_VARIABLE, run_dir().into())] {
        command.arg(OsString::from_iter([name.into(), "=".into(), value]));
    }
    command.arg(program.into());
    Ok(command)
}

/// Runs `amsd WORDS` again as root, and returns its exit status.
pub fn again_as_root(words: &[&str]) -> Result<u8> {
    eprintln!(
        "amsd: this host has a Binder driver, and the system on it belongs to root: using sudo"
    );
    let status = command(program::amsd()?)?.args(words).status().at("sudo")?;
    Ok(status.code().map_or(1, |code| code as u8))
}

/// Starts the system in the background, or supervises again what is left of one, and returns when
/// it has booted. If that fails or is interrupted, what it has started is stopped. It needs root.
pub fn start(fresh: bool, settings: &[String]) -> Result<()> {
    hub::require()?;
    // Of two starts at once, the second waits here, and then finds the first one's system.
    let lock = File::options().create(true).append(true).open(LOG).at(LOG)?;
    let deadline = Instant::now() + BOOT_TIMEOUT;
    while lock.try_lock().is_err() {
        ensure!(Instant::now() < deadline, "another `amsd start` does not finish");
        interrupt::check()?;
        thread::sleep(POLL);
    }
    let (is_supervised, has_survivors) = (init().is_some(), amsd_init::has_survivors(&run_dir()));
    if is_supervised || has_survivors {
        ensure!(!fresh && settings.is_empty(), OPTIONS_NEED_A_BOOT);
        if is_supervised {
            return wait_until_booted(None);
        }
        eprintln!("amsd: `amsd init` had died; supervising the running system again");
        return wait_until_booted(Some(&mut spawn_init(&[])?));
    }
    remove_fresh_state()?;
    lock.set_len(0).at(LOG)?;
    let mut settings = settings.to_vec();
    if fresh {
        settings.insert(0, format!("state_dir={FRESH_STATE}"));
    }
    let mut init = spawn_init(&settings)?;
    let booted = wait_until_booted(Some(&mut init));
    if booted.is_err() {
        if init.try_wait()?.is_none() {
            stop_init(&PidFd::open(init.id() as i32)?)?;
        }
        clean_up()?;
    }
    booted
}

fn spawn_init(settings: &[String]) -> Result<Child> {
    let log = File::options().append(true).open(LOG).at(LOG)?;
    let mut init = command("setsid")?;
    init.arg(program::amsd()?).arg("init");
    init.args(settings.iter().flat_map(|setting| ["--set", setting]));
    init.current_dir("/").stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log);
    Ok(init.spawn().at("env")?)
}

/// `child` is `amsd init`, if we have started it.
fn wait_until_booted(mut child: Option<&mut Child>) -> Result<()> {
    let (deadline, log) = (Instant::now() + BOOT_TIMEOUT, Path::new(LOG));
    // Until init has written its pid, the ready file may be that of an earlier one.
    while init().is_none() || !run_dir().join(READY_FILE).exists() {
        interrupt::check()?;
        match &mut child {
            Some(child) => {
                if let Some(status) = child.try_wait()? {
                    bail!("the system did not start ({status}):{}", program::tail(log));
                }
            }
            None => ensure!(init().is_some(), "the system has stopped:{}", program::tail(log)),
        }
        if Instant::now() > deadline {
            bail!("home was not resumed within {BOOT_TIMEOUT:?}:{}", program::tail(log));
        }
        thread::sleep(POLL);
    }
    Ok(())
}

/// Stops the system, and waits until it is gone.
pub fn stop() -> Result<()> {
    let init = init();
    ensure!(
        init.is_some() || is_unsupervised(),
        "`amsd start` did not start this system; under systemd: sudo systemctl stop amsd"
    );
    if !geteuid().is_root() {
        ensure!(again_as_root(&["stop"])? == 0, "root could not stop it");
        return Ok(());
    }
    if let Some(init) = init {
        stop_init(&init)?;
    }
    clean_up()
}

fn stop_init(init: &PidFd) -> Result<()> {
    init.signal(Signal::SIGTERM)?;
    // If a signal has stopped it, it acts on SIGTERM only once it continues.
    init.signal(Signal::SIGCONT)?;
    if init.exits_within(SHUTDOWN_TIMEOUT) {
        return Ok(());
    }
    let log = program::tail(Path::new(LOG));
    eprintln!("amsd: `amsd init` has not stopped within {SHUTDOWN_TIMEOUT:?}, and is killed:{log}");
    init.signal(Signal::SIGKILL)?;
    ensure!(
        init.exits_within(KILL_TIMEOUT),
        "`amsd init` is stuck in the kernel, and does not die"
    );
    Ok(())
}

/// Removes what is left once `amsd init` has ended, in whichever way.
fn clean_up() -> Result<()> {
    if is_unsupervised() {
        amsd_init::stop_survivors(&run_dir())?;
    }
    remove_fresh_state()
}

fn remove_fresh_state() -> Result<()> {
    match fs::remove_dir_all(FRESH_STATE) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        removed => Ok(removed.at(FRESH_STATE)?),
    }
}
