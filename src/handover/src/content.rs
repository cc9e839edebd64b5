//! Content providers, content observers and URI grants.

use std::sync::Arc;

use amsd_model::{
    ActivityId, BinderHandle, ComponentName, ObserverId, ProcessId, ProviderId, ServiceId, Uid,
    Uri, WaitId,
};
use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize)]
pub struct Providers {
    pub last_id: ProviderId,
    pub last_request_id: WaitId,
    pub records: Vec<Provider>,
    pub requests: Vec<Request>,
    pub observers: Vec<Observer>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Provider {
    pub id: ProviderId,
    pub name: ComponentName,
    pub host: ProcessId,
    /// Only the name of the object is kept. Its owner sends the object again.
    pub binder: Option<BinderHandle>,
    pub references: Vec<Reference>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Reference {
    pub client: ProcessId,
    pub uid: Uid,
    pub stable: bool,
    pub held: bool,
    pub waits: Vec<WaitId>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Request {
    pub id: WaitId,
    pub provider: ProviderId,
    pub uid: Uid,
    pub uri: Uri,
    pub kind: RequestKind,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum RequestKind {
    Type(ProcessId, WaitId),
    File,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Observer {
    pub process: ProcessId,
    pub id: ObserverId,
    pub uid: Uid,
    /// The authority, then the path with a slash after each segment.
    pub key: String,
    pub descendants: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct UriGrants {
    pub last_serial: u64,
    pub grants: Vec<OwnedGrant>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct OwnedGrant {
    pub owner: GrantOwner,
    pub serial: u64,
    pub grant: Grant,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum GrantOwner {
    Activity(ActivityId),
    ServiceStart(ServiceId, i32),
    Process(ProcessId),
    Explicit,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Grant {
    pub uri: Uri,
    pub prefix: bool,
    pub mode: u32,
    pub source: Arc<str>,
    pub target: Arc<str>,
    pub target_uid: Uid,
    pub granter: Uid,
}
