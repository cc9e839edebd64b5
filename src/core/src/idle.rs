//! Tells those who asked when nothing is under way any more.

use std::collections::BTreeSet;

use amsd_model::protocol::{Caller, ProcessMessage};
use amsd_model::{Error, ProcessId, Result, WaitId};
use serde::{Deserialize, Serialize};

use crate::Core;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct IdleWaiters(BTreeSet<(ProcessId, WaitId)>);

impl IdleWaiters {
    fn of(&self, process: ProcessId) -> impl Iterator<Item = &(ProcessId, WaitId)> {
        self.0.range((process, WaitId(0))..=(process, WaitId(u64::MAX)))
    }

    pub fn forget(&mut self, process: ProcessId) {
        self.0.retain(|(waiter, _)| *waiter != process);
    }
}

impl Core {
    /// Sends the caller [`ProcessMessage::Idle`] once no start, transition, callback or broadcast
    /// is under way.
    pub fn wait_for_idle(&mut self, caller: Caller, wait: WaitId) -> Result<()> {
        let process = self.calling_process(caller)?;
        self.enforce_permission(caller, "android.permission.DUMP", "wait for idle")?;
        let limit = self.config.limit_observers;
        if self.idle_waiters.of(process).count() >= limit {
            return Err(Error::limit("limit.observers", limit, "too many waits for idle"));
        }
        self.idle_waiters.0.insert((process, wait));
        Ok(())
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.processes_idle()
            && self.activities_idle()
            && self.services_idle()
            && self.broadcasts_idle()
            && self.providers_idle()
    }

    pub(crate) fn answer_idle_waiters(&mut self) {
        if !self.idle_waiters.0.is_empty() && self.is_idle() {
            for (process, wait) in std::mem::take(&mut self.idle_waiters.0) {
                self.send(process, ProcessMessage::Idle(wait));
            }
        }
    }
}
