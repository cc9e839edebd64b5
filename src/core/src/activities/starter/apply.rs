//! Carries out a plan. Nothing here decides or fails.

use std::collections::BTreeSet;

use amsd_model::intent::flags;
use amsd_model::protocol::{ActivityType, StartResult, Transition, HOME_STACK, RESULT_CANCELED};
use amsd_model::{ActivityId, TaskId};

use super::plan::{Outcome, Plan};
use super::reason::Reason;
use super::reset::Reset;
use super::resolve::Start;
use crate::activities::record::{ActivityRecord, Charged, ResultLink, State};
use crate::activities::task::Identity;
use crate::activities::tree::End;
use crate::history::Subject;
use crate::quota::Held;
use crate::uri_grants::GrantOwner;
use crate::Core;

impl Core {
    /// Adds to `reasons` what the reset of a new task did, which can only be known once it exists.
    pub(super) fn carry_out(
        &mut self,
        mut start: Start,
        plan: Plan,
        reasons: &mut Vec<Reason>,
    ) -> StartResult {
        start.intent.flags = plan.flags;
        let (source, info) = (start.source, start.info.clone());
        if let Some(source) = source.filter(|_| plan.flags & flags::ACTIVITY_FORWARD_RESULT != 0) {
            self.activities.tree[source].result_to = None;
        }
        if let Some(link) = plan.canceled {
            self.send_result(link, RESULT_CANCELED, None);
        }
        self.activities.user_leaving = plan.flags & flags::ACTIVITY_NO_USER_ACTION == 0;

        let existing = plan.task.filter(|task| self.activities.tree.tasks.contains_key(task));
        let task = existing.unwrap_or_else(|| self.add_task_for(&start, plan.task));
        if plan.found {
            self.activities.tree[task].on_home = plan.flags & flags::ACTIVITY_TASK_ON_HOME != 0;
        }
        self.bring_to_front(task);
        if let Some(reset) = plan.reset {
            self.apply_reset(task, reset);
        }
        plan.finish.into_iter().for_each(|activity| self.finish_quietly(activity));

        let transition = match plan.outcome {
            Outcome::Create if existing.is_none() => Some(Transition::TaskOpen),
            Outcome::Create | Outcome::Reorder(_) if !plan.moved => Some(Transition::ActivityOpen),
            _ => plan.moved.then_some(Transition::TaskToFront),
        };
        transition.into_iter().for_each(|kind| self.announce_transition(kind, plan.flags));

        let mut created = None;
        match plan.outcome {
            Outcome::Create => created = Some(self.create_activity(start, task, plan.result_to)),
            Outcome::Deliver(activity) => self.deliver_new_intent(start, activity),
            Outcome::Reorder(activity) => {
                self.activities.tree.move_activity(activity, task, End::Front);
                self.deliver_new_intent(start, activity);
            }
            Outcome::Front | Outcome::Return => {}
        }
        if existing.is_none() && plan.flags & flags::ACTIVITY_RESET_TASK_IF_NEEDED != 0 {
            let reset = Reset::of_task(&self.activities.tree, task, &info);
            reasons.extend(reset.reason());
            self.apply_reset(task, reset);
        }
        self.task_changed(task);
        source.into_iter().for_each(|source| self.hand_waiters_on(source));

        let tree = &self.activities.tree;
        let activity =
            created.filter(|id| !tree[*id].finishing).or_else(|| Some(tree.top_of(task)?.id));
        StartResult { activity, task: Some(task), ..plan.code.into() }
    }

    fn add_task_for(&mut self, start: &Start, id: Option<TaskId>) -> TaskId {
        let tree = &mut self.activities.tree;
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
            Identity::of(&start.info, start.uid, &start.intent),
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
        let supervisor = &mut self.activities;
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
                charge: self.quotas.charge(payer, Held::Activities, bytes),
            },
            activity_type: start.activity_type,
            launched_from_uid: calling_uid,
            launched_from_home: home == Some(calling_uid),
            result_to,
            state: State::Initializing,
            finishing: false,
            host: None,
            configuration: supervisor.configuration.clone(),
            requested: 0,
            reported: 0,
            restorable: true,
            saved_state: None,
            launch_count: 0,
            last_launch: self.now,
            new_intents: Vec::new(),
            results: Vec::new(),
        });
        self.record(None, subject, id, "start", task.0 as i64);
        self.grant_uris(grants, GrantOwner::Activity(id));
        id
    }

    fn deliver_new_intent(&mut self, start: Start, activity: ActivityId) {
        let record = &self.activities.tree[activity];
        if self.activities.tree[record.task].identity.relinquishes
            && self.activities.tree.is_root(record)
        {
            self.offer_identity(record.task, Identity::of(&start.info, start.uid, &start.intent));
        }
        self.grant_uris(start.grants, GrantOwner::Activity(activity));
        let intent = Charged {
            value: start.intent,
            charge: self.quotas.charge(start.payer, Held::Deliveries, start.bytes),
        };
        self.activities.tree[activity].new_intents.push(intent);
        self.deliver_if_resumed(activity);
    }

    fn apply_reset(&mut self, task: TaskId, reset: Reset) {
        reset.finished.into_iter().rev().for_each(|activity| self.finish_quietly(activity));
        let mut donors = BTreeSet::new();
        for activity in reset.incoming.into_iter().rev() {
            donors.insert(self.activities.tree[activity].task);
            self.reparent(activity, task, End::Front);
        }
        donors.into_iter().for_each(|donor| self.task_changed(donor));
        for activity in reset.outgoing {
            let shelter = self.task_at_back_for(activity);
            self.reparent(activity, shelter, End::Back);
            self.add_recent_task(shelter);
        }
    }

    fn reparent(&mut self, activity: ActivityId, task: TaskId, end: End) {
        self.activities.tree.move_activity(activity, task, end);
        if self.activities.uncovered.contains(&activity) {
            self.visibility_changed(activity, true);
        }
    }

    /// The hindmost task if it has the activity's affinity, and else a new one behind it.
    fn task_at_back_for(&mut self, activity: ActivityId) -> TaskId {
        let tree = &mut self.activities.tree;
        let record = &tree[activity];
        let identity = Identity::of(&record.info, record.uid, &record.intent.value);
        if let Some(last) =
            tree.tasks().next_back().filter(|last| last.identity.affinity == identity.affinity)
        {
            return last.id;
        }
        let (task, stack) = (tree.task_ids.next(), tree.add_stack(false));
        tree.add_task(task, stack, ActivityType::Application, identity);
        self.stack_moved(stack);
        task
    }
}
