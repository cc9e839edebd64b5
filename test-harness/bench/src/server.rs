//! The server itself: its memory, its sleep, its recovery and its boot.

use std::thread::sleep;
use std::time::Duration;

use amsd_app::Bundle;
use amsd_sys::{clock, PidFd};
use amsd_zygote::PidTable;
use anyhow::{ensure, Context, Result};
use nix::sys::signal::Signal;

use crate::report::Report;
use crate::samples::{begin, Samples};
use crate::system::{launch, wait_until_quiet, System, HELLO};
use crate::usage;

/// How many apps live through each recovery.
const APPS: usize = 50;
const MINUTE: Duration = Duration::from_secs(60);
/// Long enough for the supervisor not to take the next kill for a crash loop.
const BETWEEN_KILLS: Duration = Duration::from_secs(2);

pub fn measure_idle(system: &mut System, report: &mut Report) -> Result<()> {
    let daemons = settle_with_30_apps(system)?;
    let before = usage::wakeups(&daemons);
    sleep(MINUTE);
    report.set("idle_wakeups", (usage::wakeups(&daemons) - before) as f64);
    report.set("server_pss_mb", usage::pss_mb(&daemons)?);
    let processes = system.manager.get_running_app_processes()?;
    let hello = processes.iter().find(|it| it.name == HELLO[0]).context("hello is gone")?;
    report.set("app_pss_mb", usage::pss_mb(&[hello.pid])?);
    for (owner, pids) in [("server", &daemons[..]), ("app", &[hello.pid])] {
        report.set(&format!("{owner}_pss_anon_mb"), usage::share_mb(pids, "Pss_Anon")?);
    }
    system.stop_apps()
}

/// A server that has been busy has run more of its code, and has full histories to keep and to load.
pub fn measure_worn(system: &mut System, report: &mut Report) -> Result<()> {
    let daemons = settle_with_30_apps(system)?;
    report.set("server_pss_worn_mb", usage::pss_mb(&daemons)?);
    report.set("server_pss_worn_anon_mb", usage::share_mb(&daemons, "Pss_Anon")?);
    system.stop_apps()?;
    boots(system, report, "boot_worn")
}

/// Returns the pids of the daemons.
fn settle_with_30_apps(system: &System) -> Result<Vec<i32>> {
    system.run_services(29, Bundle::new())?;
    system.start(launch(HELLO[0]))?;
    sleep(2 * MINUTE);
    usage::daemons()
}

pub fn measure_recovery(system: &mut System, report: &mut Report) -> Result<()> {
    system.run_services(APPS, Bundle::new())?;
    let manager = system.manager;
    let pids = || -> Result<Vec<_>> {
        let apps = manager.get_running_app_processes()?.into_iter();
        Ok(apps.filter(|process| process.name != "system").map(|process| process.pid).collect())
    };
    let apps = pids()?;
    let recover = Samples::take(20, |_| {
        let began = kill_server()?;
        system.manager.get_configuration()?;
        Ok(began..clock::monotonic())
    })?;
    let reattached = Samples::take(10, |_| {
        let began = kill_server()?;
        for _ in 0..6 {
            wait_until_quiet();
        }
        Ok(began..system.last_reattach_after(began, APPS)?)
    })?;
    ensure!(pids()? == apps, "an app was lost");
    report.time("recover", &recover)?;
    report.ratio("recover_f", "recover", "f", 1);
    report.time("recover_all_apps", &reattached)?;
    report.ratio("recover_all_apps_f", "recover_all_apps", "f", 1);
    system.stop_apps()
}

pub fn measure_boot(system: &mut System, report: &mut Report) -> Result<()> {
    boots(system, report, "boot")
}

fn boots(system: &mut System, report: &mut Report, name: &str) -> Result<()> {
    let boot = Samples::take(20, |_| {
        // The supervisor is stopped until the old state and apps are gone, so the server boots afresh.
        system.manager.wait_for_idle()?;
        let supervisor = PidFd::open(usage::pid_of("init")?)?;
        supervisor.signal(Signal::SIGSTOP)?;
        kill_server()?;
        std::fs::remove_file(amsd_sys::run_dir().join("recovery/state"))?;
        PidTable::new(&amsd_sys::run_dir()).kill_all();
        for _ in 0..3 {
            wait_until_quiet();
        }
        let began = begin()?;
        supervisor.signal(Signal::SIGCONT)?;
        for _ in 0..3 {
            wait_until_quiet();
        }
        system.forget_history();
        system.resumed_after(began)
    })?;
    report.time(name, &boot)?;
    report.ratio(&format!("{name}_f"), name, "f", 1);
    Ok(())
}

/// Returns the time of the kill.
fn kill_server() -> Result<Duration> {
    sleep(BETWEEN_KILLS);
    let server = PidFd::open(usage::pid_of("server")?)?;
    let began = begin()?;
    server.signal(Signal::SIGKILL)?;
    ensure!(server.exits_within(MINUTE), "the server did not die");
    Ok(began)
}
