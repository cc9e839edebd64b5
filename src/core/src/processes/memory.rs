//! Asks apps for memory back, and kills for it when that is not enough.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::time::Duration;

use amsd_model::protocol::{trim, Caller, ExitReason, ExitSubreason, ProcessMessage, ProcessState};
use amsd_model::{permission, Error, ProcessId, Result};
use serde::{Deserialize, Serialize};

use super::death::Ending;
use super::freezer::Freezer;
use super::rank::adj;
use super::{Presence, ProcessTimer};
use crate::{Core, Pressure};

/// Pressure is taken to be over when none has been reported for this long.
const CALM: Duration = Duration::from_secs(10);

/// What apps have been told of the pressure that is on now, so that they are told once.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Episode {
    pub level: Option<Pressure>,
    /// The apps that were awake at the last report, and so know of `level`.
    warned: BTreeSet<ProcessId>,
    told_low_memory: bool,
}

impl Core {
    /// Tells `process` when its UI has gone, and when it is first cached.
    pub(super) fn trim_for_rank(&mut self, process: ProcessId) {
        let Some(record) = self.process_mut(process) else { return };
        if record.rank.state < ProcessState::ImportantBackground {
            record.trimmed = 0;
            return;
        }
        let hidden =
            record.activities.presence <= Presence::Stopped && std::mem::take(&mut record.holds_ui);
        let cached = record.rank.adj >= adj::CACHED_MIN;
        if hidden {
            self.send(process, ProcessMessage::TrimMemory(trim::UI_HIDDEN));
        }
        if cached {
            self.trim_further(process, trim::BACKGROUND);
        }
    }

    fn trim_further(&mut self, process: ProcessId, level: i32) {
        if let Some(record) = self.process_mut(process).filter(|record| record.trimmed < level) {
            record.trimmed = level;
            self.send(process, ProcessMessage::TrimMemory(level));
        }
    }

    /// Kills one process at most: the next report says whether that was enough.
    pub(crate) fn memory_pressure(&mut self, level: Pressure) {
        self.set_timer(ProcessTimer::PressureEnds, CALM);
        let victim = self.victim(level);
        let out_of_cached = victim.is_none_or(|(_, adj)| adj < adj::CACHED_MIN);
        if let Some((process, adj)) = victim {
            let description = format!(
                "it was the least important process (adj {adj}) when memory was {}",
                level.name()
            );
            self.kill(
                process,
                Ending::new(ExitReason::LowMemory, description)
                    .because(ExitSubreason::MemoryPressure),
            );
        }

        let episode = &mut self.processes.pressure;
        if episode.level < Some(level) {
            episode.level = Some(level);
            episode.warned.clear();
        }
        let low_memory = level == Pressure::Critical && out_of_cached && !episode.told_low_memory;
        episode.told_low_memory |= low_memory;
        self.warn_apps(low_memory);
    }

    /// The process with the highest adj that `level` reaches, the least recently used among equals.
    fn victim(&self, level: Pressure) -> Option<(ProcessId, i32)> {
        let from = match level {
            Pressure::Moderate => return None,
            Pressure::Low => adj::SERVICE_B,
            Pressure::Critical => adj::FOREGROUND + 1,
        };
        let reached = self
            .apps()
            .filter(|(_, it)| it.kernel.adj >= from && it.activities.presence != Presence::Top);
        let least = reached.max_by_key(|(_, it)| (it.kernel.adj, Reverse(it.last_use)));
        least.map(|(process, record)| (process, record.kernel.adj))
    }

    /// A frozen process is left alone: waking it would take memory, and it has trimmed already.
    fn warn_apps(&mut self, low_memory: bool) {
        let awake = self.apps().filter(|(_, record)| record.freezer != Freezer::Frozen);
        let awake: Vec<_> =
            awake.map(|(process, it)| (process, it.rank.state >= ProcessState::Home)).collect();
        let Episode { level, warned, .. } = &mut self.processes.pressure;
        let now_warned = awake.iter().map(|(process, _)| *process).collect();
        let (level, warned) = (*level, std::mem::replace(warned, now_warned));
        for (process, background) in awake {
            let levels = level.filter(|_| !warned.contains(&process)).map(|level| match level {
                Pressure::Moderate => (trim::RUNNING_MODERATE, trim::BACKGROUND),
                Pressure::Low => (trim::RUNNING_LOW, trim::MODERATE),
                Pressure::Critical => (trim::RUNNING_CRITICAL, trim::COMPLETE),
            });
            match levels {
                Some((_, level)) if background => self.trim_further(process, level),
                Some((level, _)) => self.send(process, ProcessMessage::TrimMemory(level)),
                None => {}
            }
            if low_memory {
                self.send(process, ProcessMessage::LowMemory);
            }
        }
    }

    pub(super) fn pressure_ended(&mut self) {
        self.processes.pressure = Episode::default();
    }

    /// Has the process that `target` names trim its memory.
    pub fn send_trim_memory(&mut self, caller: Caller, target: String, level: i32) -> Result<()> {
        self.enforce_permission(caller, permission::SET_DEBUG_APP, "sendTrimMemory()")?;
        let process = self.target_process(&target)?;
        let Some(record) = self.process(process).filter(|record| record.attached) else {
            return Err(Error::illegal_state("Process has no app thread"));
        };
        if !(1..=trim::COMPLETE).contains(&level) {
            return Err(Error::illegal_argument(format!("Unknown trim level: {level}")));
        }
        if level >= trim::UI_HIDDEN && record.rank.state <= ProcessState::ImportantForeground {
            return Err(Error::illegal_argument(
                "Unable to set a background trim level on a foreground process",
            ));
        }
        self.send(process, ProcessMessage::TrimMemory(level));
        Ok(())
    }
}
