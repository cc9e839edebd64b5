//! Starts whose caller waits to hear how they ended, as with `am start -W`.

use std::time::Duration;

use amsd_model::protocol::{ActivityMessage, Caller, LaunchState, WaitResult};
use amsd_model::{ActivityId, ComponentName, Error, ProcessId, Result, WaitId};
use serde::{Deserialize, Serialize};

use super::record::ActivityRecord;
use crate::context::Context;
use crate::env::Env;

/// Where the answer to a wait goes.
pub(super) type WaitAddress = (ProcessId, WaitId);

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Waiter {
    pub process: ProcessId,
    pub wait: WaitId,
    pub began: Duration,
    pub target: ActivityId,
    pub component: ComponentName,
    pub launch_state: LaunchState,
}

impl Waiter {
    fn answer(self, env: &mut Env, fill: impl FnOnce(&mut WaitResult)) {
        let Self { process, wait, component, launch_state, .. } = self;
        let mut result = WaitResult {
            timed_out: false,
            failure: None,
            launch_state,
            component,
            total_time: None,
        };
        fill(&mut result);
        env.send(process, ActivityMessage::StartFinished { wait, result });
    }
}

/// One start can lead to several launches, and the costliest of them is reported.
fn cost(state: LaunchState) -> u8 {
    match state {
        LaunchState::Unknown => 0,
        LaunchState::Hot => 1,
        LaunchState::Relaunch => 2,
        LaunchState::Warm => 3,
        LaunchState::Cold => 4,
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct LaunchWaiters(pub Vec<Waiter>);

impl LaunchWaiters {
    /// Where the answer to `wait` will go, if the caller may wait.
    pub fn check(
        &self,
        cx: &Context,
        caller: Caller,
        wait: Option<WaitId>,
    ) -> Result<Option<WaitAddress>> {
        let Some(wait) = wait else { return Ok(None) };
        let (process, limit) =
            (cx.processes.calling_process(caller)?, cx.env.config.limit_observers);
        if self.0.iter().filter(|waiter| waiter.process == process).count() >= limit {
            return Err(Error::limit("limit.observers", limit, "too many starts are waited for"));
        }
        Ok(Some((process, wait)))
    }

    pub fn add(&mut self, now: Duration, (process, wait): WaitAddress, target: &ActivityRecord) {
        self.0.push(Waiter {
            process,
            wait,
            began: now,
            target: target.id,
            component: target.component().clone(),
            launch_state: LaunchState::Unknown,
        });
    }

    pub fn is_awaited(&self, activity: ActivityId) -> bool {
        self.0.iter().any(|waiter| waiter.target == activity)
    }

    /// `source` has started `next` before it was resumed itself, so its waiters wait for `next`.
    pub fn redirect(&mut self, source: ActivityId, next: &ActivityRecord) {
        for waiter in self.0.iter_mut().filter(|waiter| waiter.target == source) {
            (waiter.target, waiter.component) = (next.id, next.component().clone());
        }
    }

    pub fn on_launch(&mut self, activity: ActivityId, state: LaunchState) {
        for waiter in self.0.iter_mut().filter(|waiter| waiter.target == activity) {
            if cost(state) > cost(waiter.launch_state) {
                waiter.launch_state = state;
            }
        }
    }

    pub fn on_process_died(&mut self, process: ProcessId) {
        self.0.retain(|waiter| waiter.process != process);
    }

    pub fn answer_all(&mut self, env: &mut Env) {
        for waiter in std::mem::take(&mut self.0) {
            let total_time = match waiter.launch_state {
                LaunchState::Unknown => Duration::ZERO,
                _ => env.now.saturating_sub(waiter.began),
            };
            waiter.answer(env, |result| result.total_time = Some(total_time));
        }
    }

    pub fn time_out_all(&mut self, env: &mut Env) {
        for waiter in std::mem::take(&mut self.0) {
            waiter.answer(env, |result| result.timed_out = true);
        }
    }

    pub fn fail(&mut self, env: &mut Env, activity: ActivityId, cause: &str) {
        for waiter in std::mem::take(&mut self.0) {
            if waiter.target == activity {
                waiter.answer(env, |result| result.failure = Some(cause.to_owned()));
            } else {
                self.0.push(waiter);
            }
        }
    }
}
