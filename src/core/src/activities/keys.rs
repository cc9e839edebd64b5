//! Keys: those that the system acts on, and the queue of those for the resumed activity.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use amsd_model::intent::flags;
use amsd_model::protocol::{keys, ActivityMessage, ActivityType, Caller, StartRequest};
use amsd_model::text::Escaped;
use amsd_model::{permission, ActivityId, Error, Intent, Result};
use serde::{Deserialize, Serialize};

use super::starter::recents_activity;
use super::ActivityTimer;
use crate::Core;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Keys {
    /// Keys go out one at a time, as each may change which activity is resumed.
    queue: VecDeque<i32>,
    /// The sequence number and code of the key that each activity is handling.
    pub in_flight: BTreeMap<ActivityId, (u64, i32)>,
    sent: u64,
}

impl Keys {
    pub fn is_idle(&self) -> bool {
        self.queue.is_empty() && self.in_flight.is_empty()
    }

    pub fn drop_queued(&mut self) {
        self.queue.clear();
    }
}

impl Core {
    /// Presses the key with this Android key code. The system's own keys work even if the top app hangs.
    pub fn inject_key(&mut self, caller: Caller, code: i32) -> Result<()> {
        self.enforce_permission(caller, permission::INJECT_EVENTS, "inject a key")?;
        let sleeping = self.activities.sleeping;
        match code {
            keys::SLEEP => self.change_sleep(true),
            keys::WAKEUP => self.change_sleep(false),
            keys::POWER => self.change_sleep(!sleeping),
            keys::HOME | keys::BACK | keys::APP_SWITCH if sleeping => self.change_sleep(false),
            _ if sleeping => {}
            keys::HOME => {
                self.activities.keys.drop_queued();
                self.go_home(flags::ACTIVITY_RESET_TASK_IF_NEEDED)?;
            }
            keys::APP_SWITCH => {
                self.activities.keys.drop_queued();
                self.switch_apps()?;
            }
            _ => {
                let limit = self.config.limit_keys;
                if self.activities.keys.queue.len() >= limit {
                    return Err(Error::limit(
                        "limit.keys",
                        limit,
                        "too many keys wait for the top activity",
                    ));
                }
                self.activities.keys.queue.push_back(code);
                self.activities.changed = true;
            }
        }
        Ok(())
    }

    /// Shows the recents activity. From there, goes to the task before the last, or else the last.
    fn switch_apps(&mut self) -> Result<()> {
        if self.activities.tree.top().is_none_or(|top| top.activity_type != ActivityType::Recents) {
            let intent = Intent::explicit(recents_activity()).with_flags(flags::ACTIVITY_NEW_TASK);
            self.start_activity(Caller::SYSTEM, StartRequest::new(intent))?;
        } else if let Some(task) = self.recent_tasks(false).take(2).last().map(|entry| entry.id) {
            self.start_activity_from_recents(Caller::SYSTEM, task, None)?;
        } else {
            self.go_home(0)?;
        }
        Ok(())
    }

    pub(super) fn dispatch_key(&mut self) {
        let supervisor = &mut self.activities;
        let keys = &mut supervisor.keys;
        let Some(token) = supervisor.resumed.filter(|token| !keys.in_flight.contains_key(token))
        else {
            return;
        };
        let Some((process, code)) = supervisor.tree[token].process().zip(keys.queue.pop_front())
        else {
            return;
        };
        keys.sent += 1;
        let sequence = keys.sent;
        keys.in_flight.insert(token, (sequence, code));
        self.send(process, ActivityMessage::Key { token, sequence, code });
        self.set_timeout(ActivityTimer::Key(token), self.config.timeout_input);
    }

    /// The activity has handled a key.
    pub fn key_handled(&mut self, caller: Caller, token: ActivityId, sequence: u64) -> Result<()> {
        self.own_activity(caller, token)?;
        if self.activities.keys.in_flight.get(&token).is_some_and(|(sent, _)| *sent == sequence) {
            self.forget_key(token);
        }
        Ok(())
    }

    pub(super) fn forget_key(&mut self, activity: ActivityId) {
        if self.activities.keys.in_flight.remove(&activity).is_some() {
            self.cancel_timer(ActivityTimer::Key(activity));
            self.activities.changed = true;
        }
    }

    pub(super) fn key_timed_out(&mut self, activity: ActivityId, began: Duration) {
        let Some(&(_, code)) = self.activities.keys.in_flight.get(&activity) else { return };
        self.forget_key(activity);
        // What was pressed while the app hung was not meant for whatever comes after it.
        if self.activities.resumed == Some(activity) {
            self.activities.keys.drop_queued();
        }
        let record = &self.activities.tree[activity];
        let what = format!(
            "Input dispatching timed out ({} did not handle key {code})",
            Escaped(record.component().short())
        );
        if let Some(process) = record.process() {
            self.app_not_responding(process, what, began);
        }
    }
}
