//! The calls that an activity makes about itself, and what happens when an awaited one does not
//! come.

use std::time::Duration;

use amsd_model::intent::CATEGORY_LAUNCHER;
use amsd_model::protocol::{ActivityType, Caller, WindowEvent, HOME_STACK};
use amsd_model::text::{truncated, Escaped};
use amsd_model::{ActivityId, Bundle, Error, Intent, Result};

use super::queries::task_for_activity;
use super::record::{ActivityRecord, ActivityState, Charged, Report};
use super::starter::is_main_with;
use super::supervisor::ActivityTaskSupervisor;
use super::task_order::{dismiss_task, send_to_back};
use crate::context::Context;
use crate::effect::LogLevel;
use crate::env::{Notice, Quota};
use crate::uri_grants::GrantOwner;

/// The longest name of an animation that is passed on.
const MAX_ANIMATION_NAME: usize = 256;

/// Takes the calls that name an activity by its token, which has to be the caller's own.
pub(crate) struct ActivityClientController<'a> {
    pub(super) supervisor: &'a mut ActivityTaskSupervisor,
    pub(super) cx: Context<'a>,
}

/// Reports.
impl ActivityClientController<'_> {
    /// Takes in `report`, which answers the request `sequence`. Returns false if its activity is
    /// gone, or if it is a repeat.
    pub fn report(
        &mut self,
        caller: Caller,
        token: ActivityId,
        sequence: u64,
        report: Report,
    ) -> Result<bool> {
        let Some(record) = self.own_activity(caller, token)? else { return Ok(false) };
        if sequence > record.requested {
            let cause = format!("activity {token} was sent no request numbered {sequence}");
            return Err(Error::illegal_argument(cause));
        }
        if sequence <= record.reported {
            return Ok(false);
        }
        let Self { supervisor, cx } = self;
        let record = &mut supervisor.tree[token];
        let is_latest = sequence == record.requested;
        record.reported = sequence;
        if let Some(host) = &mut record.host {
            host.has_run = true;
        }
        if report == Report::Resumed {
            // What it saved earlier is now out of date.
            record.restorable = false;
            record.trace(cx.env, "resumed");
            if record.activity_type == ActivityType::Home {
                supervisor.home.on_resumed();
            }
            supervisor.drop_saved_state(cx.env, token);
        }
        if is_latest && supervisor.awaited.get(&token) == Some(&report) {
            supervisor.complete_request(cx, token);
        }
        Ok(true)
    }

    pub fn activity_stopped(
        &mut self,
        caller: Caller,
        token: ActivityId,
        sequence: u64,
        state: Option<Bundle>,
    ) -> Result<()> {
        if !self.report(caller, token, sequence, Report::Stopped)? {
            return Ok(());
        }
        match state {
            Some(state) if !self.supervisor.tree[token].finishing => self.save_state(token, state),
            _ => Ok(()),
        }
    }

    fn save_state(&mut self, activity: ActivityId, state: Bundle) -> Result<()> {
        let env = &mut *self.cx.env;
        self.supervisor.drop_saved_state(env, activity);
        let record = &mut self.supervisor.tree[activity];
        let bytes = state.wire_size();
        let checked = env
            .enforce_size("the saved state", bytes, Some(&state))
            .and_then(|bytes| env.enforce_quota(record.uid, Quota::SavedStates, bytes));
        record.restorable = checked.is_ok();
        if let Err(error) = checked {
            let text = format!("Dropping the state of {}: {}", Escaped(&*record), Escaped(&error));
            env.log(LogLevel::Warn, text);
            return Err(error);
        }
        let charge = env.quotas.charge(record.uid, Quota::SavedStates, bytes);
        record.saved_state = Some(Charged { value: state, charge });
        record.launch_count = 0;
        Ok(())
    }

    pub(super) fn report_timed_out(&mut self, activity: ActivityId) {
        let Self { supervisor, cx } = self;
        let Some(&report) = supervisor.awaited.get(&activity) else { return };
        let record = Escaped(&supervisor.tree[activity]);
        cx.env.log(LogLevel::Warn, format!("Activity {} timeout for {record}", report.verb()));
        if report == Report::Resumed {
            supervisor.waiters.time_out_all(cx.env);
        }
        supervisor.complete_request(cx, activity);
    }

    pub fn key_handled(&mut self, caller: Caller, token: ActivityId, sequence: u64) -> Result<()> {
        self.own_activity(caller, token)?;
        if self.supervisor.keys.in_flight.get(&token).is_some_and(|key| key.sequence == sequence) {
            self.supervisor.keys.finish(self.cx.env, token);
            self.supervisor.changed = true;
        }
        Ok(())
    }

    pub(super) fn key_timed_out(&mut self, activity: ActivityId, began: Duration) {
        let Self { supervisor, cx } = self;
        let Some(key) = supervisor.keys.finish(cx.env, activity) else { return };
        supervisor.changed = true;
        // What was pressed while the app hung was not meant for whatever comes after it.
        if supervisor.resumed == Some(activity) {
            supervisor.keys.drop_queued();
        }
        let record = &supervisor.tree[activity];
        let Some(process) = record.process() else { return };
        let name = Escaped(record.component().short());
        let what = format!("Input dispatching timed out ({name} did not handle key {})", key.code);
        cx.env.post(Notice::anr(process, what, began));
    }
}

