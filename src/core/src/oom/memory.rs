//! Asks apps for memory back, and kills for it when that is not enough.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::time::Duration;

use amsd_model::protocol::{trim, ExitReason, ExitSubreason, ProcessMessage, ProcessState};
use amsd_model::ProcessId;
use serde::{Deserialize, Serialize};

use crate::env::{Env, Notice, ProcessTimer};
use crate::event::Pressure;
use crate::exit_cause::ExitCause;
use crate::processes::{adj, ActivityImportance, FreezeState, ProcessList, ProcessRecord};

/// Pressure is taken to be over when none has been reported for this long.
const PRESSURE_LASTS: Duration = Duration::from_secs(10);

/// Does the work of Android's lmkd, and remembers what apps were told so that they are told once.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct LowMemoryKiller {
    /// The worst level since the current pressure began.
    pub level: Option<Pressure>,
    /// The apps that were not frozen at the last report, and so know of `level`.
    pub(super) warned: BTreeSet<ProcessId>,
    pub(super) sent_low_memory: bool,
}

impl LowMemoryKiller {
    /// Has one process killed at most, since the next report says whether that was enough.
    /// Returns whether no cached process was left to kill.
    pub fn kill_one(&self, env: &mut Env, processes: &ProcessList, level: Pressure) -> bool {
        env.set_timer(ProcessTimer::PressureEnds, PRESSURE_LASTS);
        let Some(victim) = victim(processes, level) else { return true };
        let adj = victim.oom.kernel.adj;
        let description = format!(
            "it was the least important process (adj {adj}) when memory was {}",
            level.name()
        );
        let cause = ExitCause::new(ExitReason::LowMemory, description);
        env.post(Notice::kill(victim.id, cause.because(ExitSubreason::MemoryPressure)));
        adj < adj::CACHED_MIN
    }

    /// A frozen process is left alone: thawing it would take memory, and it has trimmed already.
    pub fn warn_apps(
        &mut self,
        env: &mut Env,
        processes: &mut ProcessList,
        level: Pressure,
        out_of_cached: bool,
    ) {
        let send_low_memory = level == Pressure::Critical && out_of_cached && !self.sent_low_memory;
        self.sent_low_memory |= send_low_memory;
        if self.level < Some(level) {
            self.level = Some(level);
            self.warned.clear();
        }
        let (running_level, background_level) = match self.level.unwrap_or(level) {
            Pressure::Moderate => (trim::RUNNING_MODERATE, trim::BACKGROUND),
            Pressure::Low => (trim::RUNNING_LOW, trim::MODERATE),
            Pressure::Critical => (trim::RUNNING_CRITICAL, trim::COMPLETE),
        };
        let unfrozen = processes.apps().filter(|record| record.freeze_state != FreezeState::Frozen);
        let unfrozen = unfrozen.map(|record| record.id).collect();
        let already_warned = std::mem::replace(&mut self.warned, unfrozen);
        for &process in &self.warned {
            let Some(record) = processes.get_mut(process) else { continue };
            if !already_warned.contains(&process) {
                if record.oom.current.state >= ProcessState::Home {
                    trim_further(env, record, background_level);
                } else {
                    env.send(process, ProcessMessage::TrimMemory(running_level));
                }
            }
            if send_low_memory {
                env.send(process, ProcessMessage::LowMemory);
            }
        }
    }

    pub fn pressure_ended(&mut self) {
        *self = Self::default();
    }
}

/// The process with the highest adj that `level` reaches, the least recently used among equals.
fn victim(processes: &ProcessList, level: Pressure) -> Option<&ProcessRecord> {
    let min_adj = match level {
        Pressure::Moderate => return None,
        Pressure::Low => adj::SERVICE_B,
        Pressure::Critical => adj::FOREGROUND + 1,
    };
    let reached = processes.apps().filter(|it| {
        it.oom.kernel.adj >= min_adj && it.oom.activities.importance != ActivityImportance::Top
    });
    reached.max_by_key(|it| (it.oom.kernel.adj, Reverse(it.last_use)))
}

/// Tells a process when its UI has gone, and when it is first cached.
pub(super) fn trim_for_new_state(env: &mut Env, record: &mut ProcessRecord) {
    let oom = &mut record.oom;
    if oom.current.state < ProcessState::ImportantBackground {
        oom.trim_level = 0;
        return;
    }
    if oom.pending_ui_clean && oom.activities.importance <= ActivityImportance::Stopped {
        oom.pending_ui_clean = false;
        env.send(record.id, ProcessMessage::TrimMemory(trim::UI_HIDDEN));
    }
    if oom.current.adj >= adj::CACHED_MIN {
        trim_further(env, record, trim::BACKGROUND);
    }
}

fn trim_further(env: &mut Env, record: &mut ProcessRecord, level: i32) {
    if record.oom.trim_level < level {
        record.oom.trim_level = level;
        env.send(record.id, ProcessMessage::TrimMemory(level));
    }
}
