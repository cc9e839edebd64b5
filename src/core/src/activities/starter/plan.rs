//! Where a start lands: a short sequence of decisions, each of which gives its reason.

use amsd_model::intent::flags::{
    ACTIVITY_BROUGHT_TO_FRONT as BROUGHT_TO_FRONT, ACTIVITY_CLEAR_TASK as CLEAR_TASK,
    ACTIVITY_CLEAR_TOP as CLEAR_TOP, ACTIVITY_MULTIPLE_TASK as MULTIPLE_TASK,
    ACTIVITY_NEW_DOCUMENT as NEW_DOCUMENT, ACTIVITY_NEW_TASK as NEW_TASK,
    ACTIVITY_PREVIOUS_IS_TOP as PREVIOUS_IS_TOP, ACTIVITY_REORDER_TO_FRONT as REORDER_TO_FRONT,
    ACTIVITY_RESET_TASK_IF_NEEDED as RESET_TASK_IF_NEEDED, ACTIVITY_SINGLE_TOP as SINGLE_TOP,
};
use amsd_model::protocol::{ActivityType, StartCode};
use amsd_model::{ActivityId, LaunchMode, TaskId};

use super::launch_flags;
use super::reason::Reason;
use super::reset::Reset;
use super::resolve::Start;
use crate::activities::record::{ActivityRecord, Affinity, ResultLink};
use crate::activities::task::{Task, TaskKey};
use crate::activities::tree::TaskTree;

/// What becomes of the intent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Outcome {
    /// It makes an activity.
    Create,
    /// This activity gets it, which is on top once the plan's activities are finished.
    Deliver(ActivityId),
    /// This activity gets it, and is moved to the top.
    Reorder(ActivityId),
    /// Nothing: the task only comes forward.
    Front,
    /// The caller handles it itself.
    Return,
}

pub(super) struct Plan {
    /// The intent's flags, as the activity will see them.
    pub flags: u32,
    pub result_to: Option<ResultLink>,
    /// Who asked for a result, and gets RESULT_CANCELED at once.
    pub canceled: Option<ResultLink>,
    /// The task to use. One that is not in the tree is made, and without any it gets a new id.
    pub task: Option<TaskId>,
    /// Whether the task was looked up, as against being the source's.
    pub found: bool,
    /// Whether the task has to come forward.
    pub moved: bool,
    pub reset: Option<Reset>,
    /// The activities to finish, after the reset.
    pub finish: Vec<ActivityId>,
    pub outcome: Outcome,
    pub code: StartCode,
    pub reasons: Vec<Reason>,
}

/// A plan in the making.
pub(super) struct Planner<'a> {
    tree: &'a TaskTree,
    pub start: &'a Start,
    pub plan: Plan,
}

/// One step of planning. It returns its reason if it has decided anything.
type Decision<'a> = fn(&mut Planner<'a>) -> Option<Reason>;

impl Plan {
    fn blank(start: &Start) -> Self {
        Self {
            flags: start.intent.flags,
            result_to: start.result_to,
            canceled: None,
            task: None,
            found: false,
            moved: false,
            reset: None,
            finish: Vec::new(),
            outcome: Outcome::Create,
            code: StartCode::Success,
            reasons: Vec::new(),
        }
    }

    pub fn new<'a>(tree: &'a TaskTree, start: &'a Start) -> Self {
        let mut planner = Planner { tree, start, plan: Self::blank(start) };
        // The order is Android's, and it matters.
        let decisions: &[Decision<'a>] = &[
            |planner| launch_flags::apply_document_mode(planner),
            |planner| launch_flags::root_per_task_activity(planner),
            |planner| launch_flags::cancel_result_across_tasks(planner),
            |planner| launch_flags::give_document_a_task(planner),
            |planner| launch_flags::keep_documents_apart(planner),
            |planner| launch_flags::imply_new_task(planner),
            Planner::choose_task,
            Planner::drop_other_instance,
            Planner::bring_task_forward,
            Planner::return_if_not_needed,
            Planner::reset_task,
            Planner::place_in_task,
            Planner::deliver_to_single_top,
        ];
        for decide in decisions {
            let reason = decide(&mut planner);
            planner.plan.reasons.extend(reason);
        }
        planner.plan
    }

    /// The start of a recent task that has no activity left.
    pub fn reopening(task: TaskId, start: &Start) -> Self {
        Self { task: Some(task), reasons: vec![Reason::Reopened(task)], ..Self::blank(start) }
    }
}

/// What the decisions ask.
impl<'a> Planner<'a> {
    pub fn has(&self, flags: u32) -> bool {
        self.plan.flags & flags == flags
    }

    /// Whether the target is singleTask or singleInstance.
    pub fn is_single(&self) -> bool {
        matches!(self.start.info.launch_mode, LaunchMode::SingleTask | LaunchMode::SingleInstance)
    }

    fn is_single_top(&self) -> bool {
        self.has(SINGLE_TOP) || self.start.info.launch_mode == LaunchMode::SingleTop
    }

