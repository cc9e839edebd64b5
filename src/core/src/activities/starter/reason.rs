//! Why a start lands where it does: data while it runs, and sentences for whoever asks.

use std::fmt;

use amsd_model::{ActivityId, LaunchMode, TaskId};
use serde::{Deserialize, Serialize};

/// The reason for one decision. Its sentence below says what it means.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Reason {
    SingleIsNoDocument,
    DeclaredDocument,
    NeverDocument,
    AlwaysNewDocument,
    ResultCanceledByNewTask,
    NewTaskForLaunchMode(LaunchMode),
    NewTaskForDocument,
    NewTaskWithoutSource,
    NewTaskFromSingleInstance,

    SourceTask(TaskId),
    SourceTaskForResult(TaskId),
    MultipleTask,
    NoTaskFound,
    TaskHasOtherRoot(TaskId),
    TaskOfInstance(TaskId),
    TaskMadeForIt(TaskId),
    TaskOfAffinity(TaskId),
    Reopened(TaskId),
    OtherInstanceFinished(TaskId),
    BroughtForward(TaskId),

    NotNeeded,
    Reset {
        incoming: usize,
        outgoing: usize,
        finished: usize,
    },
    ResetOnly,
    TaskCleared,
    NoInstanceInTask,
    /// The instance, and how many activities were above it.
    ClearedDownTo(ActivityId, usize),
    ClearedAndReplaced(ActivityId, usize),
    Reordered(ActivityId),
    SingleTop(ActivityId),
    SameIntent,
    DifferentIntent,
    NotTheRoot,
}

/// The value of `android:launchMode`.
pub(in crate::activities) fn launch_mode_name(mode: LaunchMode) -> &'static str {
    match mode {
        LaunchMode::Standard => "standard",
        LaunchMode::SingleTop => "singleTop",
        LaunchMode::SingleTask => "singleTask",
        LaunchMode::SingleInstance => "singleInstance",
        LaunchMode::SingleInstancePerTask => "singleInstancePerTask",
    }
}

impl fmt::Display for Reason {
    #[rustfmt::skip]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::SingleIsNoDocument => write!(f, "NEW_DOCUMENT and MULTIPLE_TASK are dropped, because the activity is singleTask or singleInstance."),
            Self::DeclaredDocument => write!(f, "NEW_DOCUMENT is added, because of the activity's documentLaunchMode."),
            Self::NeverDocument => write!(f, "NEW_DOCUMENT and MULTIPLE_TASK are dropped, because the activity's documentLaunchMode is never."),
            Self::AlwaysNewDocument => write!(f, "MULTIPLE_TASK is added, because the activity's documentLaunchMode is always."),
            Self::ResultCanceledByNewTask => write!(f, "The caller gets RESULT_CANCELED at once, because a start with NEW_TASK returns no result."),
            Self::NewTaskForLaunchMode(mode) => write!(f, "NEW_TASK is added, because the activity is {}.", launch_mode_name(mode)),
            Self::NewTaskForDocument => write!(f, "NEW_TASK is added, because a document has a task of its own."),
            Self::NewTaskWithoutSource => write!(f, "NEW_TASK is added, because the start does not come from an activity."),
            Self::NewTaskFromSingleInstance => write!(f, "NEW_TASK is added, because the caller is singleInstance and shares its task with nobody."),

            Self::SourceTask(task) => write!(f, "It stays in the caller's task {task}, because NEW_TASK is not set."),
            Self::SourceTaskForResult(task) => write!(f, "It stays in the caller's task {task} all the same, because the caller waits for a result."),
            Self::MultipleTask => write!(f, "No running task is looked for, because MULTIPLE_TASK is set."),
            Self::NoTaskFound => write!(f, "No running task suits it: none was made for it, and none that it may join has its affinity."),
            Self::TaskHasOtherRoot(task) => write!(f, "Task {task} is passed over, because a singleInstancePerTask activity must be the root of its task."),
            Self::TaskOfInstance(task) => write!(f, "Task {task} is chosen, because it holds the activity's single instance."),
            Self::TaskMadeForIt(task) => write!(f, "Task {task} is chosen, because it was made for this activity (and, for a document, this data)."),
            Self::TaskOfAffinity(task) => write!(f, "Task {task} is chosen, because it has the activity's taskAffinity."),
            Self::Reopened(task) => write!(f, "The recent task {task} has no activity left, so it is started again with its first intent."),
            Self::OtherInstanceFinished(task) => write!(f, "The instance in task {task} is finished, because a singleInstance activity exists only once."),
            Self::BroughtForward(task) => write!(f, "Task {task} comes to the front."),

            Self::NotNeeded => write!(f, "The start is only if needed, and the caller is that very activity."),
            Self::Reset { incoming, outgoing, finished } => write!(f, "RESET_TASK_IF_NEEDED resets the task. Activities reparented into it: {incoming}; out of it: {outgoing}; finished: {finished}."),
            Self::ResetOnly => write!(f, "The activity is not the task's root, and with RESET_TASK_IF_NEEDED such a start adds nothing."),
            Self::TaskCleared => write!(f, "CLEAR_TASK finishes every activity of the task."),
            Self::NoInstanceInTask => write!(f, "The task has no instance of the activity to go back to."),
            Self::ClearedDownTo(activity, 0) => write!(f, "Its instance #{activity} is on top of the task, and gets the intent in onNewIntent."),
            Self::ClearedDownTo(activity, above) => write!(f, "Its instance #{activity} gets the intent in onNewIntent, and what is above it is finished ({above} in all)."),
            Self::ClearedAndReplaced(activity, above) => write!(f, "CLEAR_TOP finishes its instance #{activity}, which is standard and not asked to be SINGLE_TOP, and the {above} above it."),
            Self::Reordered(activity) => write!(f, "REORDER_TO_FRONT moves its instance #{activity} to the top, where it gets the intent in onNewIntent."),
            Self::SingleTop(activity) => write!(f, "Its instance #{activity} is on top and the start is singleTop, so that one gets the intent in onNewIntent."),
            Self::SameIntent => write!(f, "The intent equals the one that the task was started with, so nothing is added."),
            Self::DifferentIntent => write!(f, "The intent differs from the one that the task was started with, so another instance goes on top."),
            Self::NotTheRoot => write!(f, "The activity is not the one that the task was made for, so it goes on top."),
        }
    }
}
