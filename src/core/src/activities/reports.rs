//! Requests to activities, and the reports that answer them, on time, late or never.

use amsd_model::protocol::{ActivityMessage, Caller};
use amsd_model::text::Escaped;
use amsd_model::{ActivityId, Bundle, Error, Result};
use serde::{Deserialize, Serialize};

use super::record::{ActivityRecord, Charged, State};
use super::ActivityTimer;
use crate::history::Subject;
use crate::quota::Held;
use crate::{Core, LogLevel};

/// What an activity says when it has done as asked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Report {
    Resumed,
    Paused,
    Stopped,
    Destroyed,
}

impl Report {
    /// What the activity was asked to do.
    pub fn verb(self) -> &'static str {
        match self {
            Self::Resumed => "resume",
            Self::Paused => "pause",
            Self::Stopped => "stop",
            Self::Destroyed => "destroy",
        }
    }
}

/// Calls from apps.
impl Core {
    /// The activity has been resumed, so what it saved earlier is out of date.
    pub fn activity_resumed(
        &mut self,
        caller: Caller,
        token: ActivityId,
        sequence: u64,
    ) -> Result<()> {
        if self.accept_report(caller, token, sequence)? {
            let record = &mut self.activities.tree[token];
            record.restorable = false;
            let (process, subject) =
                (record.process(), Subject::Activity(record.component().clone()));
            self.record(process, subject, token, "resumed", 0);
            self.drop_saved_state(token);
            self.complete_if_awaited(token, sequence, Report::Resumed);
        }
        Ok(())
    }

    /// The activity has paused.
    pub fn activity_paused(
        &mut self,
        caller: Caller,
        token: ActivityId,
        sequence: u64,
    ) -> Result<()> {
        if self.accept_report(caller, token, sequence)? {
            self.complete_if_awaited(token, sequence, Report::Paused);
        }
        Ok(())
    }

    /// The activity has stopped. If its state is refused, it will not outlive its process.
    pub fn activity_stopped(
        &mut self,
        caller: Caller,
        token: ActivityId,
        sequence: u64,
        state: Option<Bundle>,
    ) -> Result<()> {
        if !self.accept_report(caller, token, sequence)? {
            return Ok(());
        }
        self.complete_if_awaited(token, sequence, Report::Stopped);
        match state.filter(|_| !self.activities.tree[token].finishing) {
            Some(state) => self.save_state(token, state),
            None => Ok(()),
        }
    }

    /// The activity has been destroyed.
    pub fn activity_destroyed(
        &mut self,
        caller: Caller,
        token: ActivityId,
        sequence: u64,
    ) -> Result<()> {
        if self.accept_report(caller, token, sequence)? {
            self.complete_if_awaited(token, sequence, Report::Destroyed);
        }
        Ok(())
    }
}

impl Core {
    /// The record of one of the caller's own activities, or none if it is gone.
    pub(super) fn own_activity(
        &self,
        caller: Caller,
        token: ActivityId,
    ) -> Result<Option<&ActivityRecord>> {
        let Some(record) = self.activities.tree.get(token) else { return Ok(None) };
        if record.process().is_some_and(|process| self.process_of(caller) == Some(process)) {
            return Ok(Some(record));
        }
        Err(Error::security(format!(
            "Permission Denial: activity {token} does not belong to pid={}, uid={}",
            caller.pid, caller.uid
        )))
    }

    /// Moves `activity` to `state`, and sends it the message that `report` will answer.
    pub(super) fn request(
        &mut self,
        activity: ActivityId,
        state: State,
        report: Report,
        message: impl FnOnce(u64) -> ActivityMessage,
    ) {
        let record = &mut self.activities.tree[activity];
        let Some(process) = record.process() else { return };
        record.requested += 1;
        let message = message(record.requested);
        self.send(process, message);
        self.set_state(activity, state);
        self.activities.awaited.insert(activity, report);
        let timeout = match (report, state) {
            (Report::Paused, State::Pausing) => self.config.timeout_pause,
            (Report::Resumed | Report::Paused, _) => self.config.timeout_launch,
            (Report::Stopped, _) => self.config.timeout_stop,
            (Report::Destroyed, _) => self.config.timeout_destroy,
        };
        self.set_timeout(ActivityTimer::Report(activity), timeout);
    }

    /// Whether a report is news: its activity is still there, and it is not a repeat.
    fn accept_report(&mut self, caller: Caller, token: ActivityId, sequence: u64) -> Result<bool> {
        let Some(record) = self.own_activity(caller, token)? else { return Ok(false) };
        if sequence > record.requested {
            let cause = format!("activity {token} was sent no request numbered {sequence}");
            return Err(Error::illegal_argument(cause));
        }
        if sequence <= record.reported {
            return Ok(false);
        }
        let record = &mut self.activities.tree[token];
        record.reported = sequence;
        record.host.iter_mut().for_each(|host| host.has_run = true);
        Ok(true)
    }

    fn complete_if_awaited(&mut self, activity: ActivityId, sequence: u64, report: Report) {
        let is_latest = self.activities.tree[activity].requested == sequence;
        if is_latest && self.activities.awaited.get(&activity) == Some(&report) {
            self.complete(activity);
        }
    }

    pub(super) fn report_timed_out(&mut self, activity: ActivityId) {
        let Some(report) = self.activities.awaited.get(&activity).copied() else { return };
        let record = Escaped(&self.activities.tree[activity]);
        self.log(LogLevel::Warn, format!("Activity {} timeout for {record}", report.verb()));
        if report == Report::Resumed {
            self.time_out_waiters();
        }
        self.complete(activity);
    }

    /// Carries on as if `activity` had done what it was last asked.
    fn complete(&mut self, activity: ActivityId) {
        self.stop_awaiting(activity);
        match self.activities.tree[activity].state {
            State::Pausing => self.complete_pause(activity),
            // Nothing waits for a stop, so the rest of the tree need not be looked at.
            State::Stopping => return self.set_state(activity, State::Stopped),
            State::Destroying => self.remove_activity(activity),
            _ => {}
        }
        self.activities.changed = true;
    }

    pub(super) fn stop_awaiting(&mut self, activity: ActivityId) {
        if self.activities.awaited.remove(&activity).is_some() {
            self.cancel_timer(ActivityTimer::Report(activity));
        }
    }

    fn save_state(&mut self, activity: ActivityId, state: Bundle) -> Result<()> {
        self.drop_saved_state(activity);
        let (uid, bytes) = (self.activities.tree[activity].uid, state.wire_size());
        let checked = (self.enforce_size("the saved state", bytes, Some(&state)))
            .and_then(|bytes| self.enforce_quota(uid, Held::SavedStates, bytes));
        let record = &mut self.activities.tree[activity];
        record.restorable = checked.is_ok();
        if let Err(error) = &checked {
            let text = format!("Dropping the state of {}: {}", Escaped(&*record), Escaped(error));
            self.log(LogLevel::Warn, text);
        } else {
            let charge = self.quotas.charge(uid, Held::SavedStates, bytes);
            record.saved_state = Some(Charged { value: state, charge });
            record.launch_count = 0;
        }
        checked
    }

    pub(super) fn drop_saved_state(&mut self, activity: ActivityId) {
        if let Some(state) = self.activities.tree[activity].saved_state.take() {
            state.release(&mut self.quotas);
        }
    }
}
