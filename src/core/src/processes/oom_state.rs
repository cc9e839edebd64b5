//! How important a process is, and why. The `OomAdjuster` works it out; this is only the data.

use std::time::Duration;

use amsd_model::protocol::ProcessState;
use amsd_model::ProcessId;
use serde::{Deserialize, Serialize};

use crate::effect::{KernelPriority, SchedGroup};

/// Android 14's oom_score_adj levels.
pub(crate) mod adj {
    pub const SYSTEM: i32 = -900;
    pub const PERSISTENT: i32 = -800;
    pub const PERSISTENT_SERVICE: i32 = -700;
    pub const FOREGROUND: i32 = 0;
    pub const RECENT_FOREGROUND: i32 = 50;
    pub const VISIBLE: i32 = 100;
    pub const PERCEPTIBLE: i32 = 200;
    pub const PERCEPTIBLE_MEDIUM: i32 = 225;
    pub const PERCEPTIBLE_LOW: i32 = 250;
    pub const SERVICE: i32 = 500;
    pub const HOME: i32 = 600;
    pub const PREVIOUS: i32 = 700;
    pub const SERVICE_B: i32 = 800;
    pub const CACHED_MIN: i32 = 900;
    pub const CACHED_MAX: i32 = 999;
    /// Cached, at a level that the LRU list decides.
    pub const UNASSIGNED: i32 = 1001;
}

/// The most that any activity of a process is doing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum ActivityImportance {
    /// It has no activity.
    #[default]
    None,
    Stopped,
    /// Stopping, never to come back.
    Finishing,
    Stopping,
    /// Pausing or paused, and not visible.
    Paused,
    Visible,
    /// It hosts the top activity, or is being started for it.
    Top,
}

/// What a process's activities mean for its oom adj.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct ActivitySummary {
    pub importance: ActivityImportance,
    /// It is the process of the home activity.
    pub home: bool,
    /// It is the process of the root of a recent task.
    pub recent_task: bool,
}

/// What gives a process its oom adj: Android's adjType.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum AdjReason {
    Starting,
    /// It is a client, whose oom adj counts only for the processes that it uses.
    External,
    Fixed,
    TopActivity,
    TopSleeping,
    Instrumentation,
    Broadcast,
    ExecutingService,
    VisibleActivity,
    PausedActivity,
    StoppingActivity,
    ForegroundService,
    ForegroundServiceAfterTop,
    Home,
    Previous,
    PreviousExpired,
    StartedService,
    /// A started service does not lift a process that has shown UI.
    StartedServiceAfterUi,
    /// Nor does one that has long been inactive.
    InactiveService,
    /// A provider is answering the server.
    ProviderRequest,
    RecentProvider,
    CachedActivity,
    RecentTask,
    Empty,
    /// This client is bound to one of its services.
    Service(ProcessId),
    /// This client holds one of its providers.
    Provider(ProcessId),
    /// This client, which has activities or asks to be treated so, is bound to one of its services.
    ClientActivity(ProcessId),
}

impl AdjReason {
    /// Android's word for it.
    pub fn label(self) -> &'static str {
        match self {
            Self::Starting => "starting",
            Self::External => "external",
            Self::Fixed => "fixed",
            Self::TopActivity => "top-activity",
            Self::TopSleeping => "top-sleeping",
            Self::Instrumentation => "instrumentation",
            Self::Broadcast => "broadcast",
            Self::ExecutingService => "exec-service",
            Self::VisibleActivity => "vis-activity",
            Self::PausedActivity => "pause-activity",
            Self::StoppingActivity => "stop-activity",
            Self::ForegroundService => "fg-service",
            Self::ForegroundServiceAfterTop => "fg-service-act",
            Self::Home => "home",
            Self::Previous => "previous",
            Self::PreviousExpired => "previous-expired",
            Self::StartedService => "started-services",
            Self::StartedServiceAfterUi => "cch-started-ui-services",
            Self::InactiveService => "cch-started-services",
            Self::ProviderRequest => "ext-provider",
            Self::RecentProvider => "recent-provider",
            Self::CachedActivity => "cch-act",
            Self::RecentTask => "cch-rec",
            Self::Empty => "cch-empty",
            Self::Service(_) => "service",
            Self::Provider(_) => "provider",
            Self::ClientActivity(_) => "cch-client-act",
        }
    }

    /// The process that the oom adj comes from, if it is another's.
    pub fn client(self) -> Option<ProcessId> {
        match self {
            Self::Service(client) | Self::Provider(client) | Self::ClientActivity(client) => {
                Some(client)
            }
            _ => None,
        }
    }
}

