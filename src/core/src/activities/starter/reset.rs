//! RESET_TASK_IF_NEEDED, which a launcher sets: the task finishes what the user should not return
//! to, and activities that allow reparenting go to the task of their affinity.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use amsd_model::intent::flags;
use amsd_model::{ActivityId, ActivityInfo, LaunchMode, TaskId};

use super::reason::Reason;
use crate::activities::record::{ActivityRecord, Affinity};
use crate::activities::tree::TaskTree;

/// What a reset does to a task.
#[derive(Default)]
pub(super) struct Reset {
    /// Activities of other tasks that go on top of it, top first.
    pub incoming: Vec<ActivityId>,
    /// Its activities that leave for a task at the back, top first.
    pub outgoing: Vec<ActivityId>,
    /// Activities, its own or not, that are finished.
    pub finished: BTreeSet<ActivityId>,
    /// The same as `outgoing`, for looking up.
    gone: BTreeSet<ActivityId>,
}

/// The activities of `task` that a reset looks at, top first: those above its root.
fn above_root(tree: &TaskTree, task: TaskId) -> impl Iterator<Item = &ActivityRecord> {
    let root = tree.root_of(task).map(|root| root.id);
    tree.non_finishing(task).take_while(move |record| Some(record.id) != root)
}

impl Reset {
    /// The reset of `task` for a start of `target`.
    pub fn of_task(tree: &TaskTree, task: TaskId, target: &ActivityInfo) -> Self {
        let mut reset = Self::default();
        let affinity = &tree[task].identity.affinity;
        reset.reset_own(tree, task, target.clear_task_on_launch);
        if let Some(affinity) = affinity {
            reset.gather(tree, affinity, Some(task), target.clear_task_on_launch);
        }
        // A singleTop activity that arrives replaces an instance of its class that is on top.
        if let Some(top) = tree.top_of(task) {
            let mut arrivals = reset
                .incoming
                .iter()
                .map(|id| &tree[*id])
                .filter(|record| record.result_to.is_none());
            if arrivals.any(|record| {
                record.info.launch_mode == LaunchMode::SingleTop
                    && record.info.name == top.info.name
            }) {
                reset.finished.insert(top.id);
            }
        }
        reset.gone = reset.outgoing.iter().copied().collect();
        reset
    }

    /// What the reset of a task that has yet to be made would take from the others.
    pub fn of_new_task(tree: &TaskTree, affinity: &Affinity, target: &ActivityInfo) -> Self {
        let mut reset = Self::default();
        reset.gather(tree, affinity, None, target.clear_task_on_launch);
        reset
    }

    pub fn keeps(&self, activity: ActivityId) -> bool {
        !self.finished.contains(&activity) && !self.gone.contains(&activity)
    }

    pub fn reason(&self) -> Option<Reason> {
        let (incoming, outgoing, finished) =
            (self.incoming.len(), self.outgoing.len(), self.finished.len());
        (incoming + outgoing + finished > 0).then_some(Reason::Reset {
            incoming,
            outgoing,
            finished,
        })
    }

    /// Decides on the task's own activities. Those that were started for a result go with the one
    /// below.
    fn reset_own(&mut self, tree: &TaskTree, task: TaskId, clear_all: bool) {
        let (mut seen, mut replying) = (Vec::new(), Vec::new());
        for record in above_root(tree, task) {
            seen.push(record.id);
            let is_foreign = || {
                record
                    .affinity()
                    .is_some_and(|own| Some(&own) != tree[task].identity.affinity.as_ref())
            };
            if record.has_flags(flags::ACTIVITY_CLEAR_WHEN_TASK_RESET) {
                self.finished.extend(seen.drain(..));
                replying.clear();
            } else if record.info.finish_on_task_launch {
                self.finished.extend(replying.drain(..).chain([record.id]));
            } else if record.result_to.is_some() {
                replying.push(record.id);
            } else if record.info.allow_task_reparenting && is_foreign() {
                self.outgoing.push(record.id);
            } else if clear_all {
                self.finished.extend(replying.drain(..).chain([record.id]));
            } else {
                replying.clear();
            }
        }
        self.outgoing.retain(|activity| !self.finished.contains(activity));
    }

    /// Decides on the activities elsewhere that belong to `affinity`. Each takes along those above
    /// it that were started for a result.
    fn gather(
        &mut self,
        tree: &TaskTree,
        affinity: &Affinity,
        own: Option<TaskId>,
        clear_all: bool,
    ) {
        let tasks =
            tree.reparentable(affinity).map(|record| record.task).filter(|task| Some(*task) != own);
        let front_first: BTreeSet<_> =
            tasks.map(|task| (Reverse(tree.height(task)), task)).collect();
        for (_, task) in front_first {
            let mut replying = Vec::new();
            for record in above_root(tree, task) {
                if record.result_to.is_some() {
                    replying.push(record.id);
                } else if record.info.allow_task_reparenting
                    && record.affinity().as_ref() == Some(affinity)
                {
                    let group = replying.drain(..).chain([record.id]);
                    if clear_all || record.info.finish_on_task_launch {
                        self.finished.extend(group);
                    } else {
                        self.incoming.extend(group);
                    }
                }
            }
        }
    }
}
