//! Which activity is where in its lifecycle, and the operations on a single one.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use amsd_model::intent::flags;
use amsd_model::protocol::{
    ActivityMessage, ActivityResult, ActivityType, Caller, Transition, WindowEvent, RESULT_CANCELED,
};
use amsd_model::text::Escaped;
use amsd_model::{
    ActivityId, Configuration, Error, Intent, ProcessId, Result, StackId, TaskId, Uid,
};
use serde::{Deserialize, Serialize};

use super::home::HomeState;
use super::index::Index;
use super::keys::KeyDispatcher;
use super::recents::RecentTasks;
use super::record::{ActivityRecord, ActivityState, Charged, Report, ResultLink};
use super::task::TaskIdentity;
use super::tree::TaskTree;
use super::waits::LaunchWaiters;
use super::window::{visibility_event, WindowManagerLink};
use crate::context::Context;
use crate::effect::LogLevel;
use crate::env::{ActivityTimer, Env, Notice, Quota, Subject};
use crate::processes::ProcessList;
use crate::uri_grants::GrantOwner;

/// Owns the tree of tasks, and knows what each activity was last asked to do.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct ActivityTaskSupervisor {
    pub tree: TaskTree,
    /// Whether anything has happened in this step that the lifecycle may have to follow.
    pub changed: bool,

    pub resumed: Option<ActivityId>,
    /// The activity whose pause the next resume waits for.
    pub pausing: Option<ActivityId>,
    /// The top activity as of the last step. It may still wait for a pause or a process.
    pub top: Option<ActivityId>,
    /// The activities that no opaque one covers, top first. They stay listed while the device
    /// sleeps.
    pub visible: Vec<ActivityId>,
    /// Activities to be stopped or destroyed once the top one is resumed.
    pub stopping: BTreeSet<ActivityId>,
    /// Activities that were finished in this step.
    pub finished: Vec<ActivityId>,
    /// The report that each activity has yet to send.
    pub awaited: BTreeMap<ActivityId, Report>,
    pub by_process: Index<ProcessId, ActivityId>,
    /// Whether the user caused the coming pause.
    pub user_leaving: bool,

    pub focused_stack: StackId,
    pub last_focused_stack: Option<StackId>,
    pub sleeping: bool,
    pub configuration: Arc<Configuration>,

    pub home: HomeState,
    pub home_process: Option<ProcessId>,
    pub keys: KeyDispatcher,
    pub recents: RecentTasks,
    pub waiters: LaunchWaiters,
    pub window_manager: WindowManagerLink,
}

/// Questions.
impl ActivityTaskSupervisor {
    pub fn is_visible(&self, activity: ActivityId) -> bool {
        !self.sleeping && self.visible.contains(&activity)
    }

    /// The record of one of the caller's own activities, or none if it is gone.
    pub fn own_activity(
        &self,
        processes: &ProcessList,
        caller: Caller,
        token: ActivityId,
    ) -> Result<Option<&ActivityRecord>> {
        let Some(record) = self.tree.get(token) else { return Ok(None) };
        if record.process().is_some_and(|process| processes.process_of(caller) == Some(process)) {
            return Ok(Some(record));
        }
        Err(Error::security(format!(
            "Permission Denial: activity {token} does not belong to pid={}, uid={}",
            caller.pid, caller.uid
        )))
    }

    /// Whether `link` leads to an activity that can still take a result.
    pub fn awaits_result(&self, link: ResultLink) -> bool {
        self.tree.get(link.to).is_some_and(|record| !record.finishing)
    }
}

/// Steps of the lifecycle.
impl ActivityTaskSupervisor {
    pub fn set_state(&mut self, cx: &mut Context, activity: ActivityId, state: ActivityState) {
        let record = &mut self.tree[activity];
        record.state = state;
        record.trace(cx.env, state.name());
        if let Some(process) = record.process() {
            cx.processes.enqueue_oom_adj_update(process);
        }
    }

    /// Has the oom adj of the process of `activity` computed again.
    pub fn update_host(&self, cx: &mut Context, activity: ActivityId) {
        if let Some(process) = self.tree.get(activity).and_then(ActivityRecord::process) {
            cx.processes.enqueue_oom_adj_update(process);
        }
    }

    pub fn visibility_changed(&self, cx: &mut Context, activity: ActivityId, visible: bool) {
        self.update_host(cx, activity);
        self.window_manager.send(cx.env, || visibility_event(&self.tree, activity, visible));
    }

    /// Moves `activity` to `state`, and sends it the message that `report` will answer.
    /// `message` is given the sequence number of the request.
    pub fn request_state(
        &mut self,
        cx: &mut Context,
        activity: ActivityId,
        state: ActivityState,
        report: Report,
        message: impl FnOnce(u64) -> ActivityMessage,
    ) {
        let record = &mut self.tree[activity];
        let Some(process) = record.process() else { return };
        record.requested += 1;
        cx.env.send(process, message(record.requested));
        self.set_state(cx, activity, state);
        self.awaited.insert(activity, report);
        let config = &cx.env.config;
        let timeout = match (report, state) {
            (Report::Paused, ActivityState::Pausing) => config.timeout_pause,
            (Report::Resumed | Report::Paused, _) => config.timeout_launch,
            (Report::Stopped, _) => config.timeout_stop,
            (Report::Destroyed, _) => config.timeout_destroy,
        };
        cx.env.set_timeout(ActivityTimer::Report(activity), timeout);
    }

