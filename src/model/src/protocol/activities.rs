//! Calls and messages about activities.
//!
//! The server decides which state an activity is to be in, and the app walks there through the
//! callbacks that lie between. Only the resumed activity is ever top-resumed, so the app derives
//! onTopResumedActivityChanged itself: true after the onResume of a [`ActivityMessage::Resume`],
//! false before the next onPause.

use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::{ActivityId, Bundle, ComponentName, Configuration, Intent, StackId, TaskId, WaitId};

/// The result of an activity that set none, or that could not run.
pub const RESULT_CANCELED: i32 = 0;
/// The usual result of an activity that did its job.
pub const RESULT_OK: i32 = -1;

/// The stack of the home and recents activities.
pub const HOME_STACK: StackId = StackId(0);

/// Android's codes of the keys that the system acts on. Any other goes to the resumed activity.
pub mod keys {
    /// Goes home.
    pub const HOME: i32 = 3;
    /// Goes to the resumed activity, as onBackPressed.
    pub const BACK: i32 = 4;
    /// Puts the device to sleep, or wakes it.
    pub const POWER: i32 = 26;
    /// Shows the recents activity. Pressed there, it switches to the task before the last.
    pub const APP_SWITCH: i32 = 187;
    /// Puts the device to sleep.
    pub const SLEEP: i32 = 223;
    /// Wakes the device.
    pub const WAKEUP: i32 = 224;
}

/// What the server tells a process about activities.
///
/// A message with a `sequence` is answered by one report that repeats it, even if the activity
/// skipped the callback because it is finishing. One that names an unknown token is only answered.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[allow(missing_docs)] // The variant's comment covers its fields.
pub enum ActivityMessage {
    /// Create the activity: onCreate, and no more. A `Resume` or `Pause` follows.
    Launch(Box<LaunchActivity>),
    /// Take the activity down through onPause, onStop, onSaveInstanceState and onDestroy as far as
    /// they are due, and call onCreate of a new instance with the saved state. A `Resume` or
    /// `Pause` follows.
    Relaunch { token: ActivityId, configuration: Configuration },
    /// Make a stopped activity visible: onRestart and onStart.
    Start(ActivityId),
    /// Walk to onResume, unless it is there. Answered by `activity_resumed`.
    Resume { token: ActivityId, sequence: u64 },
    /// Walk to onPause; from onCreate, that leads through onResume. With `user_leaving`,
    /// onUserLeaveHint comes first. Answered by `activity_paused`.
    Pause { token: ActivityId, sequence: u64, user_leaving: bool, finishing: bool },
    /// Walk to onStop, and save the state. Answered by `activity_stopped`.
    Stop { token: ActivityId, sequence: u64 },
    /// Walk to onDestroy, saving nothing. Answered by `activity_destroyed`.
    Destroy { token: ActivityId, sequence: u64 },
    /// Call onNewIntent, after pausing a resumed activity or starting one that is created or
    /// stopped. A `Resume` follows.
    NewIntent { token: ActivityId, intent: Box<Intent> },
    /// Call onActivityResult, in the same way as onNewIntent.
    Result { token: ActivityId, result: Box<ActivityResult> },
    /// Call onConfigurationChanged of the activity, or without a token that of the Application.
    ConfigurationChanged { token: Option<ActivityId>, configuration: Configuration },
    /// A key for the resumed activity. Answered by `key_handled`.
    Key { token: ActivityId, sequence: u64, code: i32 },
    /// `dumpsys activity top` asks the activity to describe itself. Answered by `activity_dumped`.
    Dump { token: ActivityId, sequence: u64 },
    /// Answers a start that asked to wait and did not fail at once.
    StartFinished { wait: WaitId, result: WaitResult },
}

/// What a process needs to create an activity.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LaunchActivity {
    /// Names the activity in all later messages and calls.
    pub token: ActivityId,
    /// The class to create; for an alias, its target.
    pub component: ComponentName,
    /// The intent that started it.
    pub intent: Intent,
    /// What an earlier instance saved before its process died.
    pub saved_state: Option<Bundle>,
    /// The device configuration.
    pub configuration: Configuration,
}

/// What an activity that was started for a result hands back.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ActivityResult {
    /// The code that the start was made with.
    pub request_code: i32,
    /// [`RESULT_OK`], [`RESULT_CANCELED`], or a code of the app's own.
    pub result_code: i32,
    /// The rest of the answer.
    pub data: Option<Intent>,
}