    fn is_into_existing_document(&self) -> bool {
        self.has(NEW_DOCUMENT) && !self.has(MULTIPLE_TASK)
    }

    pub fn source(&self) -> Option<&'a ActivityRecord> {
        self.start.source.map(|source| &self.tree[source])
    }

    fn is_instance(&self, record: &ActivityRecord) -> bool {
        record.component() == self.start.info.real_name()
    }

    /// With PREVIOUS_IS_TOP the source is about to finish, and does not count as the top.
    fn counts_as_top(&self, record: &ActivityRecord) -> bool {
        !self.has(PREVIOUS_IS_TOP) || Some(record.id) != self.start.source
    }

    fn focused_top(&self) -> Option<&'a ActivityRecord> {
        let tree = self.tree;
        let mut activities = tree
            .tasks_of(tree.top().map(|top| tree[top.task].stack)?)
            .flat_map(|task| tree.non_finishing(task.id));
        activities.find(|record| self.counts_as_top(record))
    }

    /// The chosen task, unless all of its activities are finishing or the start is settled.
    fn open_task(&self) -> Option<&'a Task> {
        if self.plan.outcome != Outcome::Create {
            return None;
        }
        let top = self.tree.top_of(self.plan.task?)?;
        Some(&self.tree[top.task])
    }

    /// The non-finishing activities of `task`, top first, as the reset will leave them.
    fn activities(&self, task: TaskId) -> impl Iterator<Item = &'a ActivityRecord> + '_ {
        let (tree, reset) = (self.tree, self.plan.reset.as_ref());
        let incoming = reset.into_iter().flat_map(|reset| &reset.incoming).map(|id| &tree[*id]);
        incoming.chain(
            tree.non_finishing(task)
                .filter(move |record| reset.is_none_or(|reset| reset.keeps(record.id))),
        )
    }

    fn settle(&mut self, outcome: Outcome, reason: Reason) -> Option<Reason> {
        self.plan.outcome = outcome;
        self.plan.code = match outcome {
            Outcome::Create => StartCode::Success,
            Outcome::Return => StartCode::ReturnIntentToCaller,
            _ if self.plan.moved => StartCode::TaskToFront,
            _ => StartCode::DeliveredToTop,
        };
        Some(reason)
    }
}

/// The choice of a task.
impl Planner<'_> {
    fn choose_task(&mut self) -> Option<Reason> {
        let wants_own_task = self.has(NEW_TASK) && self.plan.result_to.is_none();
        if !wants_own_task {
            if let Some(source) = self.source() {
                self.plan.task = Some(source.task);
                let reason = if self.has(NEW_TASK) {
                    Reason::SourceTaskForResult
                } else {
                    Reason::SourceTask
                };
                return Some(reason(source.task));
            }
        }
        if self.has(MULTIPLE_TASK) && !self.is_single() {
            return Some(Reason::MultipleTask);
        }
        let Some((task, reason)) = self.find_task() else { return Some(Reason::NoTaskFound) };
        let is_rooted_in_target =
            || self.tree.non_finishing(task).next_back().is_some_and(|root| self.is_instance(root));
        if self.start.info.launch_mode == LaunchMode::SingleInstancePerTask
            && !is_rooted_in_target()
        {
            return Some(Reason::TaskHasOtherRoot(task));
        }
        (self.plan.task, self.plan.found) = (Some(task), true);
        Some(reason)
    }

    fn find_task(&self) -> Option<(TaskId, Reason)> {
        let (tree, Start { info, intent, uid, activity_type, .. }) = (self.tree, self.start);
        if info.launch_mode == LaunchMode::SingleInstance {
            let tasks = tree.single_instances(info.real_name()).map(|record| record.task);
            let tasks = tasks.filter(|task| {
                *activity_type != ActivityType::Home || tree[*task].activity_type == *activity_type
            });
            return tasks
                .max_by_key(|task| tree.height(*task))
                .map(|task| (task, Reason::TaskOfInstance(task)));
        }
        let accept = |task: &Task| {
            (*activity_type == ActivityType::Application || task.activity_type == *activity_type)
                && tree
                    .top_of(task.id)
                    .is_some_and(|top| top.info.launch_mode != LaunchMode::SingleInstance)
        };
        let is_document = self.has(NEW_DOCUMENT);
        if let Some(task) =
            tree.find_task(&TaskKey::made_for(info.real_name(), &intent.data, is_document), accept)
        {
            return Some((task, Reason::TaskMadeForIt(task)));
        }
        if is_document {
            return None;
        }
        let affinity = Affinity::of(info, *uid)?;
        tree.find_task(&TaskKey::Affinity(affinity), accept)
            .map(|task| (task, Reason::TaskOfAffinity(task)))
    }

    /// A singleInstance activity that joins its caller's task stays the only instance.
    fn drop_other_instance(&mut self) -> Option<Reason> {
        let task = self
            .open_task()
            .filter(|task| self.source().is_some_and(|source| source.task == task.id))?;
        let instances = self.tree.single_instances(self.start.info.real_name());
        let other = instances
            .max_by_key(|record| self.tree.height(record.task))
            .filter(|record| record.task != task.id)?;
        self.plan.finish.push(other.id);
        Some(Reason::OtherInstanceFinished(other.task))
    }

    fn bring_task_forward(&mut self) -> Option<Reason> {
        let task = self.open_task()?.id;
        self.plan.moved = self.focused_top().is_none_or(|top| top.task != task);
        if !self.plan.moved {
            return None;
        }
        self.plan.flags |= BROUGHT_TO_FRONT;
        Some(Reason::BroughtForward(task))
    }
}