    /// Carries on as if `activity` had done what it was last asked.
    pub fn complete_request(&mut self, cx: &mut Context, activity: ActivityId) {
        self.stop_awaiting(cx.env, activity);
        match self.tree[activity].state {
            ActivityState::Pausing => self.complete_pause(cx, activity),
            // Nothing waits for a stop, so the rest of the tree need not be looked at.
            ActivityState::Stopping => return self.set_state(cx, activity, ActivityState::Stopped),
            ActivityState::Destroying => self.remove_activity(cx, activity),
            _ => {}
        }
        self.changed = true;
    }

    pub fn stop_awaiting(&mut self, env: &mut Env, activity: ActivityId) {
        if self.awaited.remove(&activity).is_some() {
            env.cancel_timer(ActivityTimer::Report(activity));
        }
    }

    /// The activity has paused, or is taken to have.
    pub fn complete_pause(&mut self, cx: &mut Context, activity: ActivityId) {
        self.pausing.take_if(|pausing| *pausing == activity);
        if self.tree[activity].finishing {
            self.set_state(cx, activity, ActivityState::Finishing);
            self.stopping.insert(activity);
        } else {
            self.set_state(cx, activity, ActivityState::Paused);
        }
    }

    /// Hands `token` what is queued for it, and resumes it. As on Android, a new instance gets its
    /// intents before its results, and an old one after them.
    pub fn resume(&mut self, cx: &mut Context, token: ActivityId, is_new: bool) {
        let record = &mut self.tree[token];
        let Some(process) = record.process() else { return };
        if is_new {
            send_new_intents(cx.env, process, record);
            send_results(cx.env, process, record);
        } else {
            send_results(cx.env, process, record);
            send_new_intents(cx.env, process, record);
        }
        self.request_state(cx, token, ActivityState::Resumed, Report::Resumed, |sequence| {
            ActivityMessage::Resume { token, sequence }
        });
        cx.processes.update_lru(process);
    }

    /// What is queued for any other activity waits until it is resumed.
    pub fn deliver_if_resumed(&mut self, cx: &mut Context, activity: ActivityId) {
        if self.tree[activity].state == ActivityState::Resumed {
            self.resume(cx, activity, false);
        }
    }

    /// The receiver pays for a result, except for its data, which the sender pays for.
    pub fn send_result(
        &mut self,
        cx: &mut Context,
        link: ResultLink,
        result_code: i32,
        data: Option<(Uid, Intent)>,
    ) {
        if !self.awaits_result(link) {
            return;
        }
        let (payer, bytes, data) = match data {
            Some((sender, data)) => (sender, data.wire_size(), Some(data)),
            None => (self.tree[link.to].uid, 0, None),
        };
        let charge = cx.env.quotas.charge(payer, Quota::Deliveries, bytes);
        let value = ActivityResult { request_code: link.request_code, result_code, data };
        self.tree[link.to].results.push(Charged { value, charge });
        self.deliver_if_resumed(cx, link.to);
    }

    pub fn drop_saved_state(&mut self, env: &mut Env, activity: ActivityId) {
        if let Some(state) = self.tree[activity].saved_state.take() {
            env.quotas.refund(state.charge);
        }
    }
}

/// The end of an activity.
impl ActivityTaskSupervisor {
    pub fn finish_without_result(&mut self, cx: &mut Context, activity: ActivityId) {
        self.finish(cx, activity, RESULT_CANCELED, None);
    }

    /// Sends the activity's result, and leaves the rest to the lifecycle.
    pub fn finish(
        &mut self,
        cx: &mut Context,
        activity: ActivityId,
        result_code: i32,
        data: Option<Intent>,
    ) {
        let record = &mut self.tree[activity];
        if record.finishing {
            return;
        }
        record.finishing = true;
        let (link, uid, task) = (record.result_to.take(), record.uid, record.task);
        for intent in record.new_intents.drain(..) {
            cx.env.quotas.refund(intent.charge);
        }
        for result in record.results.drain(..) {
            cx.env.quotas.refund(result.charge);
        }
        self.drop_saved_state(cx.env, activity);
        self.pass_reset_mark_up(activity);
        if self.resumed == Some(activity) {
            let ends_task = self.tree.top_of(task).is_none();
            let kind = if ends_task { Transition::TaskClose } else { Transition::ActivityClose };
            self.window_manager.send_transition(
                cx.env,
                kind,
                self.tree[activity].intent.value.flags,
            );
        }
        if let Some(link) = link {
            self.send_result(cx, link, result_code, data.map(|data| (uid, data)));
        }
        self.update_host(cx, activity);
        self.finished.push(activity);
        self.changed = true;
    }

