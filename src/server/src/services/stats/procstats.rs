//! `dumpsys procstats`: how long the processes of each name have been in each state.

use std::fmt::Write;
use std::time::Duration;

use amsd_core::ProcessStats;
use amsd_model::text::Escaped;
use amsd_model::Result;
use amsd_sys::clock;
use serde_json::{json, Map, Value};

use super::format::{millis, percent, spelled};
use super::service::Statistic;
use super::subject::check_package;
use crate::system::System;

pub(super) struct ProcStats;

impl Statistic for ProcStats {
    const NAME: &'static str = "procstats";
    const SUMMARY: &'static str = "The time that processes have spent in each state since boot.";
    type Reading = ProcessStats;

    fn read(&self, system: &System, subject: Option<&str>) -> Result<ProcessStats> {
        let state = system.lock();
        let core = state.core();
        check_package(core, subject)?;
        let mut stats = core.process_stats(clock::monotonic());
        stats.retain(|package, _| subject.is_none_or(|subject| **package == *subject));
        Ok(stats)
    }

    fn text(stats: &ProcessStats) -> String {
        let mut text = String::from("CURRENT STATS:\n");
        for (package, processes) in stats {
            for (name, times) in processes {
                let total: Duration = times.states.values().sum();
                let _ = writeln!(
                    text,
                    "  * {} / {} / started {} times:",
                    Escaped(name),
                    Escaped(package),
                    times.starts
                );
                let _ = writeln!(text, "{:>28}: {}", "TOTAL", spelled(total));
                for (state, time) in &times.states {
                    let share = percent(millis(*time), millis(total));
                    let _ = writeln!(text, "{:>28}: {share} ({})", state.name(), spelled(*time));
                }
            }
        }
        text
    }

    fn json(stats: &ProcessStats) -> Value {
        let processes = stats.iter().flat_map(|(package, processes)| {
            processes.iter().map(move |(name, times)| {
                let states = times.states.iter().map(|(state, time)| (state.name().into(), millis(*time).into()));
                json!({ "package": package, "name": name, "starts": times.starts, "states_ms": Map::from_iter(states) })
            })
        });
        json!({ "processes": Value::from_iter(processes) })
    }
}
