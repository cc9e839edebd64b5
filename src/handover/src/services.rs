//! Services, their starts and the connections to them.

use std::time::Duration;

use amsd_model::{
    ActivityId, BinderHandle, BindingId, ComponentName, ConnectionId, Intent, ProcessId, ServiceId,
    Uid,
};
use serde::{Deserialize, Serialize};

use crate::content::Grant;
use crate::Charge;

#[derive(Clone, Serialize, Deserialize)]
pub struct Services {
    pub last_id: ServiceId,
    pub last_binding_id: BindingId,
    pub records: Vec<Service>,
    /// For each process, oldest first.
    pub executing: Vec<SentCallback>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Service {
    pub id: ServiceId,
    pub name: ComponentName,
    pub uid: Uid,
    pub state: ServiceState,
    pub created: Duration,
    pub last_activity: Duration,
    pub foreground_caller: bool,
    pub start_requested: bool,
    pub last_start_id: i32,
    pub pending: Vec<Start>,
    pub delivered: Vec<Start>,
    pub after_death: AfterDeath,
    pub foreground: Option<Foreground>,
    pub fg_required: bool,
    pub bindings: Vec<Binding>,
    pub back_off: BackOff,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum ServiceState {
    Down,
    Starting(ProcessId),
    Running(ProcessId),
    Restarting(Duration),
}

#[derive(Clone, Serialize, Deserialize)]
pub enum AfterDeath {
    Create,
    CreateAndStart,
    Stop,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Foreground {
    pub notification_id: i32,
    pub types: u32,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Start {
    pub id: i32,
    pub intent: Intent,
    /// What it grants when it is first sent.
    pub grants: Vec<Grant>,
    pub sent: Duration,
    pub deliveries: u32,
    pub completions: u32,
    pub charge: Charge,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct BackOff {
    pub delay: Option<Duration>,
    pub launched: Duration,
    pub crashes: u32,
    pub restarts: u32,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Binding {
    pub id: BindingId,
    pub intent: Intent,
    pub result: BindResult,
    pub state: BindState,
    pub connections: Vec<Connection>,
    pub charge: Charge,
}

/// Only the name of a published object is kept. Its owner sends the object again.
#[derive(Clone, Serialize, Deserialize)]
pub enum BindResult {
    NotRequested,
    Requested,
    Published(Option<BinderHandle>),
}

#[derive(Clone, Serialize, Deserialize)]
pub enum BindState {
    Unbound,
    Bound,
    Unbinding,
    WantsRebind,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Connection {
    pub client: ProcessId,
    pub id: ConnectionId,
    pub flags: u64,
    pub activity: Option<ActivityId>,
    pub charge: Charge,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct SentCallback {
    pub process: ProcessId,
    pub service: ServiceId,
    pub component: ComponentName,
    pub callback: Callback,
    pub foreground: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Callback {
    Create,
    Start(i32),
    TaskRemoved,
    Bind(BindingId),
    Rebind(BindingId),
    Unbind(BindingId),
    Destroy,
}
