//! Starts whose caller waits to hear how they ended.

use std::time::Duration;

use amsd_model::protocol::{ActivityMessage, Caller, LaunchState, WaitResult};
use amsd_model::{ActivityId, ComponentName, Error, ProcessId, Result, WaitId};
use serde::{Deserialize, Serialize};

use crate::Core;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Waiter {
    pub process: ProcessId,
    wait: WaitId,
    began: Duration,
    target: ActivityId,
    component: ComponentName,
    launch_state: LaunchState,
}

/// Of the launches that one start leads to, the costliest names it.
fn cost(state: LaunchState) -> u8 {
    match state {
        LaunchState::Unknown => 0,
        LaunchState::Hot => 1,
        LaunchState::Relaunch => 2,
        LaunchState::Warm => 3,
        LaunchState::Cold => 4,
    }
}

impl Core {
    /// Where the answer to `wait` will go, if the caller may wait.
    pub(super) fn check_wait(
        &self,
        caller: Caller,
        wait: Option<WaitId>,
    ) -> Result<Option<(ProcessId, WaitId)>> {
        let Some(wait) = wait else { return Ok(None) };
        let (process, limit) = (self.calling_process(caller)?, self.config.limit_observers);
        if self.activities.waiters.iter().filter(|waiter| waiter.process == process).count()
            >= limit
        {
            return Err(Error::limit("limit.observers", limit, "too many starts are waited for"));
        }
        Ok(Some((process, wait)))
    }

    /// Has `wait` answered once the top of the tree, as it is now, is up.
    pub(super) fn add_waiter(&mut self, wait: Option<(ProcessId, WaitId)>) {
        if let (Some((process, wait)), Some(top)) = (wait, self.activities.tree.top()) {
            let (target, component) = (top.id, top.component().clone());
            let (began, launch_state) = (self.now, LaunchState::Unknown);
            self.activities.waiters.push(Waiter {
                process,
                wait,
                began,
                target,
                component,
                launch_state,
            });
            self.activities.changed = true;
        }
    }

    /// `source` has made a start before it was up itself, so those who wait for it wait for that.
    pub(super) fn hand_waiters_on(&mut self, source: ActivityId) {
        let super::Supervisor { tree, waiters, .. } = &mut self.activities;
        for waiter in waiters.iter_mut().filter(|waiter| waiter.target == source) {
            if let Some(top) = tree.top() {
                (waiter.target, waiter.component) = (top.id, top.component().clone());
            }
        }
    }

    pub(super) fn note_launch(&mut self, activity: ActivityId, state: LaunchState) {
        for waiter in self.activities.waiters.iter_mut().filter(|waiter| waiter.target == activity)
        {
            waiter.launch_state =
                std::cmp::max_by_key(waiter.launch_state, state, |state| cost(*state));
        }
    }

    pub(super) fn answer_waiters(&mut self) {
        for waiter in std::mem::take(&mut self.activities.waiters) {
            let elapsed = self.now.saturating_sub(waiter.began);
            let total_time = (waiter.launch_state != LaunchState::Unknown).then_some(elapsed);
            self.answer_waiter(waiter, |result| {
                result.total_time = total_time.or(Some(Duration::ZERO))
            });
        }
    }

    pub(super) fn time_out_waiters(&mut self) {
        for waiter in std::mem::take(&mut self.activities.waiters) {
            self.answer_waiter(waiter, |result| result.timed_out = true);
        }
    }

    pub(super) fn fail_waiters(&mut self, activity: ActivityId, cause: &str) {
        let waiters = std::mem::take(&mut self.activities.waiters).into_iter();
        let (failed, others): (Vec<_>, _) = waiters.partition(|waiter| waiter.target == activity);
        self.activities.waiters = others;
        for waiter in failed {
            self.answer_waiter(waiter, |result| result.failure = Some(cause.to_owned()));
        }
    }

    fn answer_waiter(&mut self, waiter: Waiter, fill: impl FnOnce(&mut WaitResult)) {
        let Waiter { process, wait, component, launch_state, .. } = waiter;
        let mut result = WaitResult {
            timed_out: false,
            failure: None,
            launch_state,
            component,
            total_time: None,
        };
        fill(&mut result);
        self.send(process, ActivityMessage::StartFinished { wait, result });
    }
}
