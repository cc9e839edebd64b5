//! The server itself: its memory, its sleep, its recovery and its boot.

use std::thread::sleep;
use std::time::Duration;

use amsd_app::Bundle;
use amsd_sys::{clock, PidFd};
use anyhow::{ensure, Result};
use nix::sys::signal::Signal;

use crate::report::Report;
use crate::samples::Samples;
use crate::system::System;
use crate::usage;

const MINUTE: Duration = Duration::from_secs(60);
/// Long enough for the supervisor not to take the next kill for a crash loop.
const BETWEEN_KILLS: Duration = Duration::from_secs(2);

pub fn measure(system: &mut System, report: &mut Report) -> Result<()> {
    system.run_services(30, Bundle::new())?;
    sleep(2 * MINUTE);
    let daemons = usage::daemons()?;
    let before = usage::wakeups(&daemons);
    sleep(MINUTE);
    report.set("idle_wakeups", (usage::wakeups(&daemons) - before) as f64);
    report.set("server_pss_mb", usage::pss_mb(&daemons)?);

    system.run_services(50, Bundle::new())?;
    let pids = || -> Result<Vec<_>> {
        let apps = system.manager.get_running_app_processes()?.into_iter();
        Ok(apps.filter(|process| process.name != "system").map(|process| process.pid).collect())
    };
    let apps = pids()?;
    let recover = Samples::take(20, |_| {
        let began = kill_server()?;
        system.manager.get_configuration()?;
        Ok(clock::monotonic() - began)
    })?;
    ensure!(pids()? == apps, "an app was lost");
    report.time("recover", &recover);
    report.ratio("recover_f", "recover", "f", 1);
    system.stop_apps()?;

    let boot = Samples::take(20, |_| {
        // With nothing to take over, the next server boots afresh.
        system.manager.wait_for_idle()?;
        std::fs::remove_file(amsd_sys::run_dir().join("recovery/state"))?;
        let began = kill_server()?;
        sleep(BETWEEN_KILLS);
        system.forget_history();
        system.resumed_after(began)
    })?;
    report.time("boot", &boot);
    report.ratio("boot_f", "boot", "f", 1);
    Ok(())
}

/// Returns the time of the kill.
fn kill_server() -> Result<Duration> {
    sleep(BETWEEN_KILLS);
    let server = PidFd::open(usage::pid_of("server")?)?;
    let began = clock::monotonic();
    server.signal(Signal::SIGKILL)?;
    ensure!(server.exits_within(MINUTE), "the server did not die");
    Ok(began)
}
