//! Stacks, their tasks and their activities, with the indexes that spare a start from scanning
//! them.
//!
//! As on Android 14, an app's task has a stack to itself unless it is put in a created one, so the
//! order of the stacks is the order in which Back returns to tasks.

use std::collections::BTreeMap;
use std::sync::Arc;

use amsd_model::intent::flags;
use amsd_model::protocol::{ActivityType, HOME_STACK};
use amsd_model::{ActivityId, ComponentName, LaunchMode, StackId, TaskId};
use serde::{Deserialize, Serialize};

use super::index::Index;
use super::record::{ActivityRecord, Affinity};
use super::task::{Task, TaskIdentity, TaskKey};
use crate::id_source::IdSource;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Stack {
    /// Higher is further forward.
    pub z: i64,
    /// Back first.
    pub tasks: Vec<TaskId>,
    /// Whether `createStack` made it. Such a stack stays when it is empty, and takes new tasks
    /// while it has the focus.
    pub created: bool,
}

/// One end of a list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum End {
    Front,
    Back,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Indexes {
    tasks: Index<TaskKey, TaskId>,
    single_instances: Index<ComponentName, ActivityId>,
    reparentable: Index<Affinity, ActivityId>,
}

impl Indexes {
    fn add_task(&mut self, task: &Task) {
        for key in task.keys() {
            self.tasks.insert(key, task.id);
        }
    }

    fn remove_task(&mut self, task: &Task) {
        for key in task.keys() {
            self.tasks.remove(&key, task.id);
        }
    }

    fn add_activity(&mut self, record: &ActivityRecord) {
        if record.info.launch_mode == LaunchMode::SingleInstance {
            self.single_instances.insert(record.component().clone(), record.id);
        }
        if record.info.allow_task_reparenting {
            if let Some(affinity) = record.affinity() {
                self.reparentable.insert(affinity, record.id);
            }
        }
    }

    fn remove_activity(&mut self, record: &ActivityRecord) {
        self.single_instances.remove(record.component(), record.id);
        if let Some(affinity) = record.affinity() {
            self.reparentable.remove(&affinity, record.id);
        }
    }
}

/// What Android keeps under its RootWindowContainer.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct TaskTree {
    pub stacks: BTreeMap<StackId, Stack>,
    pub tasks: BTreeMap<TaskId, Task>,
    /// Boxed, so that the map's nodes stay small.
    pub records: BTreeMap<ActivityId, Box<ActivityRecord>>,
    pub task_ids: IdSource<TaskId>,
    pub activity_ids: IdSource<ActivityId>,
    pub stack_ids: IdSource<StackId>,
    order: BTreeMap<i64, StackId>,
    indexes: Indexes,
}

impl Default for TaskTree {
    fn default() -> Self {
        Self {
            stacks: [(HOME_STACK, Stack::default())].into(),
            tasks: BTreeMap::new(),
            records: BTreeMap::new(),
            task_ids: IdSource::default(),
            activity_ids: IdSource::default(),
            stack_ids: IdSource::default(),
            order: [(0, HOME_STACK)].into(),
            indexes: Indexes::default(),
        }
    }
}

/// Gives `tree[id]` for ids that come from the tree itself. An id from a caller is looked up first.
macro_rules! index_by_id {
    ($($id:ty => $map:ident: $output:ty,)*) => {$(
        impl std::ops::Index<$id> for TaskTree {
            type Output = $output;

            fn index(&self, id: $id) -> &$output {
                &self.$map[&id]
            }
        }

        impl std::ops::IndexMut<$id> for TaskTree {
            fn index_mut(&mut self, id: $id) -> &mut $output {
                self.$map.get_mut(&id).expect("the id comes from the tree")
            }
        }
    )*};
}

index_by_id! {
    StackId => stacks: Stack,
    TaskId => tasks: Task,
    ActivityId => records: ActivityRecord,
}

/// Questions. Lists run front first and top first.
impl TaskTree {
    pub fn get(&self, activity: ActivityId) -> Option<&ActivityRecord> {
        self.records.get(&activity).map(Box::as_ref)
    }

