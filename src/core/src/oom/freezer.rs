//! Freezes cached processes once they have been quiet for a while.

use serde::{Deserialize, Serialize};

use crate::effect::Effect;
use crate::env::{Env, ProcessTimer};
use crate::processes::{FreezeState, ProcessRecord};

/// The freezer.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct CachedAppOptimizer {
    /// This kernel can freeze no process.
    pub(super) unavailable: bool,
}

impl CachedAppOptimizer {
    pub fn set_unavailable(&mut self) {
        self.unavailable = true;
    }

    /// Follows a new oom adj.
    pub(super) fn update(&self, env: &mut Env, record: &mut ProcessRecord) {
        let enabled = env.config.process_freezer && !self.unavailable;
        let freezable = enabled && !record.oom.current.is_freeze_exempt() && !record.is_debugged();
        let exempt = record.freeze_state == FreezeState::Exempt;
        if exempt && freezable {
            freeze_after_delay(env, record);
        } else if !exempt && !freezable {
            set_state(env, record, FreezeState::Exempt);
            env.cancel_timer(ProcessTimer::Freeze(record.id));
        }
    }

    /// Gives a process that is frozen, or soon would be, the full delay to run in.
    pub fn unfreeze_temporarily(&self, env: &mut Env, record: &mut ProcessRecord) {
        if record.freeze_state != FreezeState::Exempt {
            freeze_after_delay(env, record);
        }
    }

    pub fn on_freeze_timer(&self, env: &mut Env, record: &mut ProcessRecord) {
        // It must be able to run until it has found the server that took over.
        if env.is_timer_set(ProcessTimer::Attach(record.id)) {
            freeze_after_delay(env, record);
        } else {
            set_state(env, record, FreezeState::Frozen);
        }
    }

    /// A Binder call was under way in the process, so it is tried again later.
    pub fn on_freeze_failed(&self, env: &mut Env, record: &mut ProcessRecord) {
        if record.freeze_state == FreezeState::Frozen {
            freeze_after_delay(env, record);
        }
    }
}

fn freeze_after_delay(env: &mut Env, record: &mut ProcessRecord) {
    set_state(env, record, FreezeState::Pending);
    env.set_timer(ProcessTimer::Freeze(record.id), env.config.process_freeze_delay);
}

fn set_state(env: &mut Env, record: &mut ProcessRecord, state: FreezeState) {
    let was_frozen = record.freeze_state == FreezeState::Frozen;
    let frozen = state == FreezeState::Frozen;
    record.freeze_state = state;
    if frozen && !was_frozen {
        env.emit(Effect::Freeze(record.id));
        record.trace(env, "freeze", 0);
    } else if was_frozen && !frozen {
        env.emit(Effect::Thaw(record.id));
        record.trace(env, "thaw", 0);
    }
}
