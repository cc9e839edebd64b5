//! What an activity asks about itself, or has done to itself.

use amsd_model::intent::CATEGORY_LAUNCHER;
use amsd_model::protocol::{Caller, WindowEvent, HOME_STACK};
use amsd_model::text::truncated;
use amsd_model::{ActivityId, ComponentName, Intent, Result, TaskId};

use super::record::{ActivityRecord, State};
use super::starter::is_main_with;
use crate::quota::Held;
use crate::uri_grants::GrantOwner;
use crate::Core;

/// The longest name of an animation that is passed on.
const MAX_ANIMATION_NAME: usize = 256;

impl Core {
    /// Finishes an activity, and with `remove_task` its task, if it is the root.
    ///
    /// If the result is refused, the activity still finishes, with RESULT_CANCELED.
    pub fn finish_activity(
        &mut self,
        caller: Caller,
        token: ActivityId,
        result_code: i32,
        data: Option<Intent>,
        remove_task: bool,
    ) -> Result<()> {
        let Some(record) = self.living_activity(caller, token)? else { return Ok(()) };
        let task = record.task;
        let ends_task = remove_task
            && self.activities.tree.living(task).next_back().is_some_and(|root| root.id == token);
        let accepted = self.accept_result(caller, token, data.as_ref());
        match accepted {
            Ok(()) => self.finish(token, result_code, data),
            Err(_) => self.finish_quietly(token),
        }
        if ends_task {
            self.dismiss_task(task);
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
        let link = self.activities.tree[token].result_to.filter(|link| self.awaits_result(*link));
        let Some((link, data)) = link.zip(data) else { return Ok(()) };
        let bytes = self.enforce_size("the result", data.wire_size(), Some(&data.extras))?;
        self.enforce_quota(self.activities.tree[token].uid, Held::Deliveries, bytes)?;
        let grants = self.check_intent_grants(
            caller,
            &self.activities.tree[link.to].info.name.package,
            data,
        )?;
        self.grant_uris(grants, GrantOwner::Activity(link.to));
        Ok(())
    }

    /// Finishes an activity and those directly below it that have its affinity.
    pub fn finish_affinity(&mut self, caller: Caller, token: ActivityId) -> Result<()> {
        let Some(record) = self.living_activity(caller, token)? else { return Ok(()) };
        let affinity = record.affinity();
        let below = self.activities.tree.living(record.task).skip_while(|other| other.id != token);
        // The uid matters for activities without an affinity, which any app may have.
        let kin = below.take_while(|other| other.uid == record.uid && other.affinity() == affinity);
        let kin: Vec<_> = kin.map(|other| other.id).collect();
        kin.into_iter().for_each(|activity| self.finish_quietly(activity));
        Ok(())
    }

    /// The default onBackPressed. The only activity of an app that the launcher started is kept,
    /// and its task goes to the back. Returns whether it was; if not, the app finishes it.
    pub fn back_pressed(&mut self, caller: Caller, token: ActivityId) -> Result<bool> {
        let Some(record) = self.living_activity(caller, token)? else { return Ok(false) };
        let (tree, task) = (&self.activities.tree, record.task);
        let is_kept = record.launched_from_home
            && is_main_with(&record.intent.value, CATEGORY_LAUNCHER)
            && tree[task].identity.component == *record.component()
            && tree.is_root(record)
            && tree.top_of(task).is_some_and(|top| top.id == token);
        Ok(is_kept && self.move_activity_task_to_back(caller, token, true)?)
    }

    /// Sends an activity's task to the back. Without `non_root`, only the root may.
    pub fn move_activity_task_to_back(
        &mut self,
        caller: Caller,
        token: ActivityId,
        non_root: bool,
    ) -> Result<bool> {
        let task = self.get_task_for_activity(caller, token, !non_root)?;
        let task = task.filter(|task| self.activities.tree[*task].stack != HOME_STACK);
        task.into_iter().for_each(|task| self.send_to_back(task));
        Ok(task.is_some())
    }

    /// The activity that will get this one's result.
    pub fn get_calling_activity(
        &self,
        caller: Caller,
        token: ActivityId,
    ) -> Result<Option<ComponentName>> {
        let link = self.own_activity(caller, token)?.and_then(|record| record.result_to);
        Ok(link
            .and_then(|link| self.activities.tree.get(link.to))
            .map(|record| record.info.name.clone()))
    }

    /// An activity's task; with `only_root`, only if nothing that keeps the task's identity is below it.
    pub fn get_task_for_activity(
        &self,
        caller: Caller,
        token: ActivityId,
        only_root: bool,
    ) -> Result<Option<TaskId>> {
        let tree = &self.activities.tree;
        let counts = |record: &&ActivityRecord| {
            let root = tree.root_of(record.task).map(|root| root.id);
            !only_root
                || tree
                    .living(record.task)
                    .skip_while(|other| Some(other.id) != root)
                    .any(|other| other.id == token)
        };
        Ok(self.own_activity(caller, token)?.filter(counts).map(|record| record.task))
    }

    /// Says whether an activity lets the one below show through.
    pub fn set_translucent(
        &mut self,
        caller: Caller,
        token: ActivityId,
        translucent: bool,
    ) -> Result<()> {
        if self.own_activity(caller, token)?.is_some() {
            self.activities.tree[token].translucent = translucent;
            self.activities.changed = true;
        }
        Ok(())
    }

    /// Names the animations of the coming transition. It counts only while the activity is resumed or pausing.
    pub fn override_pending_transition(
        &mut self,
        caller: Caller,
        token: ActivityId,
        enter: String,
        exit: String,
    ) -> Result<bool> {
        let record = self.own_activity(caller, token)?;
        let counts =
            record.is_some_and(|record| matches!(record.state, State::Resumed | State::Pausing));
        if counts {
            let [enter, exit] =
                [enter, exit].map(|name| truncated(&name, MAX_ANIMATION_NAME).to_owned());
            self.tell_window_manager(|_| WindowEvent::OverrideTransition { token, enter, exit });
        }
        Ok(counts)
    }

    fn living_activity(
        &self,
        caller: Caller,
        token: ActivityId,
    ) -> Result<Option<&ActivityRecord>> {
        Ok(self.own_activity(caller, token)?.filter(|record| !record.finishing))
    }
}
