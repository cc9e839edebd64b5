//! What a window manager is told, so that it can draw what the activity manager has decided.

use serde::{Deserialize, Serialize};

use crate::{ActivityId, ComponentName, StackId, TaskId, Uid};

/// One change to what should be on the screen.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[allow(missing_docs)] // The variant's comment covers its fields.
pub enum WindowEvent {
    /// Forget everything; the present state follows. It is the first event, and comes again if
    /// the window manager was so slow that events were lost.
    Reset,
    /// A task, which may be new, is now directly behind another, or else in front of all.
    TaskMoved { task: TaskId, stack: StackId, behind: Option<TaskId> },
    /// A task has lost its last activity.
    TaskRemoved(TaskId),
    /// An activity has become visible or invisible.
    Visibility {
        token: ActivityId,
        task: TaskId,
        component: ComponentName,
        uid: Uid,
        visible: bool,
    },
    /// The activity that is resumed and gets the keys, if any.
    Focus(Option<ActivityId>),
    /// How the coming changes of visibility came about. NO_ANIMATION turns `animated` off.
    Transition { kind: Transition, animated: bool },
    /// An activity has named the animations of the coming transition.
    OverrideTransition { token: ActivityId, enter: String, exit: String },
    /// The device has gone to sleep, so that nothing is to be shown, or has woken.
    Sleeping(bool),
    /// A message to show over everything. An empty one takes it down.
    BootMessage(String),
}

/// The kinds of [`WindowEvent::Transition`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Transition {
    /// An activity comes on top of the front task.
    ActivityOpen,
    /// The top activity finishes, and its task goes on.
    ActivityClose,
    /// A new task comes to the front.
    TaskOpen,
    /// The last activity of the front task finishes.
    TaskClose,
    /// A task comes to the front.
    TaskToFront,
    /// The front task goes to the back.
    TaskToBack,
}
