//! The end of an activity: its result, and the removal of its record and of an empty task.

use amsd_model::intent::flags;
use amsd_model::protocol::{ActivityResult, Transition, WindowEvent, RESULT_CANCELED};
use amsd_model::{ActivityId, Intent, TaskId, Uid};

use super::record::{Charged, ResultLink, State};
use crate::history::Subject;
use crate::quota::Held;
use crate::uri_grants::GrantOwner;
use crate::Core;

impl Core {
    /// Finishes an activity that has set no result.
    pub(super) fn finish_quietly(&mut self, activity: ActivityId) {
        self.finish(activity, RESULT_CANCELED, None);
    }

    /// Sends the activity's result, and leaves the rest to the lifecycle.
    pub(super) fn finish(&mut self, activity: ActivityId, result_code: i32, data: Option<Intent>) {
        let record = &mut self.activities.tree[activity];
        if std::mem::replace(&mut record.finishing, true) {
            return;
        }
        let (link, uid, task) = (record.result_to.take(), record.uid, record.task);
        record.new_intents.drain(..).for_each(|intent| self.quotas.refund(intent.charge));
        record.results.drain(..).for_each(|result| self.quotas.refund(result.charge));
        self.drop_saved_state(activity);
        self.pass_reset_mark_up(activity);
        if self.activities.resumed == Some(activity) {
            let ends_task = self.activities.tree.top_of(task).is_none();
            let kind = if ends_task { Transition::TaskClose } else { Transition::ActivityClose };
            self.announce_transition(kind, self.activities.tree[activity].intent.value.flags);
        }
        if let Some(link) = link {
            self.send_result(link, result_code, data.map(|data| (uid, data)));
        }
        self.rerank_host(activity);
        self.activities.finished.push(activity);
        self.activities.changed = true;
    }

    /// Finishes all of `task`, top first, so that no result reaches an activity that stays.
    pub(super) fn finish_task(&mut self, task: TaskId) {
        let living: Vec<_> = self.activities.tree.living(task).map(|record| record.id).collect();
        living.into_iter().for_each(|activity| self.finish_quietly(activity));
    }

    /// CLEAR_WHEN_TASK_RESET marks a place in the task, which outlasts the activity that had it.
    fn pass_reset_mark_up(&mut self, activity: ActivityId) {
        let tree = &mut self.activities.tree;
        if tree[activity].has_flags(flags::ACTIVITY_CLEAR_WHEN_TASK_RESET) {
            let above = tree[tree[activity].task].activities.iter().rev();
            if let Some(&next) = above.take_while(|other| **other != activity).last() {
                tree[next].intent.value.flags |= flags::ACTIVITY_CLEAR_WHEN_TASK_RESET;
            }
        }
    }

    /// Whether `link` leads to an activity that can still take a result.
    pub(super) fn awaits_result(&self, link: ResultLink) -> bool {
        self.activities.tree.get(link.to).is_some_and(|record| !record.finishing)
    }

    /// Whoever asked for the result pays for it, except for data, which is its sender's doing.
    pub(super) fn send_result(
        &mut self,
        link: ResultLink,
        result_code: i32,
        data: Option<(Uid, Intent)>,
    ) {
        if self.awaits_result(link) {
            let (payer, data) = data.unzip();
            let payer = payer.unwrap_or(self.activities.tree[link.to].uid);
            let charge = self.quotas.charge(
                payer,
                Held::Deliveries,
                data.as_ref().map_or(0, Intent::wire_size),
            );
            let value = ActivityResult { request_code: link.request_code, result_code, data };
            self.activities.tree[link.to].results.push(Charged { value, charge });
            self.deliver_if_resumed(link.to);
        }
    }

    /// What is queued for any other activity waits until it is resumed.
    pub(super) fn deliver_if_resumed(&mut self, activity: ActivityId) {
        if self.activities.tree[activity].state == State::Resumed {
            self.resume(activity, false);
        }
    }

    /// Parts `activity` from its process, and from everything that waits for it there.
    pub(super) fn detach(&mut self, activity: ActivityId) {
        self.stop_awaiting(activity);
        self.forget_key(activity);
        self.activities.pausing.take_if(|pausing| *pausing == activity);
        if self.activities.resumed.take_if(|resumed| *resumed == activity).is_some() {
            self.tell_window_manager(|_| WindowEvent::Focus(None));
        }
        let record = &mut self.activities.tree[activity];
        record.reported = record.requested;
        if let Some(host) = record.host.take() {
            self.activities.hosted.remove(&host.process, activity);
            self.services_on_activity_gone(activity);
            self.rank_changed(host.process);
        }
        self.activities.changed = true;
    }

    /// Drops the record of an activity that has no instance any more.
    pub(super) fn remove_activity(&mut self, activity: ActivityId) {
        self.finish_quietly(activity);
        if let Some(depth) = self.activities.uncovered.iter().position(|other| *other == activity) {
            self.activities.uncovered.remove(depth);
            self.visibility_changed(activity, false);
        }
        self.activities.leaving.remove(&activity);
        self.activities.top.take_if(|top| *top == activity);
        let process = self.activities.tree[activity].process();
        self.detach(activity);
        self.release_uri_grants(GrantOwner::Activity(activity));
        let Some(record) = self.activities.tree.remove_activity(activity) else { return };
        let subject = Subject::Activity(record.component().clone());
        self.record(process, subject, activity, State::Destroyed.name(), 0);
        self.quotas.refund(record.intent.charge);
        if let Some(process) =
            process.filter(|_| self.activities.tree[record.task].activities.is_empty())
        {
            self.recent_task_left(record.task, process);
        }
        self.task_changed(record.task);
    }
}
