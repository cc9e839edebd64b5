//! What the window manager is told. While the seat is empty, none of it is even put together.

use amsd_model::intent::flags;
use amsd_model::protocol::{Caller, Transition, WindowEvent};
use amsd_model::text::truncated;
use amsd_model::{permission, ActivityId, Result, StackId, TaskId};

use super::tree::Tree;
use crate::{Core, Effect};

const MAX_BOOT_MESSAGE: usize = 1024;

fn visibility(tree: &Tree, token: ActivityId, visible: bool) -> WindowEvent {
    let record = &tree[token];
    WindowEvent::Visibility {
        token,
        task: record.task,
        component: record.component().clone(),
        uid: record.uid,
        visible,
    }
}

fn placement(tree: &Tree, task: TaskId) -> WindowEvent {
    WindowEvent::TaskMoved { task, stack: tree[task].stack, behind: tree.task_before(task) }
}

impl Core {
    /// Says whether a window manager has the seat. The server keeps the Binder object.
    pub fn seat_window_manager(&mut self, seated: bool) {
        self.activities.window_manager = seated;
    }

    /// The events that bring a window manager which knows nothing up to date.
    pub fn window_state(&self) -> Vec<WindowEvent> {
        let super::Supervisor { tree, uncovered, resumed, sleeping, .. } = &self.activities;
        let tasks = tree.tasks().map(|task| placement(tree, task.id));
        let visible = uncovered.iter().rev().map(|activity| visibility(tree, *activity, true));
        let last = [WindowEvent::Focus(*resumed), WindowEvent::Sleeping(*sleeping)];
        [WindowEvent::Reset].into_iter().chain(tasks).chain(visible).chain(last).collect()
    }

    /// Has the window manager show a message, or with an empty one, take it down.
    pub fn show_boot_message(&mut self, caller: Caller, message: String) -> Result<()> {
        self.enforce_permission(caller, permission::MANAGE_ACTIVITY_TASKS, "show a boot message")?;
        self.tell_window_manager(|_| {
            WindowEvent::BootMessage(truncated(&message, MAX_BOOT_MESSAGE).to_owned())
        });
        Ok(())
    }

    pub(super) fn tell_window_manager(&mut self, event: impl FnOnce(&Tree) -> WindowEvent) {
        if self.activities.window_manager {
            self.emit(Effect::Window(event(&self.activities.tree)));
        }
    }

    pub(super) fn visibility_changed(&mut self, activity: ActivityId, visible: bool) {
        self.rerank_host(activity);
        self.tell_window_manager(|tree| visibility(tree, activity, visible));
    }

    pub(super) fn announce_order(&mut self, stack: StackId) {
        if self.activities.window_manager {
            for task in self.activities.tree[stack].tasks.clone().into_iter().rev() {
                self.tell_window_manager(|tree| placement(tree, task));
            }
        }
    }

    pub(super) fn announce_transition(&mut self, kind: Transition, intent_flags: u32) {
        let animated = intent_flags & flags::ACTIVITY_NO_ANIMATION == 0;
        self.tell_window_manager(|_| WindowEvent::Transition { kind, animated });
    }
}
