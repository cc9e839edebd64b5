//! What the window manager is told. While none is registered, no event is built.

use std::time::Duration;

use amsd_model::intent::flags;
use amsd_model::protocol::{Transition, WindowEvent};
use amsd_model::{ActivityId, Error, Pid, Result, StackId, TaskId};
use serde::{Deserialize, Serialize};

use super::tree::TaskTree;
use crate::effect::Effect;
use crate::env::Env;

/// How many replaced window managers are remembered.
const MAX_REGISTRANTS: usize = 32;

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
    /// The processes that have registered, and when each last asked to. The present one is last.
    pub registrants: Vec<(Pid, Duration)>,
}

impl WindowManagerLink {
    /// Decides whether `pid` becomes the window manager.
    ///
    /// A window manager is not told that it has been replaced, so it registers again after a
    /// `takeover`, just as the present one does. That one call is refused.
    pub fn claim(&mut self, pid: Pid, now: Duration, takeover: Option<Duration>) -> Result<()> {
        if let Some(index) = self.registrants.iter().position(|(known, _)| *known == pid) {
            let replaced = index + 1 < self.registrants.len();
            let asked = &mut self.registrants[index].1;
            if replaced && takeover.is_some_and(|takeover| *asked < takeover) {
                *asked = now;
                return Err(Error::illegal_state(
                    "another window manager has replaced this one; register once more to replace it",
                ));
            }
            self.registrants.remove(index);
        } else if self.registrants.len() == MAX_REGISTRANTS {
            self.registrants.remove(0);
        }
        self.registrants.push((pid, now));
        Ok(())
    }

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
