//! A system on this kernel's own driver, kept running by `amsd init`.

use std::env;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::Path;
use std::process::{Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use amsd_sys::{procfs, run_dir, AtPath, PidFd, RUN_DIR_VARIABLE};
use anyhow::{bail, ensure, Result};
use nix::sys::signal::Signal;
use nix::unistd::geteuid;

use crate::program;
use crate::setup::hub;

/// What init and its children print.
const LOG: &str = "/var/log/amsd.log";
/// The state of `--fresh`. It is not under /run, where many hosts let no code run.
const FRESH_STATE: &str = "/var/lib/amsd-fresh";
/// The file in the run folder that init makes when home is resumed.
const READY: &str = "ready";
const BOOT_TIMEOUT: Duration = Duration::from_secs(120);
const SHUTDOWN_TIMEOUT: Duration = Duration::from_secs(20);

/// The pid of the system's process `name`, such as `server`, if it is alive.
pub fn pid_of(name: &str) -> Option<i32> {
    let file = run_dir().join(format!("{name}.pid"));
    let pid: i32 = fs::read_to_string(file).ok()?.trim().parse().ok()?;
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

/// Whether a system runs on this kernel, under `amsd init` or under systemd.
pub fn is_running() -> bool {
    init().is_some() || pid_of("server").is_some()
}

/// Whether that system has finished booting. Only `amsd init` marks this; systemd knows it itself.
pub fn is_booted() -> bool {
    match init() {
        Some(_) => run_dir().join(READY).exists(),
        None => pid_of("server").is_some(),
    }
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

/// Runs `amsd WORDS` again as root.
fn again_as_root(words: &[&str]) -> Result<()> {
    eprintln!(
        "amsd: this host has a Binder driver, and the system on it belongs to root: using sudo"
    );
    program::run(command(program::amsd()?)?.args(words))
}

/// Starts the system in the background, and returns when home is resumed.
pub fn start(fresh: bool, settings: &[String]) -> Result<()> {
    hub::require()?;
    let mut options: Vec<&str> = settings.iter().flat_map(|setting| ["--set", setting]).collect();
    if !geteuid().is_root() {
        if fresh {
            options.push("--fresh");
        }
        return again_as_root(&[&["start"], &options[..]].concat());
    }
    remove_fresh_state()?;
    let mut init = command("setsid")?;
    init.arg(program::amsd()?).arg("init");
    if fresh {
        init.args(["--set", &format!("state_dir={FRESH_STATE}")]);
    }
    let (ready, log) = (run_dir().join(READY), File::create(LOG).at(LOG)?);
    let _ = fs::remove_file(&ready);
    init.args(options).current_dir("/").stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log);
    let (mut init, started) = (init.spawn().at("env")?, Instant::now());
    while !ready.exists() {
        if let Some(status) = init.try_wait()? {
            bail!("the system did not start ({status}):{}", program::tail(Path::new(LOG)));
        }
        if started.elapsed() > BOOT_TIMEOUT {
            stop()?;
            bail!("home was not resumed within {BOOT_TIMEOUT:?}:{}", program::tail(Path::new(LOG)));
        }
        thread::sleep(Duration::from_millis(10));
    }
    Ok(())
}

/// Stops the system, and waits until it is gone.
pub fn stop() -> Result<()> {
    let Some(init) = init() else {
        bail!("`amsd start` did not start this system; under systemd: sudo systemctl stop amsd");
    };
    if !geteuid().is_root() {
        return again_as_root(&["stop"]);
    }
    init.signal(Signal::SIGTERM)?;
    ensure!(
        init.exits_within(SHUTDOWN_TIMEOUT),
        "amsd init does not stop:{}",
        program::tail(Path::new(LOG))
    );
    remove_fresh_state()
}

fn remove_fresh_state() -> Result<()> {
    match fs::remove_dir_all(FRESH_STATE) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        removed => Ok(removed.at(FRESH_STATE)?),
    }
}
