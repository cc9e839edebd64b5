//! The queue of processes that attach again after a takeover.
//!
//! A process cannot answer anything until it has had its turn. So the time from a takeover to the
//! latest reattach counts against no timeout, however long the queue is.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::env::Env;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct ReattachQueue {
    /// When the latest takeover was.
    pub(super) began: Option<Duration>,
    /// When the latest process reattached.
    pub(super) progressed: Duration,
    /// The start of the time that timeouts have yet to be given back.
    pub(super) owed_since: Option<Duration>,
}

impl ReattachQueue {
    pub fn on_takeover(&mut self, env: &mut Env) {
        self.extend_timeouts(env);
        *self = Self { began: Some(env.now), progressed: env.now, owed_since: Some(env.now) };
    }

    pub fn on_reattached(&mut self, now: Duration) {
        self.owed_since.get_or_insert(self.progressed);
        self.progressed = now;
    }

    /// Call it before timers fire. Doing this at each reattach would visit every timer each time.
    pub fn extend_timeouts(&mut self, env: &mut Env) {
        if let Some(since) = self.owed_since.take() {
            // A timeout that had little left must outlast the gap between two reattaches.
            let grace = env.config.scaled(env.config.timeout_attach) / 4;
            env.timers.extend_timeouts(since..self.progressed, grace);
        }
    }

    /// The time of the takeover, for as long as processes may still be coming back from it.
    pub fn recent_takeover(&self, env: &Env) -> Option<Duration> {
        let waited = env.now.saturating_sub(self.progressed);
        if waited > env.config.scaled(env.config.timeout_attach) {
            return None;
        }
        self.began
    }
}
