//! Starting and switching activities, calm and under strain.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use amsd_app::{intent, ActivityManager};
use anyhow::{Context, Result};

use crate::report::Report;
use crate::samples::Samples;
use crate::system::{dump, intent_for, launch, package, wait_until_quiet, System, HELLO};
use crate::usage;

const LOAD_PERIOD: Duration = Duration::from_millis(100);

pub fn measure(system: &mut System, report: &mut Report) -> Result<()> {
    let cold = Samples::take(50, |_| {
        system.force_stop(HELLO[0])?;
        system.time_start(launch(HELLO[0]))
    })?;
    report.time("cold_start", &cold)?;
    report.ratio("cold_start_f", "cold_start", "f", 1);

    let whole = Samples::take(20, |_| {
        system.force_stop(HELLO[0])?;
        let before = usage::others_cpu_time();
        system.manager.start_activity(launch(HELLO[0]))?;
        wait_until_quiet();
        Ok(Duration::ZERO..usage::others_cpu_time().saturating_sub(before))
    })?;
    report.time("cold_start_all_work", &whole)?;
    report.ratio("cold_start_all_work_f", "cold_start_all_work", "f", 1);

    let calm = switches(system, 200)?;
    report.time("hot_switch", &calm)?;
    report.ratio("hot_switch_r", "hot_switch", "r", 1);
    system.stop_apps()
}

pub fn measure_strain(system: &mut System, report: &mut Report) -> Result<()> {
    let calm = switches(system, 200)?;
    let (manager, done) = (system.manager, AtomicBool::new(false));
    let strained = std::thread::scope(|scope| {
        let load = scope.spawn(|| generate_load(manager, &done));
        let strained = scattered_switches(system);
        done.store(true, Ordering::Relaxed);
        load.join().ok().context("the load thread panicked")?.and(strained)
    })?;
    report.time("hot_switch_strained", &strained)?;
    crate::profile::note("hot_switch_stalled", strained.slowest(2))?;
    report.set("stall_ratio", strained.percentile(99) / calm.percentile(99));
    system.stop_apps()?;
    crate::server::measure_worn(system, report)
}

/// Begins and ends with the first of [`HELLO`] on top, if `count` is even.
pub fn switches(system: &mut System, count: usize) -> Result<Samples> {
    Samples::take(count, |round| system.time_start(launch(HELLO[(round + 1) % 2])))
}

/// Starts the switches at varied offsets in the load's period. Otherwise each would run just after
/// the load ends, and never overlap it.
fn scattered_switches(system: &mut System) -> Result<Samples> {
    const COUNT: usize = 1000;
    Samples::take(COUNT, |round| {
        std::thread::sleep(LOAD_PERIOD * (round * 617 % COUNT) as u32 / COUNT as u32);
        system.time_start(launch(HELLO[(round + 1) % 2]))
    })
}

/// In each period one app hangs in a receiver, one is started and crashes, and all is dumped.
fn generate_load(manager: ActivityManager, done: &AtomicBool) -> Result<()> {
    let pause = || std::thread::sleep(LOAD_PERIOD / 3);
    // A hang under way would keep the system from ever being idle.
    let old = manager.tune("timeout.broadcast".into(), "60ms".into())?;
    for round in (0..).take_while(|_| !done.load(Ordering::Relaxed)) {
        let (hanging, crashing) = (package(round % 40), package(40 + round % 40));
        manager.send_broadcast(
            intent_for(&hanging, ".Hang").with_flags(intent::flags::RECEIVER_FOREGROUND),
        )?;
        manager.start_service(intent_for(&crashing, ".Probe"), None, false)?;
        pause();
        manager.crash_application(crashing, "as the benchmark asks".into())?;
        pause();
        dump(&[])?;
        pause();
    }
    manager.tune("timeout.broadcast".into(), old)?;
    Ok(())
}
