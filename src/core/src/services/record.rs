//! The records of services, of the intents that they are bound with, and of connections.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use amsd_model::*;
use serde::{Deserialize, Serialize};

use crate::env::Charge;
use crate::uri_grants::NeededGrants;

/// A service that somebody has started or bound.
///
/// It outlives its process. It ends when nothing needs it any more, when its package is stopped, or
/// when it is given up after crashes. If it is asked for again, the service gets a new record and
/// token.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct ServiceRecord {
    pub id: ServiceId,
    pub info: Arc<ServiceInfo>,
    pub(super) uid: Uid,
    pub(super) state: ServiceState,
    pub(super) created: Duration,
    /// When it was last started or bound.
    pub last_activity: Duration,
    /// Whether the latest request came from a process that is not in the background.
    pub(super) foreground_caller: bool,

    /// Whether it was started, and has not been stopped since.
    pub start_requested: bool,
    pub(super) last_start_id: i32,
    /// Starts that wait for the service to run.
    pub(super) pending: VecDeque<StartItem>,
    /// Starts that were sent, and would be sent again if the process died.
    pub(super) delivered: VecDeque<StartItem>,
    pub(super) after_death: AfterDeath,

    pub foreground: Option<Foreground>,
    /// Whether it was started with startForegroundService and has yet to call startForeground.
    pub(super) fg_required: bool,

    pub(super) bindings: BTreeMap<BindingId, IntentBindRecord>,
    pub(super) binding_of: BTreeMap<FilterKey, BindingId>,
    pub(super) connections: usize,
    /// How many of the connections have BIND_AUTO_CREATE.
    pub(super) auto_create_connections: usize,

    pub(super) back_off: BackOff,
}

/// Whether a service has a process.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum ServiceState {
    /// Only connections that do not create it wait for it.
    Down,
    /// Its process has yet to attach.
    Starting(ProcessId),
    Running(ProcessId),
    /// Its process has died, and it comes back at this time.
    Restarting(Duration),
}

/// What a started service has asked to happen if its process dies with no start unfinished.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum AfterDeath {
    Create,
    CreateAndStart,
    Stop,
}

/// What a service gave to startForeground.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Foreground {
    pub(super) notification_id: i32,
    pub(super) types: u32,
}

/// One call of startService.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct StartItem {
    pub id: i32,
    pub intent: Intent,
    /// What it grants when it is first sent.
    pub grants: NeededGrants,
    pub sent: Duration,
    /// How often it was sent since the service last answered it.
    pub deliveries: u32,
    /// How often the service has answered it, asking for redelivery.
    pub completions: u32,
    pub charge: Charge,
}

/// What the delay of the next restart depends on.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct BackOff {
    /// The delay of the last restart.
    pub delay: Option<Duration>,
    /// When the service was last created.
    pub launched: Duration,
    pub crashes: u32,
    pub restarts: u32,
}

/// One intent that a service is bound with. onBind is called once for it each time that the service
/// is created.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct IntentBindRecord {
    pub intent: Intent,
    pub result: BindResult,
    pub state: BindState,
    pub connections: BTreeSet<ConnectionKey>,
    pub charge: Charge,
}

/// The answer of onBind.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum BindResult {
    NotRequested,
    Requested,
    Published(Option<BinderHandle>),
}

/// What the service believes about a binding's clients.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum BindState {
    /// It knows of none, and has not asked to hear of new ones.
    Unbound,
    Bound,
    /// Its onUnbind has yet to return.
    Unbinding,
    /// Its onUnbind has asked for onRebind.
    WantsRebind,
}

/// A client, and the id that it chose.
pub(super) type ConnectionKey = (ProcessId, ConnectionId);

/// One call of bindService.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct ConnectionRecord {
    pub client: ProcessId,
    pub service: ServiceId,
    pub flags: u64,
    pub activity: Option<ActivityId>,
    pub(super) binding: BindingId,
    pub(super) charge: Charge,
}

impl ServiceRecord {
    pub(super) fn new(id: ServiceId, info: Arc<ServiceInfo>, uid: Uid, now: Duration) -> Self {
        Self {
            id,
            info,
            uid,
            state: ServiceState::Down,
            created: now,
            last_activity: now,
            foreground_caller: false,
            start_requested: false,
            last_start_id: 0,
            pending: VecDeque::new(),
            delivered: VecDeque::new(),
            after_death: AfterDeath::Create,
            foreground: None,
            fg_required: false,
            bindings: BTreeMap::new(),
            binding_of: BTreeMap::new(),
            connections: 0,
            auto_create_connections: 0,
            back_off: BackOff::default(),
        }
    }

    /// The process that it runs in, or waits for.
    pub(super) fn host(&self) -> Option<ProcessId> {
        match self.state {
            ServiceState::Starting(process) | ServiceState::Running(process) => Some(process),
            ServiceState::Down | ServiceState::Restarting(_) => None,
        }
    }

    pub(super) fn is_needed(&self) -> bool {
        self.start_requested || self.auto_create_connections > 0
    }

    pub(super) fn restart_time(&self) -> Option<Duration> {
        match self.state {
            ServiceState::Restarting(due) => Some(due),
            _ => None,
        }
    }

    /// Takes the next start id. They are positive, and begin again after the largest.
    pub(super) fn next_start_id(&mut self) -> i32 {
        self.last_start_id = self.last_start_id.checked_add(1).unwrap_or(1);
        self.last_start_id
    }
}