    /// CLEAR_WHEN_TASK_RESET marks a place in the task, which outlasts the activity that had it.
    fn pass_reset_mark_up(&mut self, activity: ActivityId) {
        let tree = &mut self.tree;
        if tree[activity].has_flags(flags::ACTIVITY_CLEAR_WHEN_TASK_RESET) {
            let above = tree[tree[activity].task].activities.iter().rev();
            if let Some(&next) = above.take_while(|other| **other != activity).last() {
                tree[next].intent.value.flags |= flags::ACTIVITY_CLEAR_WHEN_TASK_RESET;
            }
        }
    }

    /// Gives up an activity that cannot go on, and tells those who wait for it why.
    pub fn force_remove(&mut self, cx: &mut Context, activity: ActivityId, cause: &str) {
        let record = Escaped(&self.tree[activity]);
        cx.env.log(LogLevel::Info, format!("Force removing {record}: {}", Escaped(cause)));
        self.waiters.fail(cx.env, activity, cause);
        self.note_lost_instance(cx.env, activity);
        self.finish_without_result(cx, activity);
    }

    /// `activity` has lost its process, or could not get one. For a visible home that is a failure.
    pub fn note_lost_instance(&mut self, env: &mut Env, activity: ActivityId) {
        let is_home = self.tree[activity].activity_type == ActivityType::Home;
        if is_home && (self.top == Some(activity) || self.is_visible(activity)) {
            self.home.on_failure(env);
        }
    }

    /// Separates `activity` from its process, and from everything that waits for it there.
    pub fn detach(&mut self, cx: &mut Context, activity: ActivityId) {
        self.stop_awaiting(cx.env, activity);
        self.keys.finish(cx.env, activity);
        self.pausing.take_if(|pausing| *pausing == activity);
        if self.resumed == Some(activity) {
            self.resumed = None;
            self.window_manager.send(cx.env, || WindowEvent::Focus(None));
        }
        let record = &mut self.tree[activity];
        record.reported = record.requested;
        if let Some(host) = record.host.take() {
            self.by_process.remove(&host.process, activity);
            cx.env.post(Notice::ActivityGone(activity));
            cx.processes.enqueue_oom_adj_update(host.process);
        }
        self.changed = true;
    }

    /// Drops the record of an activity that has no instance any more.
    pub fn remove_activity(&mut self, cx: &mut Context, activity: ActivityId) {
        self.finish_without_result(cx, activity);
        if let Some(depth) = self.visible.iter().position(|other| *other == activity) {
            self.visible.remove(depth);
            self.visibility_changed(cx, activity, false);
        }
        self.stopping.remove(&activity);
        self.top.take_if(|top| *top == activity);
        let process = self.tree[activity].process();
        self.detach(cx, activity);
        cx.uri_grants.release(GrantOwner::Activity(activity));
        let Some(record) = self.tree.remove_activity(activity) else { return };
        let subject = Subject::Activity(record.component().clone());
        cx.env.trace(process, subject, activity, ActivityState::Destroyed.name(), 0);
        cx.env.quotas.refund(record.intent.charge);
        if let Some(process) = process {
            if self.tree[record.task].activities.is_empty() {
                self.recents.set_last_process(cx, record.task, process);
            }
        }
        self.task_changed(cx, record.task);
    }

    /// The activities of `task` have changed: it may be empty, or have a new root.
    pub fn task_changed(&mut self, cx: &mut Context, task: TaskId) {
        self.changed = true;
        if self.tree[task].activities.is_empty() {
            if let Some(removed) = self.tree.remove_task(task) {
                self.recents.on_task_ended(cx, &removed);
                self.window_manager.send(cx.env, || WindowEvent::TaskRemoved(task));
            }
        } else if self.tree[task].identity.relinquishes {
            if let Some(root) = self.tree.root_of(task) {
                let identity = TaskIdentity::of(&root.info, root.uid, &root.intent.value);
                self.offer_identity(cx.env, task, identity);
            }
        }
    }

    /// Only a task that relinquishes its identity takes another, and only from its own uid.
    pub fn offer_identity(&mut self, env: &mut Env, task: TaskId, identity: TaskIdentity) {
        let old = &self.tree[task].identity;
        if old.relinquishes && old.uid == identity.uid && **old != identity {
            self.tree.set_identity(task, identity);
            self.recents.on_identity_changed(env, &self.tree[task]);
        }
    }
}

fn send_new_intents(env: &mut Env, process: ProcessId, record: &mut ActivityRecord) {
    for intent in std::mem::take(&mut record.new_intents) {
        let intent = intent.release(&mut env.quotas).into();
        env.send(process, ActivityMessage::NewIntent { token: record.id, intent });
    }
}

fn send_results(env: &mut Env, process: ProcessId, record: &mut ActivityRecord) {
    for result in std::mem::take(&mut record.results) {
        let result = result.release(&mut env.quotas).into();
        env.send(process, ActivityMessage::Result { token: record.id, result });
    }
}