    pub fn stacks(&self) -> impl DoubleEndedIterator<Item = StackId> + '_ {
        self.order.values().rev().copied()
    }

    pub fn tasks_of(&self, stack: StackId) -> impl DoubleEndedIterator<Item = &Task> {
        self[stack].tasks.iter().rev().map(|task| &self[*task])
    }

    pub fn tasks(&self) -> impl DoubleEndedIterator<Item = &Task> {
        self.stacks().flat_map(|stack| self.tasks_of(stack))
    }

    /// The activities of `task` that are not finishing.
    pub fn non_finishing(&self, task: TaskId) -> impl DoubleEndedIterator<Item = &ActivityRecord> {
        self[task].activities.iter().rev().map(|id| &self[*id]).filter(|record| !record.finishing)
    }

    /// All activities that are not finishing.
    pub fn all_non_finishing(&self) -> impl Iterator<Item = &ActivityRecord> {
        self.tasks().flat_map(|task| self.non_finishing(task.id))
    }

    pub fn top(&self) -> Option<&ActivityRecord> {
        self.all_non_finishing().next()
    }

    pub fn top_of(&self, task: TaskId) -> Option<&ActivityRecord> {
        self.non_finishing(task).next()
    }

    /// The lowest activity of `task` that does not relinquish the task to the one above.
    pub fn root_of(&self, task: TaskId) -> Option<&ActivityRecord> {
        let mut upwards = self.non_finishing(task).rev();
        let mut root = upwards.next()?;
        while root.info.relinquish_task_identity {
            match upwards.next() {
                Some(above) if above.uid == root.uid => root = above,
                _ => break,
            }
        }
        Some(root)
    }

    pub fn is_root(&self, record: &ActivityRecord) -> bool {
        self.root_of(record.task).is_some_and(|root| root.id == record.id)
    }

    pub fn top_of_stack(&self, stack: StackId) -> Option<&ActivityRecord> {
        self.tasks_of(stack).find_map(|task| self.top_of(task.id))
    }

    /// The front stack, leaving out those that are only waiting for their activities to be
    /// destroyed.
    pub fn focused_stack(&self) -> StackId {
        let stays = |stack: StackId| stack == HOME_STACK || self[stack].created;
        let mut stacks = self.stacks();
        stacks
            .find(|stack| stays(*stack) || self.top_of_stack(*stack).is_some())
            .unwrap_or(HOME_STACK)
    }

    /// Whether nothing is left in front of the home stack, or in it.
    pub fn lacks_home(&self) -> bool {
        let mut in_front =
            self.stacks().take_while(|stack| *stack != HOME_STACK).chain([HOME_STACK]);
        in_front.all(|stack| self.top_of_stack(stack).is_none())
    }

    pub fn home_task(&self) -> Option<TaskId> {
        let mut tasks = self.tasks_of(HOME_STACK);
        tasks.find(|task| task.activity_type == ActivityType::Home).map(|task| task.id)
    }

    /// A number that is higher for a task further forward.
    pub fn height(&self, task: TaskId) -> (i64, Option<usize>) {
        let stack = &self[self[task].stack];
        (stack.z, stack.tasks.iter().rposition(|other| *other == task))
    }

    /// The task directly in front of `task`.
    pub fn task_before(&self, task: TaskId) -> Option<TaskId> {
        let stack = &self[self[task].stack];
        let own = stack.tasks.iter().skip_while(|other| **other != task).skip(1);
        let others = self.order.range(stack.z + 1..).flat_map(|(_, stack)| &self[*stack].tasks);
        own.chain(others).next().copied()
    }

    /// The frontmost task with this key that `accept` takes.
    pub fn find_task(&self, key: &TaskKey, accept: impl Fn(&Task) -> bool) -> Option<TaskId> {
        let accepted = self.indexes.tasks.get(key).filter(|task| accept(&self[*task]));
        accepted.max_by_key(|task| self.height(*task))
    }

    /// The non-finishing instances of a singleInstance activity.
    pub fn single_instances(
        &self,
        component: &ComponentName,
    ) -> impl Iterator<Item = &ActivityRecord> {
        let instances = self.indexes.single_instances.get(component).map(|id| &self[id]);
        instances.filter(|record| !record.finishing)
    }

    /// The activities that allow reparenting into a task of this affinity.
    pub fn reparentable(&self, affinity: &Affinity) -> impl Iterator<Item = &ActivityRecord> {
        self.indexes.reparentable.get(affinity).map(|id| &self[id])
    }

    /// Whether the order and the indexes are what the records give.
    pub fn indexes_agree(&self) -> bool {
        let mut indexes = Indexes::default();
        for task in self.tasks.values() {
            indexes.add_task(task);
        }
        for record in self.records.values() {
            indexes.add_activity(record);
        }
        let order: BTreeMap<_, _> = self.stacks.iter().map(|(id, stack)| (stack.z, *id)).collect();
        indexes == self.indexes && order == self.order && order.len() == self.stacks.len()
    }
}

/// Changes to the order of stacks and tasks.
impl TaskTree {
    /// A tree of empty stacks, each given by its id, its z and whether it was created.
    pub fn with_stacks(stacks: impl Iterator<Item = (StackId, i64, bool)>) -> Self {
        let mut tree = Self { stacks: BTreeMap::new(), order: BTreeMap::new(), ..Self::default() };
        for (id, z, created) in stacks {
            tree.stacks.insert(id, Stack { z, tasks: Vec::new(), created });
            tree.order.insert(z, id);
        }
        tree
    }

    fn z_beyond(&self, end: End) -> i64 {
        match end {
            End::Front => self.order.last_key_value().map_or(0, |(z, _)| z + 1),
            End::Back => self.order.first_key_value().map_or(0, |(z, _)| z - 1),
        }
    }

