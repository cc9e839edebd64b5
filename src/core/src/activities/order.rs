//! Moves tasks, and keeps their identity, the recent tasks and the window manager in step.

use amsd_model::protocol::{ActivityType, Transition, WindowEvent, HOME_STACK};
use amsd_model::{StackId, TaskId};

use super::task::Identity;
use super::tree::End;
use crate::Core;

impl Core {
    /// Brings `task` and its stack forward.
    pub(super) fn bring_to_front(&mut self, task: TaskId) {
        let tree = &self.activities.tree;
        let leaves_recents =
            tree.top().is_some_and(|top| top.activity_type == ActivityType::Recents);
        if tree[task].stack != HOME_STACK && (tree[task].on_home || leaves_recents) {
            self.bring_home_to_front();
        }
        self.move_with_stack(task, End::Front);
    }

    pub(super) fn bring_home_to_front(&mut self) {
        let tree = &mut self.activities.tree;
        if let Some(home) = tree.home_task() {
            tree.move_task(home, HOME_STACK, End::Front);
        }
        tree.move_stack(HOME_STACK, End::Front);
        self.stack_moved(HOME_STACK);
    }

    pub(super) fn send_to_back(&mut self, task: TaskId) {
        if self.activities.tree.top().is_some_and(|top| top.task == task) {
            self.announce_transition(Transition::TaskToBack, 0);
        }
        self.move_with_stack(task, End::Back);
    }

    fn move_with_stack(&mut self, task: TaskId, end: End) {
        let stack = self.activities.tree[task].stack;
        self.activities.tree.move_task(task, stack, end);
        self.activities.tree.move_stack(stack, end);
        self.stack_moved(stack);
    }

    /// `stack`, or a task in it, has a new place.
    pub(super) fn stack_moved(&mut self, stack: StackId) {
        self.activities.changed = true;
        self.announce_order(stack);
    }

    /// The activities of `task` have changed: it may be empty, or have a new root to take after.
    pub(super) fn task_changed(&mut self, task: TaskId) {
        self.activities.changed = true;
        let tree = &mut self.activities.tree;
        if tree[task].activities.is_empty() {
            if let Some(removed) = tree.remove_task(task) {
                self.recent_task_ended(&removed);
                self.tell_window_manager(|_| WindowEvent::TaskRemoved(task));
            }
        } else if let Some(root) =
            tree[task].identity.relinquishes.then(|| tree.root_of(task)).flatten()
        {
            let identity = Identity::of(&root.info, root.uid, &root.intent.value);
            self.offer_identity(task, identity);
        }
    }

    /// Only a task that relinquishes its identity takes another, and only from its own uid.
    pub(super) fn offer_identity(&mut self, task: TaskId, identity: Identity) {
        let old = &self.activities.tree[task].identity;
        if old.relinquishes && old.uid == identity.uid && **old != identity {
            self.activities.tree.set_identity(task, identity);
            self.recent_task_changed(task);
        }
    }
}
