//! Asks the top activity to describe itself, for `dumpsys activity top`.
//!
//! The server asks, waits a moment without holding the state, and then dumps.

use amsd_model::protocol::ActivityMessage;
use amsd_model::text::truncated;
use amsd_model::ActivityId;
use serde::{Deserialize, Serialize};

use super::record::ActivityRecord;
use crate::env::Env;

/// The most that an activity may add to the dump.
const MAX_ANSWER_BYTES: usize = 64 * 1024;

/// The latest request, and its answer.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct TopDump {
    asked: Option<ActivityId>,
    sequence: u64,
    answer: Option<String>,
}

impl TopDump {
    /// Asks `top`, if it has an instance.
    pub fn request(&mut self, env: &mut Env, top: &ActivityRecord) {
        if !top.is_launched() {
            return;
        }
        let Some(process) = top.process() else { return };
        *self = Self { asked: Some(top.id), sequence: self.sequence + 1, answer: None };
        env.send(process, ActivityMessage::Dump { token: top.id, sequence: self.sequence });
    }

    pub fn on_answer(&mut self, token: ActivityId, sequence: u64, text: &str) {
        if self.asked == Some(token) && self.sequence == sequence {
            self.answer = Some(truncated(text, MAX_ANSWER_BYTES).to_owned());
        }
    }

    pub fn awaits(&self, activity: ActivityId) -> bool {
        self.asked == Some(activity) && self.answer.is_none()
    }

    pub fn answer_of(&self, activity: ActivityId) -> Option<&str> {
        if self.asked != Some(activity) {
            return None;
        }
        self.answer.as_deref()
    }
}