/// Requests.
impl ActivityClientController<'_> {
    pub fn finish_activity(
        &mut self,
        caller: Caller,
        token: ActivityId,
        result_code: i32,
        data: Option<Intent>,
        remove_task: bool,
    ) -> Result<()> {
        let Some(record) = self.non_finishing_activity(caller, token)? else { return Ok(()) };
        let task = record.task;
        let ends_task = remove_task
            && self
                .supervisor
                .tree
                .non_finishing(task)
                .next_back()
                .is_some_and(|root| root.id == token);
        let accepted = self.accept_result(caller, token, data.as_ref());
        match accepted {
            Ok(()) => self.supervisor.finish(&mut self.cx, token, result_code, data),
            Err(_) => self.supervisor.finish_without_result(&mut self.cx, token),
        }
        if ends_task {
            dismiss_task(self.supervisor, &mut self.cx, task);
        }
        accepted
    }

    /// Checks the data of a result, and grants its URIs to the activity that will get it.
    fn accept_result(
        &mut self,
        caller: Caller,
        token: ActivityId,
        data: Option<&Intent>,
    ) -> Result<()> {
        let Self { supervisor, cx } = self;
        let record = &supervisor.tree[token];
        let link = record.result_to.filter(|link| supervisor.awaits_result(*link));
        let (Some(link), Some(data)) = (link, data) else { return Ok(()) };
        let bytes = cx.env.enforce_size("the result", data.wire_size(), Some(&data.extras))?;
        cx.env.enforce_quota(record.uid, Quota::Deliveries, bytes)?;
        let grants =
            cx.check_intent_grants(caller, &supervisor.tree[link.to].info.name.package, data)?;
        cx.grant_uris(grants, GrantOwner::Activity(link.to));
        Ok(())
    }

    pub fn finish_affinity(&mut self, caller: Caller, token: ActivityId) -> Result<()> {
        let Some(record) = self.non_finishing_activity(caller, token)? else { return Ok(()) };
        let affinity = record.affinity();
        let below =
            self.supervisor.tree.non_finishing(record.task).skip_while(|other| other.id != token);
        // The uid matters for activities without an affinity, which any app may have.
        let same =
            below.take_while(|other| other.uid == record.uid && other.affinity() == affinity);
        let same: Vec<_> = same.map(|other| other.id).collect();
        for activity in same {
            self.supervisor.finish_without_result(&mut self.cx, activity);
        }
        Ok(())
    }

    pub fn back_pressed(&mut self, caller: Caller, token: ActivityId) -> Result<bool> {
        let Some(record) = self.non_finishing_activity(caller, token)? else { return Ok(false) };
        let (tree, task) = (&self.supervisor.tree, record.task);
        let is_kept = record.launched_from_home
            && is_main_with(&record.intent.value, CATEGORY_LAUNCHER)
            && tree[task].identity.component == *record.component()
            && tree.is_root(record)
            && tree.top_of(task).is_some_and(|top| top.id == token);
        if !is_kept {
            return Ok(false);
        }
        self.move_activity_task_to_back(caller, token, true)
    }

    pub fn move_activity_task_to_back(
        &mut self,
        caller: Caller,
        token: ActivityId,
        non_root: bool,
    ) -> Result<bool> {
        let Some(record) = self.own_activity(caller, token)? else { return Ok(false) };
        match task_for_activity(&self.supervisor.tree, record, !non_root) {
            Some(task) if self.supervisor.tree[task].stack != HOME_STACK => {
                send_to_back(self.supervisor, self.cx.env, task);
                Ok(true)
            }
            _ => Ok(false),
        }
    }

    pub fn set_translucent(
        &mut self,
        caller: Caller,
        token: ActivityId,
        translucent: bool,
    ) -> Result<()> {
        if self.own_activity(caller, token)?.is_some() {
            self.supervisor.tree[token].translucent = translucent;
            self.supervisor.changed = true;
        }
        Ok(())
    }

    pub fn override_pending_transition(
        &mut self,
        caller: Caller,
        token: ActivityId,
        enter: &str,
        exit: &str,
    ) -> Result<bool> {
        let Some(record) = self.own_activity(caller, token)? else { return Ok(false) };
        if !matches!(record.state, ActivityState::Resumed | ActivityState::Pausing) {
            return Ok(false);
        }
        self.supervisor.window_manager.send(self.cx.env, || {
            let [enter, exit] =
                [enter, exit].map(|name| truncated(name, MAX_ANIMATION_NAME).to_owned());
            WindowEvent::OverrideTransition { token, enter, exit }
        });
        Ok(true)
    }

    fn own_activity(&self, caller: Caller, token: ActivityId) -> Result<Option<&ActivityRecord>> {
        self.supervisor.own_activity(self.cx.processes, caller, token)
    }

    fn non_finishing_activity(
        &self,
        caller: Caller,
        token: ActivityId,
    ) -> Result<Option<&ActivityRecord>> {
        Ok(self.own_activity(caller, token)?.filter(|record| !record.finishing))
    }
}
