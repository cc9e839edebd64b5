//! The queue of keys for the resumed activity.

use std::collections::{BTreeMap, VecDeque};

use amsd_model::protocol::ActivityMessage;
use amsd_model::{ActivityId, Error, ProcessId, Result};
use serde::{Deserialize, Serialize};

use crate::env::{ActivityTimer, Env};

/// A key that an activity is handling.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct SentKey {
    pub sequence: u64,
    pub code: i32,
}

/// Keys go out one at a time, since each may change which activity is resumed.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct KeyDispatcher {
    pub queue: VecDeque<i32>,
    pub in_flight: BTreeMap<ActivityId, SentKey>,
    pub sent: u64,
}

impl KeyDispatcher {
    pub fn is_idle(&self) -> bool {
        self.queue.is_empty() && self.in_flight.is_empty()
    }

    pub fn enqueue(&mut self, env: &Env, code: i32) -> Result<()> {
        let limit = env.config.limit_keys;
        if self.queue.len() >= limit {
            return Err(Error::limit(
                "limit.keys",
                limit,
                "too many keys wait for the top activity",
            ));
        }
        self.queue.push_back(code);
        Ok(())
    }

    pub fn drop_queued(&mut self) {
        self.queue.clear();
    }

    /// Sends the next key to the resumed activity `token`, unless that is still handling one.
    pub fn dispatch(&mut self, env: &mut Env, token: ActivityId, process: ProcessId) {
        if self.in_flight.contains_key(&token) {
            return;
        }
        let Some(code) = self.queue.pop_front() else { return };
        self.sent += 1;
        let sequence = self.sent;
        self.in_flight.insert(token, SentKey { sequence, code });
        env.send(process, ActivityMessage::Key { token, sequence, code });
        env.set_timeout(ActivityTimer::Key(token), env.config.timeout_input);
    }

    /// Stops waiting for the key that `activity` is handling, and returns it.
    pub fn finish(&mut self, env: &mut Env, activity: ActivityId) -> Option<SentKey> {
        let key = self.in_flight.remove(&activity)?;
        env.cancel_timer(ActivityTimer::Key(activity));
        Some(key)
    }
}
