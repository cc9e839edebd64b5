//! The processes that have asked to be told when nothing is under way any more.

use std::collections::BTreeSet;

use amsd_model::protocol::{Caller, ProcessMessage};
use amsd_model::{permission, Error, ProcessId, Result, WaitId};
use serde::{Deserialize, Serialize};

use crate::context::View;
use crate::env::Env;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct IdleWaiters(pub BTreeSet<(ProcessId, WaitId)>);

impl IdleWaiters {
    pub fn add(&mut self, view: View, caller: Caller, wait: WaitId) -> Result<()> {
        let process = view.processes.calling_process(caller)?;
        view.enforce_permission(caller, permission::DUMP, "wait for idle")?;
        let limit = view.env.config.limit_observers;
        let own = self.0.range((process, WaitId(0))..=(process, WaitId(u64::MAX)));
        if own.count() >= limit {
            return Err(Error::limit("limit.observers", limit, "too many waits for idle"));
        }
        self.0.insert((process, wait));
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn answer_all(&mut self, env: &mut Env) {
        for (process, wait) in std::mem::take(&mut self.0) {
            env.send(process, ProcessMessage::Idle(wait));
        }
    }

    pub fn on_process_died(&mut self, process: ProcessId) {
        self.0.retain(|(waiter, _)| *waiter != process);
    }
}
