//! Stacks, tasks and activities.

use std::sync::Arc;
use std::time::Duration;

use amsd_model::protocol::{ActivityResult, ActivityType, LaunchState};
use amsd_model::{
    ActivityId, Bundle, ComponentName, Configuration, Intent, ProcessId, StackId, TaskId, Uid,
    WaitId,
};
use serde::{Deserialize, Serialize};

use crate::Charge;

#[derive(Clone, Serialize, Deserialize)]
pub struct Activities {
    pub last_stack_id: StackId,
    pub last_task_id: TaskId,
    pub last_activity_id: ActivityId,
    pub stacks: Vec<Stack>,
    pub resumed: Option<ActivityId>,
    pub pausing: Option<ActivityId>,
    pub top: Option<ActivityId>,
    pub visible: Vec<ActivityId>,
    pub stopping: Vec<ActivityId>,
    pub awaited: Vec<(ActivityId, Report)>,
    pub user_leaving: bool,
    pub focused_stack: StackId,
    pub last_focused_stack: Option<StackId>,
    pub sleeping: bool,
    pub configuration: Configuration,
    pub home: Home,
    pub home_process: Option<ProcessId>,
    pub keys: Keys,
    /// Latest first.
    pub recents: Vec<RecentTask>,
    pub waiters: Vec<Waiter>,
    pub window_manager_registered: bool,
    #[serde(default)]
    pub window_manager_registrants: Vec<(amsd_model::Pid, Duration)>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Stack {
    pub id: StackId,
    /// Higher is further forward.
    pub z: i64,
    pub created: bool,
    /// Back first.
    pub tasks: Vec<Task>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Task {
    pub id: TaskId,
    pub activity_type: ActivityType,
    pub identity: TaskIdentity,
    pub root_affinity: Option<Affinity>,
    pub on_home: bool,
    pub has_been_visible: bool,
    /// Root first.
    pub activities: Vec<Activity>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct TaskIdentity {
    pub intent: Intent,
    pub component: ComponentName,
    pub uid: Uid,
    pub affinity: Option<Affinity>,
    pub auto_remove: bool,
    pub relinquishes: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Affinity {
    pub uid: Uid,
    pub name: Arc<str>,
    pub only_for: Option<Arc<str>>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Activity {
    pub id: ActivityId,
    /// The activity or alias in the manifest.
    pub name: ComponentName,
    pub uid: Uid,
    pub intent: Charged<Intent>,
    pub activity_type: ActivityType,
    pub launched_from_uid: Uid,
    pub launched_from_home: bool,
    /// Who gets its result, and with which request code.
    pub result_to: Option<(ActivityId, i32)>,
    pub translucent: bool,
    pub state: ActivityState,
    pub finishing: bool,
    pub host: Option<HostProcess>,
    pub configuration: Configuration,
    pub requested: u64,
    pub reported: u64,
    pub restorable: bool,
    pub saved_state: Option<Charged<Bundle>>,
    pub launch_count: u32,
    pub last_launch: Duration,
    pub new_intents: Vec<Charged<Intent>>,
    pub results: Vec<Charged<ActivityResult>>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Charged<T> {
    pub value: T,
    pub charge: Charge,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum ActivityState {
    Initializing,
    Started,
    Resumed,
    Pausing,
    Paused,
    Stopping,
    Stopped,
    Finishing,
    Destroying,
    Destroyed,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Report {
    Resumed,
    Paused,
    Stopped,
    Destroyed,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct HostProcess {
    pub process: ProcessId,
    pub cold: bool,
    pub has_run: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Home {
    pub wanted: bool,
    pub booted: bool,
    pub failures: u32,
    pub last_failure: Duration,
    #[serde(default)]
    pub failures_since_resume: Option<u32>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Keys {
    pub queue: Vec<i32>,
    pub in_flight: Vec<SentKey>,
    pub sent: u64,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct SentKey {
    pub activity: ActivityId,
    pub sequence: u64,
    pub code: i32,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct RecentTask {
    pub id: TaskId,
    pub identity: TaskIdentity,
    pub process: Option<ProcessId>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Waiter {
    pub process: ProcessId,
    pub wait: WaitId,
    pub began: Duration,
    pub target: ActivityId,
    pub component: ComponentName,
    pub launch_state: LaunchState,
}
