//! `amsd upgrade`, where the system runs: asks the server, and finds out what came of it.

use std::path::Path;
use std::time::{Duration, Instant};
use std::{fs, thread};

use amsd_app::{ActivityManager, ErrorKind};
use amsd_sys::builds;
use anyhow::{bail, ensure, Context, Result};

/// The exit status if the running server has no such call. The package's `postinst` looks for it.
const CANNOT_HAND_OVER: u8 = 3;
const ZYGOTE_TIMEOUT: Duration = Duration::from_secs(10);
const POLL: Duration = Duration::from_millis(10);

/// Upgrades the system on this kernel to `file`, and returns the exit status.
pub fn run(file: &Path) -> Result<u8> {
    ensure!(nix::unistd::geteuid().is_root(), "only root can upgrade the system");
    let id = builds::id_of(file)?;
    let config = amsd_sys::load_config()?;
    let manager = ActivityManager::connect()?;
    match manager.upgrade(file.to_str().context("the path is not UTF-8")?.to_owned()) {
        Ok(()) => {
            println!("The system runs build {id} already.");
            return Ok(0);
        }
        // The server has made way for the new build.
        Err(error) if error.kind == ErrorKind::DeadObject => {}
        Err(error) if error.kind == ErrorKind::Unsupported => {
            eprintln!(
                "amsd upgrade: the running build is too old to hand over. Restart the system, \
                 which ends its apps: `systemctl restart amsd`, or `amsd stop` and `amsd start`"
            );
            return Ok(CANNOT_HAND_OVER);
        }
        Err(error) => bail!("{}\nThe old build carries on.", error.message),
    }

    // Once a server answers, it is settled which build that is.
    manager.get_configuration().context("no server answers")?;
    let run_dir = Path::new(&config.run_dir);
    ensure!(
        builds::current(run_dir).is_some_and(|copy| is_build(&copy, &id)),
        "the server ended before the new build had taken over; `logcat` says how\n\
         The old build carries on."
    );
    let deadline = Instant::now() + config.scaled(ZYGOTE_TIMEOUT);
    while !zygote_is_build(run_dir, &id) {
        ensure!(Instant::now() < deadline, "the server runs build {id}, but no zygote does");
        thread::sleep(POLL);
    }
    println!("The system runs build {id}.");
    Ok(0)
}

fn is_build(file: &Path, id: &str) -> bool {
    builds::id_of(file).is_ok_and(|found| found == id)
}

fn zygote_is_build(run_dir: &Path, id: &str) -> bool {
    let Ok(pid) = fs::read_to_string(run_dir.join("zygote.pid")) else { return false };
    is_build(format!("/proc/{}/exe", pid.trim()).as_ref(), id)
}
