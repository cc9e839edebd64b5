//! What the window manager is told. While none is registered, no event is built.

use amsd_model::intent::flags;
use amsd_model::protocol::{Transition, WindowEvent};
use amsd_model::{ActivityId, StackId, TaskId};
use serde::{Deserialize, Serialize};

use super::tree::TaskTree;
use crate::effect::Effect;
use crate::env::Env;

pub(super) fn visibility_event(tree: &TaskTree, token: ActivityId, visible: bool) -> WindowEvent {
    let record = &tree[token];
    WindowEvent::Visibility {
        token,
        task: record.task,
        component: record.component().clone(),
        uid: record.uid,
        visible,
    }
}

pub(super) fn task_moved_event(tree: &TaskTree, task: TaskId) -> WindowEvent {
    WindowEvent::TaskMoved { task, stack: tree[task].stack, behind: tree.task_before(task) }
}

/// The core's side of the link to the window manager. The server keeps the Binder object.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct WindowManagerLink {
    pub registered: bool,
}

impl WindowManagerLink {
    pub fn send(&self, env: &mut Env, event: impl FnOnce() -> WindowEvent) {
        if self.registered {
            env.emit(Effect::Window(event()));
        }
    }

    /// Says where each task of `stack` now is.
    pub fn send_order(&self, env: &mut Env, tree: &TaskTree, stack: StackId) {
        if self.registered {
            for task in tree.tasks_of(stack) {
                env.emit(Effect::Window(task_moved_event(tree, task.id)));
            }
        }
    }

    pub fn send_transition(&self, env: &mut Env, kind: Transition, intent_flags: u32) {
        let animated = intent_flags & flags::ACTIVITY_NO_ANIMATION == 0;
        self.send(env, || WindowEvent::Transition { kind, animated });
    }
}
