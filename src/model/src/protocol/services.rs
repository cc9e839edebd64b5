//! Calls and messages about services.
//!
//! The host of a service answers each callback with the report that the message names. Any report
//! about a service also stands for `service_created`, so a host may leave that one out when the
//! next callback has arrived already.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::{
    BinderHandle, BindingId, ComponentName, ConnectionId, Intent, Pid, ServiceId, Uid, WaitId,
};

/// The flags of `bind_service` that have an effect: Android's, without the `BIND_` prefix.
pub mod bind_flags {
    /// Creates the service, and keeps it for as long as the connection lasts.
    pub const AUTO_CREATE: u64 = 0x1;
    /// Gives the service the client's oom adj, but not its share of the CPU.
    pub const NOT_FOREGROUND: u64 = 0x4;
    /// The service matters more than the client, which is killed first.
    pub const ABOVE_CLIENT: u64 = 0x8;
    /// Lets the service's process have the oom adj that it would have if it were only started.
    pub const ALLOW_OOM_MANAGEMENT: u64 = 0x10;
    /// Leaves the oom adj of the service's process alone.
    pub const WAIVE_PRIORITY: u64 = 0x20;
    /// Raises the service all the way to the client's oom adj.
    pub const IMPORTANT: u64 = 0x40;
    /// Gives the service the foreground oom adj while the activity that bound it is visible.
    pub const ADJUST_WITH_ACTIVITY: u64 = 0x80;
    /// Keeps the service less than perceptible.
    pub const NOT_PERCEPTIBLE: u64 = 0x100;
    /// Makes the service just less than perceptible.
    pub const ALMOST_PERCEPTIBLE: u64 = 0x1_0000;
    /// Gives the service the top app's share of the CPU. For the system only.
    pub const SCHEDULE_LIKE_TOP_APP: u64 = 0x8_0000;
    /// Raises the service's state to important-background at most.
    pub const IMPORTANT_BACKGROUND: u64 = 0x80_0000;
    /// As [`FOREGROUND_SERVICE`], while the device is awake.
    pub const FOREGROUND_SERVICE_WHILE_AWAKE: u64 = 0x200_0000;
    /// Gives the service the state of a bound foreground service.
    pub const FOREGROUND_SERVICE: u64 = 0x400_0000;
    /// Caches the service's process as if it held an activity.
    pub const TREAT_LIKE_ACTIVITY: u64 = 0x800_0000;
    /// Treats the service as a visible foreground service.
    pub const TREAT_LIKE_VISIBLE_FOREGROUND_SERVICE: u64 = 0x1000_0000;
    /// The service shows something on the client's behalf.
    pub const SHOWING_UI: u64 = 0x2000_0000;
    /// Keeps the service less than visible.
    pub const NOT_VISIBLE: u64 = 0x4000_0000;
}

/// The flags of [`ServiceMessage::Start`]: Android's, without the `START_FLAG_` prefix.
pub mod start_flags {
    /// The service handled this start before, and asked to get it again after a restart.
    pub const REDELIVERY: u32 = 1;
    /// This start was sent before, but the process died before it answered.
    pub const RETRY: u32 = 2;
}

/// What is to become of a started service if its process dies. The numbers are Android's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum StartMode {
    /// It is created again, but not started.
    StickyCompatibility = 0,
    /// It is created again and started, with no intent unless one is pending.
    #[default]
    Sticky = 1,
    /// It stays down, unless a start is pending or a connection creates it.
    NotSticky = 2,
    /// It gets this start again, until it has stopped itself with this start id or a later one.
    RedeliverIntent = 3,
}

/// What the server tells a process about its services, and about its connections to services.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[allow(missing_docs)] // The fields are the arguments of the callback.
pub enum ServiceMessage {
    /// Make the service and call onCreate. Report `service_created`.
    Create { service: ServiceId, component: ComponentName },
    /// Call onStartCommand, with bits of [`start_flags`]. Report `service_started`.
    /// With `foreground`, the service owes a call of `start_foreground`.
    Start {
        service: ServiceId,
        start_id: i32,
        flags: u32,
        intent: Option<Intent>,
        foreground: bool,
    },
    /// Call onTaskRemoved with the intent that began the task. Report `service_task_removed`.
    TaskRemoved { service: ServiceId, intent: Intent },
    /// Call onBind. Report `publish_service`, and keep the object for `reattach`.
    Bind { service: ServiceId, binding: BindingId, intent: Intent },
    /// Call onRebind. Report `service_rebound`.
    Rebind { service: ServiceId, binding: BindingId, intent: Intent },
    /// Call onUnbind. Report `service_unbound`. The published object stays in use.
    Unbind { service: ServiceId, binding: BindingId, intent: Intent },
    /// Call onDestroy, and drop the service and its objects. Report `service_destroyed`.
    Destroy(ServiceId),
    /// Call dump. Report `service_dumped`, which does not stand for `service_created`.
    Dump { service: ServiceId, request: WaitId },

    /// To a client: here is the service's own object.
    Connected { connection: ConnectionId, component: ComponentName, binder: BinderHandle },
    /// To a client: the service's onBind gave no object.
    NullBinding { connection: ConnectionId, component: ComponentName },
    /// To a client that was connected: the service is gone. It is connected again if it returns.
    Disconnected { connection: ConnectionId, component: ComponentName },
    /// To a client: this connection will never be connected again. Unbind, and bind anew.
    BindingDied { connection: ConnectionId, component: ComponentName },
}

impl ServiceMessage {
    /// The Binder object that the message hands over, if any.
    pub fn binder_mut(&mut self) -> Option<&mut BinderHandle> {
        match self {
            Self::Connected { binder, .. } => Some(binder),
            _ => None,
        }
    }
}

/// The arguments of `bind_service`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct BindRequest {
    /// Names the service by component, or by package and filter.
    pub intent: Intent,
    /// The type that a provider gave for the intent's data.
    pub resolved_type: Option<String>,
    /// Chosen by the client, and different for each of its connections.
    pub connection: ConnectionId,
    /// Bits of [`bind_flags`].
    pub flags: u64,
    /// The client's activity that binds. The connection ends with it.
    pub activity: Option<crate::ActivityId>,
}

/// One entry of `get_services`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct RunningService {
    /// The service.
    pub component: ComponentName,
    /// The name of its process.
    pub process: String,
    /// Its process, if it has one now.
    pub pid: Option<Pid>,
    /// The uid of its package.
    pub uid: Uid,
    /// Whether it was started, and has not been stopped.
    pub started: bool,
    /// Whether it has called startForeground.
    pub foreground: bool,
    /// How many connections it has.
    pub client_count: u32,
    /// How often its process has crashed under it.
    pub crash_count: u32,
    /// The uptime at which it was first asked for.
    pub active_since: Duration,
    /// The uptime at which it was last started or bound.
    pub last_activity: Duration,
    /// The uptime at which it will be restarted, if it is waiting for that.
    pub restarting: Option<Duration>,
}
