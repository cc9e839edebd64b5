//! Carries out a plan. Nothing here decides or fails.

use std::collections::BTreeSet;

use amsd_model::intent::flags;
use amsd_model::protocol::{ActivityType, StartResult, Transition, HOME_STACK, RESULT_CANCELED};
use amsd_model::{ActivityId, TaskId};

use super::plan::{Outcome, Plan};
use super::reason::Reason;
use super::reset::Reset;
use super::resolve::Start;
use crate::activities::record::{ActivityRecord, ActivityState, Charged, ResultLink};
use crate::activities::supervisor::ActivityTaskSupervisor;
use crate::activities::task::TaskIdentity;
use crate::activities::task_order::{bring_to_front, stack_moved};
use crate::activities::tree::End;
use crate::context::Context;
use crate::env::{Quota, Subject};
use crate::uri_grants::GrantOwner;

/// Makes the changes that a [`Plan`] describes.
pub(super) struct PlanExecutor<'a> {
    pub supervisor: &'a mut ActivityTaskSupervisor,
    pub cx: Context<'a>,
}

impl PlanExecutor<'_> {
    /// Adds to `reasons` what the reset of a new task did, which can only be known once it exists.
    pub fn execute(
        &mut self,
        mut start: Start,
        plan: Plan,
        reasons: &mut Vec<Reason>,
    ) -> StartResult {
        start.intent.flags = plan.flags;
        let (source, info) = (start.source, start.info.clone());
        if plan.flags & flags::ACTIVITY_FORWARD_RESULT != 0 {
            if let Some(source) = source {
                self.supervisor.tree[source].result_to = None;
            }
        }
        if let Some(link) = plan.canceled {
            self.supervisor.send_result(&mut self.cx, link, RESULT_CANCELED, None);
        }
        self.supervisor.user_leaving = plan.flags & flags::ACTIVITY_NO_USER_ACTION == 0;

        let existing = plan.task.filter(|task| self.supervisor.tree.tasks.contains_key(task));
        let task = existing.unwrap_or_else(|| self.add_task_for(&start, plan.task));
        if plan.found {
            self.supervisor.tree[task].on_home = plan.flags & flags::ACTIVITY_TASK_ON_HOME != 0;
        }
        bring_to_front(self.supervisor, self.cx.env, task);
        if let Some(reset) = plan.reset {
            self.apply_reset(task, reset);
        }
        for activity in plan.finish {
            self.supervisor.finish_without_result(&mut self.cx, activity);
        }

        let transition = match plan.outcome {
            Outcome::Create if existing.is_none() => Some(Transition::TaskOpen),
            Outcome::Create | Outcome::Reorder(_) if !plan.moved => Some(Transition::ActivityOpen),
            _ if plan.moved => Some(Transition::TaskToFront),
            _ => None,
        };
        if let Some(kind) = transition {
            self.supervisor.window_manager.send_transition(self.cx.env, kind, plan.flags);
        }

        let mut created = None;
        match plan.outcome {
            Outcome::Create => created = Some(self.create_activity(start, task, plan.result_to)),
            Outcome::Deliver(activity) => self.deliver_new_intent(start, activity),
            Outcome::Reorder(activity) => {
                self.supervisor.tree.move_activity(activity, task, End::Front);
                self.deliver_new_intent(start, activity);
            }
            Outcome::Front | Outcome::Return => {}
        }
        if existing.is_none() && plan.flags & flags::ACTIVITY_RESET_TASK_IF_NEEDED != 0 {
            let reset = Reset::of_task(&self.supervisor.tree, task, &info);
            reasons.extend(reset.reason());
            self.apply_reset(task, reset);
        }
        self.supervisor.task_changed(&mut self.cx, task);
        if let Some(source) = source.filter(|source| self.supervisor.waiters.is_awaited(*source)) {
            if let Some(top) = self.supervisor.tree.top() {
                self.supervisor.waiters.redirect(source, top);
            }
        }

        let tree = &self.supervisor.tree;
        let activity =
            created.filter(|id| !tree[*id].finishing).or_else(|| Some(tree.top_of(task)?.id));
        StartResult { activity, task: Some(task), ..plan.code.into() }
    }

    fn add_task_for(&mut self, start: &Start, id: Option<TaskId>) -> TaskId {
        let tree = &mut self.supervisor.tree;
        let stack = match (start.activity_type, tree.focused_stack()) {
            (ActivityType::Home | ActivityType::Recents, _) => HOME_STACK,
            (ActivityType::Application, focused) if tree[focused].created => focused,
            (ActivityType::Application, _) => tree.add_stack(false),
        };
        let id = id.unwrap_or_else(|| tree.task_ids.next());
        tree.add_task(
            id,
            stack,
            start.activity_type,
            TaskIdentity::of(&start.info, start.uid, &start.intent),
        );
        id
    }

    fn create_activity(
        &mut self,
        start: Start,
        task: TaskId,
        result_to: Option<ResultLink>,
    ) -> ActivityId {
        let Start { intent, bytes, info, uid, calling_uid, payer, grants, .. } = start;
        let supervisor = &mut *self.supervisor;
        let tree = &mut supervisor.tree;
        let id = tree.activity_ids.next();
        let home = tree.home_task().map(|home| tree[home].identity.uid);
        let subject = Subject::Activity(info.real_name().clone());
        tree.add_activity(ActivityRecord {
            id,
            task,
            translucent: info.translucent,
            info,
            uid,
            intent: Charged {
                value: intent,
                charge: self.cx.env.quotas.charge(payer, Quota::Activities, bytes),
            },
            activity_type: start.activity_type,
            launched_from_uid: calling_uid,
            launched_from_home: home == Some(calling_uid),
            result_to,
            state: ActivityState::Initializing,
            finishing: false,
            host: None,
            configuration: supervisor.configuration.clone(),
            requested: 0,
            reported: 0,
            restorable: true,
            saved_state: None,
            launch_count: 0,
            last_launch: self.cx.env.now,
            new_intents: Vec::new(),
            results: Vec::new(),
        });
        self.cx.env.trace(None, subject, id, "start", task.0 as i64);
        self.cx.grant_uris(grants, GrantOwner::Activity(id));
        id
    }

    fn deliver_new_intent(&mut self, start: Start, activity: ActivityId) {
        let record = &self.supervisor.tree[activity];
        if self.supervisor.tree[record.task].identity.relinquishes
            && self.supervisor.tree.is_root(record)
        {
            let identity = TaskIdentity::of(&start.info, start.uid, &start.intent);
            self.supervisor.offer_identity(self.cx.env, record.task, identity);
        }
        self.cx.grant_uris(start.grants, GrantOwner::Activity(activity));
        let intent = Charged {
            value: start.intent,
            charge: self.cx.env.quotas.charge(start.payer, Quota::Deliveries, start.bytes),
        };
        self.supervisor.tree[activity].new_intents.push(intent);
        self.supervisor.deliver_if_resumed(&mut self.cx, activity);
    }

    fn apply_reset(&mut self, task: TaskId, reset: Reset) {
        for activity in reset.finished.into_iter().rev() {
            self.supervisor.finish_without_result(&mut self.cx, activity);
        }
        let mut source_tasks = BTreeSet::new();
        for activity in reset.incoming.into_iter().rev() {
            source_tasks.insert(self.supervisor.tree[activity].task);
            self.reparent(activity, task, End::Front);
        }
        for source in source_tasks {
            self.supervisor.task_changed(&mut self.cx, source);
        }
        for activity in reset.outgoing {
            let target = self.task_at_back_for(activity);
            self.reparent(activity, target, End::Back);
            self.supervisor.recents.add(&mut self.cx, &self.supervisor.tree[target]);
        }
    }

    fn reparent(&mut self, activity: ActivityId, task: TaskId, end: End) {
        self.supervisor.tree.move_activity(activity, task, end);
        if self.supervisor.visible.contains(&activity) {
            self.supervisor.visibility_changed(&mut self.cx, activity, true);
        }
    }

    /// The rearmost task if it has the activity's affinity, and else a new one behind it.
    fn task_at_back_for(&mut self, activity: ActivityId) -> TaskId {
        let tree = &mut self.supervisor.tree;
        let record = &tree[activity];
        let identity = TaskIdentity::of(&record.info, record.uid, &record.intent.value);
        if let Some(last) =
            tree.tasks().next_back().filter(|last| last.identity.affinity == identity.affinity)
        {
            return last.id;
        }
        let (task, stack) = (tree.task_ids.next(), tree.add_stack(false));
        tree.add_task(task, stack, ActivityType::Application, identity);
        stack_moved(self.supervisor, self.cx.env, stack);
        task
    }
}
