//! One activity, as the server knows it.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use amsd_dump::activity::ActivityLabel;
use amsd_model::intent::flags;
use amsd_model::protocol::{ActivityResult, ActivityType};
use amsd_model::{
    ActivityId, ActivityInfo, Bundle, ComponentName, Configuration, Intent, LaunchMode, ProcessId,
    TaskId, Uid,
};
use serde::{Deserialize, Serialize};

use crate::env::{Charge, Env, Quotas, Subject};

/// A value that counts against the limits of whoever brought it about, so that no app can use up
/// another's share.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Charged<T> {
    pub value: T,
    pub charge: Charge,
}

impl<T> Charged<T> {
    pub fn release(self, quotas: &mut Quotas) -> T {
        quotas.refund(self.charge);
        self.value
    }
}

/// How far an activity has been asked to go. The app may not have got there yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum ActivityState {
    /// It has never been launched.
    Initializing,
    /// It was stopped, and now shows beneath a translucent activity.
    Started,
    Resumed,
    Pausing,
    Paused,
    Stopping,
    Stopped,
    /// It is finished and paused, and is destroyed once the next activity is up.
    Finishing,
    Destroying,
    /// Its process has died. It is launched again when it comes into view.
    Destroyed,
}

impl ActivityState {
    pub fn name(self) -> &'static str {
        match self {
            Self::Initializing => "INITIALIZING",
            Self::Started => "STARTED",
            Self::Resumed => "RESUMED",
            Self::Pausing => "PAUSING",
            Self::Paused => "PAUSED",
            Self::Stopping => "STOPPING",
            Self::Stopped => "STOPPED",
            Self::Finishing => "FINISHING",
            Self::Destroying => "DESTROYING",
            Self::Destroyed => "DESTROYED",
        }
    }
}

/// What an activity says when it has done as asked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Report {
    Resumed,
    Paused,
    Stopped,
    Destroyed,
}

impl Report {
    /// What the activity was asked to do.
    pub fn verb(self) -> &'static str {
        match self {
            Self::Resumed => "resume",
            Self::Paused => "pause",
            Self::Stopped => "stop",
            Self::Destroyed => "destroy",
        }
    }
}

/// The name by which activities gather in a task. Two uids never share one.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Affinity {
    pub uid: Uid,
    pub name: Arc<str>,
    /// The class of a singleInstance activity, which shares its affinity with no other.
    pub only_for: Option<Arc<str>>,
}

impl Affinity {
    pub fn of(info: &ActivityInfo, uid: Uid) -> Option<Self> {
        let only_for = match info.launch_mode {
            LaunchMode::SingleInstance => Some(info.real_name().class.clone()),
            _ => None,
        };
        Some(Self { uid, name: info.task_affinity.clone()?, only_for })
    }
}

/// Who gets an activity's result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct ResultLink {
    pub to: ActivityId,
    pub request_code: i32,
}

/// The process that an activity runs in, or waits for.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct HostProcess {
    pub process: ProcessId,
    /// Whether the activity had to wait for the process to start.
    pub cold: bool,
    /// Whether the activity has reported anything from this process.
    pub has_run: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct ActivityRecord {
    pub id: ActivityId,
    pub task: TaskId,
    pub info: Arc<ActivityInfo>,
    pub uid: Uid,
    pub intent: Charged<Intent>,
    pub activity_type: ActivityType,
    pub launched_from_uid: Uid,
    pub launched_from_home: bool,
    pub result_to: Option<ResultLink>,
    pub translucent: bool,

    pub state: ActivityState,
    pub finishing: bool,
    pub host: Option<HostProcess>,
    /// The configuration that its present instance has been told of.
    pub configuration: Arc<Configuration>,
    /// The numbers of the last lifecycle request, and of the last one that was answered.
    pub requested: u64,
    pub reported: u64,

    /// Whether a new instance could carry on: it has not been resumed since it last saved.
    pub restorable: bool,
    pub saved_state: Option<Charged<Bundle>>,
    /// How often it was launched since it last saved, and when last.
    pub launch_count: u32,
    pub last_launch: Duration,

    /// What it is handed when it is next resumed.
    pub new_intents: Vec<Charged<Intent>>,
    pub results: Vec<Charged<ActivityResult>>,
}

impl ActivityRecord {
    /// The class that runs: for an alias, its target.
    pub fn component(&self) -> &ComponentName {
        self.info.real_name()
    }

    pub fn affinity(&self) -> Option<Affinity> {
        Affinity::of(&self.info, self.uid)
    }

    pub fn process(&self) -> Option<ProcessId> {
        self.host.map(|host| host.process)
    }

    /// Whether a process has an instance of it.
    pub fn is_launched(&self) -> bool {
        !matches!(self.state, ActivityState::Initializing | ActivityState::Destroyed)
    }

    pub fn has_flags(&self, flags: u32) -> bool {
        self.intent.value.has_flags(flags)
    }

    pub fn charges(&self) -> impl Iterator<Item = &Charge> {
        let intents = self.new_intents.iter().chain([&self.intent]).map(|intent| &intent.charge);
        let results = self.results.iter().map(|result| &result.charge);
        intents.chain(results).chain(self.saved_state.iter().map(|state| &state.charge))
    }

    /// Notes in the history that `what` happened to it.
    pub fn trace(&self, env: &mut Env, what: &'static str) {
        env.trace(self.process(), Subject::Activity(self.component().clone()), self.id, what, 0);
    }

    /// Whether it is finished as soon as the user has left it.
    pub fn is_no_history(&self) -> bool {
        self.info.no_history
            || self.has_flags(flags::ACTIVITY_NO_HISTORY)
            || self.activity_type == ActivityType::Recents
    }
}

/// Logs name an activity as dumps do.
impl fmt::Display for ActivityRecord {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        label(self).fmt(f)
    }
}

pub(super) fn label(record: &ActivityRecord) -> ActivityLabel {
    ActivityLabel {
        id: record.id,
        name: record.info.name.clone(),
        task: record.task,
        finishing: record.finishing,
    }
}
