//! `dumpsys procstats`: how long the processes of each name have been in each state.

use amsd_dump::stats::{ProcStatsDump, ProcessStateTimes};
use amsd_dump::Dump;
use amsd_model::Result;
use amsd_sys::clock;

use super::service::{millis, Statistic};
use super::subject::check_package;
use crate::system::System;

pub(super) struct ProcStats;

impl Statistic for ProcStats {
    const NAME: &'static str = "procstats";
    const SUMMARY: &'static str = "The time that processes have spent in each state since boot.";

    fn read(&self, system: &System, subject: Option<&str>) -> Result<Dump> {
        let stats = {
            let state = system.lock();
            check_package(state.core(), subject)?;
            state.core().process_stats(clock::monotonic())
        };
        let mut processes = Vec::new();
        for (package, by_name) in &stats {
            if subject.is_some_and(|subject| **package != *subject) {
                continue;
            }
            for (name, times) in by_name {
                let mut states_ms = Vec::new();
                for (state, time) in &times.states {
                    states_ms.push((state.name().into(), millis(*time)));
                }
                processes.push(ProcessStateTimes {
                    package: package.clone(),
                    name: name.clone(),
                    starts: times.starts,
                    states_ms,
                    total_ms: millis(times.states.values().sum()),
                });
            }
        }
        Ok(Dump::ProcStats(ProcStatsDump { processes }))
    }
}
