//! Freezes cached processes once they have been quiet for a while.

use amsd_model::protocol::{ExitReason, ExitSubreason};
use amsd_model::ProcessId;
use serde::{Deserialize, Serialize};

use super::death::Ending;
use super::ProcessTimer;
use crate::history::Subject;
use crate::{Core, Effect};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Freezer {
    /// It has work to do, or may be called.
    Exempt,
    /// Its timer is running.
    Pending,
    Frozen,
}

impl Core {
    pub(super) fn update_freezer(&mut self, process: ProcessId) {
        let Some(record) = self.process(process) else { return };
        let enabled = self.config.process_freezer && !self.processes.freezer_unavailable;
        let freezable = enabled && !record.rank.stays_awake() && !record.is_debugged();
        match (record.freezer, freezable) {
            (Freezer::Exempt, true) => self.wake(process),
            (Freezer::Pending | Freezer::Frozen, false) => {
                self.set_freezer(process, Freezer::Exempt);
                self.cancel_timer(ProcessTimer::Freeze(process));
            }
            _ => {}
        }
    }

    /// Gives a process that may be frozen the full delay to run in.
    pub(super) fn wake(&mut self, process: ProcessId) {
        self.set_freezer(process, Freezer::Pending);
        self.set_timer(ProcessTimer::Freeze(process), self.config.process_freeze_delay);
    }

    pub(super) fn freeze(&mut self, process: ProcessId) {
        // It must be able to run until it has found the server that took over.
        match self.timer(ProcessTimer::Attach(process)) {
            Some(_) => self.wake(process),
            None => self.set_freezer(process, Freezer::Frozen),
        }
    }

    fn set_freezer(&mut self, process: ProcessId, freezer: Freezer) {
        let Some(record) = self.process_mut(process) else { return };
        let frozen = freezer == Freezer::Frozen;
        if (std::mem::replace(&mut record.freezer, freezer) == Freezer::Frozen) != frozen {
            let subject = Subject::Process(record.name.clone());
            self.emit(if frozen { Effect::Freeze(process) } else { Effect::Thaw(process) });
            self.record(Some(process), subject, process, if frozen { "freeze" } else { "thaw" }, 0);
        }
    }

    /// A Binder call was under way in `process`. It is tried again later.
    pub(crate) fn freeze_failed(&mut self, process: ProcessId) {
        if self.process(process).is_some_and(|record| record.freezer == Freezer::Frozen) {
            self.wake(process);
        }
    }

    pub(crate) fn freezer_unavailable(&mut self) {
        self.processes.freezer_unavailable = true;
        self.processes_on_tune();
    }

    /// The caller saw the call fail, and takes the process for dead: so it must be.
    pub(crate) fn called_while_frozen(&mut self, process: ProcessId) {
        let ending = Ending::new(
            ExitReason::Freezer,
            "it was sent a two-way Binder call while it was frozen",
        );
        self.kill(process, ending.because(ExitSubreason::FreezerBinderTransaction));
    }
}