/// A call to start an activity.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct StartRequest {
    /// What to start.
    pub intent: Intent,
    /// The type of the intent's `content:` URI, which the caller has asked its provider for.
    pub resolved_type: Option<String>,
    /// The activity that makes the start: the caller's own, or for root and the shell any, whose
    /// identity the start then has. Without one, NEW_TASK is implied.
    pub source: Option<ActivityId>,
    /// Asks for a result, to be delivered to `source` with this code. It is not negative.
    pub request_code: Option<i32>,
    /// Return [`StartCode::ReturnIntentToCaller`] in place of delivering the intent to `source`.
    pub only_if_needed: bool,
    /// Asks for [`ActivityMessage::StartFinished`]. The caller must have attached.
    pub wait: Option<WaitId>,
}

impl StartRequest {
    /// A start from outside any activity.
    pub fn new(intent: Intent) -> Self {
        Self { intent, ..Self::default() }
    }
}

/// How a start ended. The numbers are Android's `START_` values.
///
/// A start that lacks a permission fails with a security error instead, as on Android.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum StartCode {
    /// A new activity was made.
    Success = 0,
    /// The start was only if needed, and the caller can handle the intent itself.
    ReturnIntentToCaller = 1,
    /// No activity was made; an existing task came to the front.
    TaskToFront = 2,
    /// No activity was made; one on top got the intent, or was already there.
    DeliveredToTop = 3,
    /// No activity matches the intent, or several match equally.
    IntentNotResolved = -91,
    /// The component is not installed, or is disabled.
    ClassNotFound = -92,
    /// The start both forwards a result and asks for one.
    ForwardAndRequestConflict = -93,
}

impl StartCode {
    /// Whether nothing was started, moved or delivered because the request was wrong.
    pub fn is_error(self) -> bool {
        (self as i32) < 0
    }
}

/// The immediate answer to a [`StartRequest`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct StartResult {
    /// How it ended.
    pub code: StartCode,
    /// The activity that was made, or else the top of the task that was used.
    pub activity: Option<ActivityId>,
    /// That activity's task.
    pub task: Option<TaskId>,
    /// With [`StartCode::IntentNotResolved`], the activities that match equally well, if any.
    pub candidates: Vec<ComponentName>,
}

impl From<StartCode> for StartResult {
    fn from(code: StartCode) -> Self {
        Self { code, activity: None, task: None, candidates: Vec::new() }
    }
}

/// How much a start had to do. The numbers are Android's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum LaunchState {
    /// Nothing new came into view.
    Unknown = 0,
    /// The process had to be started.
    Cold = 1,
    /// The activity had to be created.
    Warm = 2,
    /// The activity only had to be resumed.
    Hot = 3,
    /// The activity had to be recreated for a new configuration.
    Relaunch = 4,
}

impl fmt::Display for LaunchState {
    /// As `am start -W` prints it.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Unknown => "UNKNOWN (0)",
            Self::Cold => "COLD",
            Self::Warm => "WARM",
            Self::Hot => "HOT",
            Self::Relaunch => "RELAUNCH",
        })
    }
}

/// The end of a start that was waited for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct WaitResult {
    /// Whether the activity did not report being resumed within `timeout.launch`.
    pub timed_out: bool,
    /// Why the activity will never be resumed, such as how its process died.
    pub failure: Option<String>,
    /// How much had to be done.
    pub launch_state: LaunchState,
    /// The activity that came up: the one started, or one that it handed on to at once.
    pub component: ComponentName,
    /// From the start to the report of being resumed. Zero if nothing new came into view, and
    /// absent after a timeout or a failure.
    pub total_time: Option<Duration>,
}

/// What an activity or task is for. The numbers are Android's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ActivityType {
    /// An app.
    Application = 1,
    /// The launcher.
    Home = 2,
    /// The list of recent tasks.
    Recents = 3,
}

/// A running or recent task.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TaskInfo {
    /// The task.
    pub id: TaskId,
    /// Absent for a recent task with no activity left.
    pub stack: Option<StackId>,
    /// What it is for.
    pub activity_type: ActivityType,
    /// The intent that reopens it, without extras.
    pub base_intent: Intent,
    /// Its root activity.
    pub base_activity: Option<ComponentName>,
    /// Its top activity.
    pub top_activity: Option<ComponentName>,
    /// How many activities it has that are not finishing.
    pub activity_count: usize,
    /// Whether any of them can be seen.
    pub visible: bool,
}

/// A stack of tasks.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct StackInfo {
    /// The stack.
    pub id: StackId,
    /// Whether the top activity is in it.
    pub focused: bool,
    /// Its tasks, front first.
    pub tasks: Vec<TaskInfo>,
}