/// The place in the task.
impl Planner<'_> {
    fn is_not_needed(&self) -> bool {
        let asker = || self.source().or_else(|| self.focused_top());
        self.start.only_if_needed && asker().is_some_and(|asker| self.is_instance(asker))
    }

    fn return_if_not_needed(&mut self) -> Option<Reason> {
        if self.open_task().is_none() || !self.is_not_needed() {
            return None;
        }
        self.settle(Outcome::Return, Reason::NotNeeded)
    }

    fn reset_task(&mut self) -> Option<Reason> {
        if !self.plan.found || !self.has(RESET_TASK_IF_NEEDED) {
            return None;
        }
        let task = self.open_task()?;
        let reset = Reset::of_task(self.tree, task.id, &self.start.info);
        self.plan.reset.insert(reset).reason()
    }

    fn place_in_task(&mut self) -> Option<Reason> {
        let task = self.open_task()?;
        let keeps_one_per_task =
            !matches!(self.start.info.launch_mode, LaunchMode::Standard | LaunchMode::SingleTop);
        if self.has(NEW_TASK | CLEAR_TASK) {
            let all: Vec<_> = self.activities(task.id).map(|record| record.id).collect();
            self.plan.finish.extend(all);
            Some(Reason::TaskCleared)
        } else if self.has(CLEAR_TOP) || self.is_into_existing_document() || keeps_one_per_task {
            self.clear_top(task.id)
        } else if self.has(REORDER_TO_FRONT) {
            let Some(instance) = self.activities(task.id).find(|record| self.is_instance(record))
            else {
                return Some(Reason::NoInstanceInTask);
            };
            self.settle(Outcome::Reorder(instance.id), Reason::Reordered(instance.id))
        } else if task.identity.component == *self.start.info.real_name() {
            self.start_root_again(task)
        } else if self.plan.reset.is_some() {
            self.settle(Outcome::Front, Reason::ResetOnly)
        } else if self.plan.found {
            Some(Reason::NotTheRoot)
        } else {
            None
        }
    }

    fn clear_top(&mut self, task: TaskId) -> Option<Reason> {
        let Some(instance) = self.activities(task).find(|record| self.is_instance(record)) else {
            return Some(Reason::NoInstanceInTask);
        };
        let above: Vec<_> = self
            .activities(task)
            .map(|record| record.id)
            .take_while(|id| *id != instance.id)
            .collect();
        self.plan.finish.extend(&above);
        if instance.info.launch_mode == LaunchMode::Standard
            && !self.has(SINGLE_TOP)
            && !self.is_into_existing_document()
        {
            self.plan.finish.push(instance.id);
            return Some(Reason::ClearedAndReplaced(instance.id, above.len()));
        }
        self.settle(Outcome::Deliver(instance.id), Reason::ClearedDownTo(instance.id, above.len()))
    }

    /// The target is the activity that the task was made for.
    fn start_root_again(&mut self, task: &Task) -> Option<Reason> {
        let top = self.activities(task.id).next().filter(|top| self.is_instance(top));
        match top {
            Some(top) if self.is_single_top() && self.plan.result_to.is_none() => {
                self.settle(Outcome::Deliver(top.id), Reason::SingleTop(top.id))
            }
            _ if !self.plan.found => None,
            _ if task.identity.has_same_filter(&self.start.intent) => {
                self.settle(Outcome::Front, Reason::SameIntent)
            }
            _ => Some(Reason::DifferentIntent),
        }
    }

    /// The last decision. It applies even if the activity was to get a new task.
    fn deliver_to_single_top(&mut self) -> Option<Reason> {
        if self.plan.outcome != Outcome::Create || !self.is_single_top() {
            return None;
        }
        let top = match self.open_task() {
            Some(task) => self.activities(task.id).find(|record| self.counts_as_top(record)),
            None => self.focused_top(),
        };
        let top = top.filter(|top| {
            self.is_instance(top) && top.is_launched() && !self.plan.finish.contains(&top.id)
        })?;
        (self.plan.task, self.plan.moved) = (Some(top.task), false);
        if self.is_not_needed() {
            return self.settle(Outcome::Return, Reason::NotNeeded);
        }
        self.plan.canceled = self.plan.canceled.or(self.plan.result_to.take());
        self.settle(Outcome::Deliver(top.id), Reason::SingleTop(top.id))
    }
}
