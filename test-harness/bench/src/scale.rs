//! The same operations on a system of two sizes.

use std::time::Duration;

use amsd_app::*;
use anyhow::{ensure, Result};

use crate::report::Report;
use crate::samples::{begin, timed, Samples};
use crate::system::{intent_for, launch, package, wait_until_quiet, System, HELLO};
use crate::{calls, starts};

const PACKAGES: usize = 1000;
pub const PROCESSES: usize = 300;
const ACTIVITIES: usize = 5000;

const OPERATIONS: [&str; 5] = ["start", "switch", "bind", "resolve", "rank"];

pub fn measure(system: &mut System, report: &mut Report) -> Result<()> {
    let (small, large) = (at_size(system, 0, 1)?, at_size(system, 1, 10)?);
    let (mut worst, mut worst_p99) = (0.0_f64, 0.0_f64);
    for ((name, small), large) in OPERATIONS.iter().zip(small).zip(large) {
        report.time(&format!("scale_{name}_small"), &small)?;
        report.time(&format!("scale_{name}_large"), &large)?;
        report.set(&format!("scale_{name}_ratio"), large.median() / small.median());
        worst = worst.max(large.median() / small.median());
        // Work that grows with the state but is rare, such as a snapshot, shows only in the tail.
        let p99_ratio = large.percentile(99) / small.percentile(99);
        report.set(&format!("scale_{name}_p99_ratio"), p99_ratio);
        worst_p99 = worst_p99.max(p99_ratio);
    }
    report.set("scale_ratio", worst);
    report.set("scale_p99_ratio", worst_p99);
    Ok(())
}

/// Grows the system from `from` tenths of its full size to `to` tenths, and times [`OPERATIONS`].
fn at_size(system: &mut System, from: usize, to: usize) -> Result<[Samples; 5]> {
    system.install_up_to(PACKAGES * to / 10)?;
    let apps = PROCESSES * from / 10..PROCESSES * to / 10;
    system.run_services(apps.end, Bundle::new())?;
    for index in apps {
        let mut source = system.start(launch(&package(index)))?;
        for _ in ACTIVITIES * index / PROCESSES + 1..ACTIVITIES * (index + 1) / PROCESSES {
            let request = StartRequest::new(intent_for(&package(index), ".Link"));
            source = system.start(StartRequest { source: Some(source), ..request })?;
        }
    }
    let activities: usize =
        system.manager.get_tasks(usize::MAX)?.iter().map(|task| task.activity_count).sum();
    ensure!(activities >= ACTIVITIES * to / 10, "only {activities} activities are left");
    ensure!(
        system.manager.get_running_app_processes()?.len() >= PROCESSES * to / 10,
        "processes were lost"
    );

    let start = Samples::take(30, |_| {
        system.force_stop(HELLO[0])?;
        system.time_start(launch(HELLO[0]))
    })?;
    let (switch, bind) = (starts::switches(system, 50)?, calls::warm_binds(system, 50)?);

    let link = Intent::new(intent::ACTION_VIEW)
        .with_data(&*format!("https://{}.example/item/1", package(7)));
    let resolve = Samples::take(200, |_| {
        let link = link.clone();
        timed(|| {
            ensure!(
                system.packages.resolve_intent(link)?.len() == 1,
                "the link has no single match"
            );
            Ok(())
        })
    })?;

    let (_connection, probe, _) = system.bind(&package(1))?;
    let rank = Samples::take(50, |round| {
        wait_until_quiet();
        begin()?;
        let times = probe.setForeground(round % 2 == 0)?;
        Ok(Duration::from_nanos(times[0] as u64)..Duration::from_nanos(times[1] as u64))
    })?;
    Ok([start, switch, bind, resolve, rank])
}
