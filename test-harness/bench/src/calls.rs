//! Queries, binds and broadcasts.

use std::time::Duration;

use amsd_app::{Bundle, Intent};
use amsd_bench_aidl::{ACTION_PING, EXTRA_LISTEN};
use anyhow::{ensure, Context, Result};

use crate::report::Report;
use crate::samples::{begin, timed, Samples};
use crate::system::{package, wait_for_effects, wait_until_quiet, System};

pub const RECEIVERS: usize = 50;

pub fn measure(system: &mut System, report: &mut Report) -> Result<()> {
    let (manager, home) = (system.manager, amsd_sys::load_config()?.first_app_uid);
    let query = Samples::take(2000, |_| timed(|| Ok(manager.get_uid_process_state(home, None)?)))?;
    report.time("query", &query)?;
    report.ratio("query_r", "query", "r", 1);

    let cold = Samples::take(50, |_| {
        system.force_stop(&package(0))?;
        timed(|| {
            let (connection, probe, _) = system.bind(&package(0))?;
            probe.lastBroadcast()?;
            Ok((connection, probe))
        })
    })?;
    report.time("cold_bind", &cold)?;
    report.ratio("cold_bind_vs_dbus", "cold_bind", "dbus_activation", 1);

    system.run_services(RECEIVERS, Bundle::new().with(EXTRA_LISTEN, true))?;
    report.time("warm_bind", &warm_binds(system, 200)?)?;
    report.ratio("warm_bind_r", "warm_bind", "r", 1);

    let probes =
        (0..RECEIVERS).map(|index| system.bind(&package(index))).collect::<Result<Vec<_>>>()?;
    let broadcast = Samples::take(50, |_| {
        wait_until_quiet();
        let began = begin()?;
        manager.send_broadcast(Intent::new(ACTION_PING))?;
        wait_for_effects()?;
        let heard = probes
            .iter()
            .map(|(_, probe, _)| Ok(Duration::from_nanos(probe.lastBroadcast()? as u64)));
        let heard = heard.collect::<Result<Vec<_>>>()?;
        ensure!(heard.iter().all(|time| *time > began), "a receiver missed the broadcast");
        Ok(began..*heard.iter().max().context("no receiver")?)
    })?;
    report.time("broadcast", &broadcast)?;
    report.ratio("broadcast_r", "broadcast", "r", RECEIVERS);
    drop(probes);
    system.stop_apps()
}

/// Binds to the service of the first package, which is running.
pub fn warm_binds(system: &System, count: usize) -> Result<Samples> {
    let name = package(0);
    Samples::take(count, |_| {
        wait_until_quiet();
        let began = begin()?;
        Ok(began..system.bind(&name)?.2)
    })
}