    /// Makes an empty stack at the back.
    pub fn add_stack(&mut self, created: bool) -> StackId {
        let (id, z) = (self.stack_ids.next(), self.z_beyond(End::Back));
        self.stacks.insert(id, Stack { z, tasks: Vec::new(), created });
        self.order.insert(z, id);
        id
    }

    pub fn move_stack(&mut self, stack: StackId, end: End) {
        let z = self.z_beyond(end);
        let old = std::mem::replace(&mut self[stack].z, z);
        self.order.remove(&old);
        self.order.insert(z, stack);
    }

    /// Removes `stack` if nothing keeps it.
    pub fn prune_stack(&mut self, stack: StackId) {
        let Stack { z, ref tasks, created } = self[stack];
        if tasks.is_empty() && !created && stack != HOME_STACK {
            self.order.remove(&z);
            self.stacks.remove(&stack);
        }
    }

    /// Makes an empty task at the back of `stack`. It must be given an activity in the same step.
    pub fn add_task(
        &mut self,
        id: TaskId,
        stack: StackId,
        activity_type: ActivityType,
        identity: TaskIdentity,
    ) {
        self.insert_task(Task {
            id,
            stack,
            activity_type,
            activities: Vec::new(),
            root_affinity: identity.affinity.clone(),
            on_home: identity
                .intent
                .has_flags(flags::ACTIVITY_NEW_TASK | flags::ACTIVITY_TASK_ON_HOME),
            identity: Arc::new(identity),
            has_been_visible: false,
        });
    }

    /// Puts a task that has no activities yet at the back of its stack.
    pub fn insert_task(&mut self, task: Task) {
        self.indexes.add_task(&task);
        self[task.stack].tasks.insert(0, task.id);
        self.tasks.insert(task.id, task);
    }

    /// Puts `task` at one end of `stack`, which itself stays where it is.
    pub fn move_task(&mut self, task: TaskId, stack: StackId, end: End) {
        let old = std::mem::replace(&mut self[task].stack, stack);
        self[old].tasks.retain(|other| *other != task);
        match end {
            End::Front => self[stack].tasks.push(task),
            End::Back => self[stack].tasks.insert(0, task),
        }
        self.prune_stack(old);
    }

    /// Puts `task` behind the next task. If that is in another stack, the two stacks change places,
    /// and the other is returned.
    pub fn move_task_backwards(&mut self, task: TaskId) -> Option<StackId> {
        let stack = self[task].stack;
        if let (_, Some(position @ 1..)) = self.height(task) {
            self[stack].tasks.swap(position, position - 1);
            return None;
        }
        let z = self[stack].z;
        let mut behind = self.order.range(..z).rev().map(|(z, stack)| (*z, *stack));
        let (other_z, other) = behind.find(|(_, other)| self.top_of_stack(*other).is_some())?;
        for (stack, z) in [(stack, other_z), (other, z)] {
            self[stack].z = z;
            self.order.insert(z, stack);
        }
        Some(other)
    }

    pub fn remove_task(&mut self, task: TaskId) -> Option<Task> {
        let removed = self.tasks.remove(&task)?;
        self.indexes.remove_task(&removed);
        self[removed.stack].tasks.retain(|other| *other != task);
        self.prune_stack(removed.stack);
        Some(removed)
    }
}

/// Changes to the activities of a task. A task that is left empty is for the caller to remove.
impl TaskTree {
    /// Puts a new activity on top of its task.
    pub fn add_activity(&mut self, record: ActivityRecord) {
        self.indexes.add_activity(&record);
        self[record.task].activities.push(record.id);
        self.records.insert(record.id, Box::new(record));
    }

    /// Moves `activity` to the top (the front) or the bottom of `task`, which may be its own.
    pub fn move_activity(&mut self, activity: ActivityId, task: TaskId, end: End) {
        let old = std::mem::replace(&mut self[activity].task, task);
        self.unlink(old, activity);
        match end {
            End::Front => self[task].activities.push(activity),
            End::Back => self[task].activities.insert(0, activity),
        }
    }

    pub fn remove_activity(&mut self, activity: ActivityId) -> Option<Box<ActivityRecord>> {
        let record = self.records.remove(&activity)?;
        self.indexes.remove_activity(&record);
        self.unlink(record.task, activity);
        Some(record)
    }

    fn unlink(&mut self, task: TaskId, activity: ActivityId) {
        let activities = &mut self[task].activities;
        // From the top, where nearly all removals are.
        if let Some(position) = activities.iter().rposition(|other| *other == activity) {
            activities.remove(position);
        }
    }

    pub fn set_identity(&mut self, task: TaskId, identity: TaskIdentity) {
        self.indexes.remove_task(&self.tasks[&task]);
        self[task].identity = Arc::new(identity);
        self.indexes.add_task(&self.tasks[&task]);
    }
}