/// An oom adj and a process state as they pass from client to host, before the LRU list is applied.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct OomState {
    pub adj: i32,
    pub state: ProcessState,
    pub group: SchedGroup,
    /// A process that is not frozen may call it at any time, so it must not be frozen either.
    pub should_not_freeze: bool,
    /// What gave it its adj or, among equals, its state.
    pub reason: AdjReason,
}

impl OomState {
    /// What the zygote gives a new process.
    pub const STARTING: Self = Self::new(
        adj::FOREGROUND,
        ProcessState::CachedEmpty,
        SchedGroup::TopApp,
        AdjReason::Starting,
    );
    /// That of a process in which nothing runs.
    pub const EMPTY: Self =
        Self::background(adj::UNASSIGNED, ProcessState::CachedEmpty, AdjReason::Empty);

    pub const fn new(adj: i32, state: ProcessState, group: SchedGroup, reason: AdjReason) -> Self {
        Self { adj, state, group, should_not_freeze: false, reason }
    }

    pub const fn background(adj: i32, state: ProcessState, reason: AdjReason) -> Self {
        Self::new(adj, state, SchedGroup::Background, reason)
    }

    /// Takes the better of each part, and returns whether any changed.
    pub fn raise(&mut self, other: OomState) -> bool {
        let before = self.level();
        if (other.adj, other.state) < (self.adj, self.state) {
            self.reason = other.reason;
        }
        self.adj = self.adj.min(other.adj);
        self.state = self.state.min(other.state);
        self.group = self.group.max(other.group);
        self.should_not_freeze |= other.should_not_freeze;
        self.level() != before
    }

    /// All but the reason, which among equal states depends on the order of raising.
    pub fn level(&self) -> (i32, ProcessState, SchedGroup, bool) {
        (self.adj, self.state, self.group, self.should_not_freeze)
    }

    /// Whether a process in this state must not be frozen.
    pub fn is_freeze_exempt(&self) -> bool {
        self.adj < adj::CACHED_MIN || self.should_not_freeze
    }
}

/// The parts of the LRU list in which a process's position decides its oom adj.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum LruBucket {
    /// Cached, with activities or for the sake of a client's.
    Activities,
    /// Cached, with nothing in it.
    Empty,
    /// Cached although something runs in it. No limit applies.
    Busy,
    /// Kept by a started service.
    Services,
}

/// Where in the LRU list a process is filed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct LruPosition {
    pub bucket: LruBucket,
    pub last_use: u64,
}

/// All that the `OomAdjuster` keeps about one process.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct ProcessStateRecord {
    /// What its activities were doing at the last update.
    pub activities: ActivitySummary,
    pub has_shown_ui: bool,
    /// When it last ceased to be the top app.
    pub left_top: Option<Duration>,
    /// When one of its providers last lost an important client.
    pub provider_used: Option<Duration>,
    /// Its task was removed, so it is killed once it has nothing important to do.
    pub task_removed: bool,

    /// The result of the last update, and its time.
    pub current: OomState,
    pub updated_at: Duration,
    pub lru: Option<LruPosition>,

    /// What the kernel has been told.
    pub kernel: KernelPriority,
    /// The state that its uid and the statistics know of.
    pub reported_state: ProcessState,
    /// What process observers have been told.
    pub reported_foreground_activities: bool,
    pub reported_foreground_services: bool,

    /// The highest level that it was told to trim to since it was last in the foreground.
    pub trim_level: i32,
    /// It has been on screen since it was last told that its UI is hidden.
    pub pending_ui_clean: bool,
}

impl ProcessStateRecord {
    pub(super) fn new(now: Duration) -> Self {
        Self {
            activities: ActivitySummary::default(),
            has_shown_ui: false,
            left_top: None,
            provider_used: None,
            task_removed: false,
            current: OomState::STARTING,
            updated_at: now,
            lru: None,
            kernel: KernelPriority::NEW,
            reported_state: ProcessState::Nonexistent,
            reported_foreground_activities: false,
            reported_foreground_services: false,
            trim_level: 0,
            pending_ui_clean: false,
        }
    }
}
