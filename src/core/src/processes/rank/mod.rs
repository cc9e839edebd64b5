//! How important each process is, and why.
//!
//! A process has a rank of its `own`, from what runs in it. Each of its `links` to a client offers
//! it another, and it takes the best of each part. Offers never get worse as the client's rank gets
//! better, so there is one answer whatever the order, and a cycle cannot hold itself up. `update`
//! finds that answer for the processes that a change can reach.

mod links;
mod own;
mod update;

use amsd_model::protocol::ProcessState;
use amsd_model::ProcessId;
use serde::{Deserialize, Serialize};

use crate::SchedGroup;

/// Android 14's oom_score_adj levels.
pub(super) mod adj {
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
pub(crate) enum Presence {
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

/// What a process's activities mean for its rank.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct ActivityUse {
    pub presence: Presence,
    /// It is the process of the home activity.
    pub home: bool,
    /// It is the process of the root of a recent task.
    pub recent_task: bool,
}

/// What gives a process its rank.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Reason {
    Starting,
    /// It is a client, whose rank counts only for what it uses.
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

impl Reason {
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

    /// The process that the rank comes from, if it is another's.
    pub fn client(self) -> Option<ProcessId> {
        match self {
            Self::Service(client) | Self::Provider(client) | Self::ClientActivity(client) => {
                Some(client)
            }
            _ => None,
        }
    }
}

/// A rank as it passes between processes, before the LRU list has its say.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Rank {
    pub adj: i32,
    pub state: ProcessState,
    pub group: SchedGroup,
    /// A process that is not frozen may call it at any time, so it must not be frozen either.
    pub in_use: bool,
    /// What gave it its adj or, among equals, its state.
    pub reason: Reason,
}

impl Rank {
    /// What the zygote gives a new process.
    pub const STARTING: Self =
        Self::new(adj::FOREGROUND, ProcessState::CachedEmpty, SchedGroup::TopApp, Reason::Starting);
    /// No claim at all.
    const EMPTY: Self = Self::background(adj::UNASSIGNED, ProcessState::CachedEmpty, Reason::Empty);

    const fn new(adj: i32, state: ProcessState, group: SchedGroup, reason: Reason) -> Self {
        Self { adj, state, group, in_use: false, reason }
    }

    const fn background(adj: i32, state: ProcessState, reason: Reason) -> Self {
        Self::new(adj, state, SchedGroup::Background, reason)
    }

    /// Takes the better of each part, and returns whether any changed.
    fn raise(&mut self, offer: Rank) -> bool {
        let before = self.level();
        if (offer.adj, offer.state) < (self.adj, self.state) {
            self.reason = offer.reason;
        }
        self.adj = self.adj.min(offer.adj);
        self.state = self.state.min(offer.state);
        self.group = self.group.max(offer.group);
        self.in_use |= offer.in_use;
        self.level() != before
    }

    /// All but the reason, which among equal offers depends on their order.
    fn level(&self) -> (i32, ProcessState, SchedGroup, bool) {
        (self.adj, self.state, self.group, self.in_use)
    }

    /// Whether a process of this rank is kept from the freezer.
    pub fn stays_awake(&self) -> bool {
        self.adj < adj::CACHED_MIN || self.in_use
    }
}
