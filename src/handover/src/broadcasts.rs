//! Receivers, broadcasts under way, sticky broadcasts and pending intents.

use std::sync::Arc;
use std::time::Duration;

use amsd_model::protocol::{BroadcastResult, Caller, PendingIntentRequest};
use amsd_model::{
    BroadcastId, ComponentName, DeliveryId, Intent, IntentFilter, PendingIntentToken, ProcessId,
    ReceiverId, Uid, WaitId,
};
use serde::{Deserialize, Serialize};

use crate::Charge;

#[derive(Clone, Serialize, Deserialize)]
pub struct Broadcasts {
    pub last_id: BroadcastId,
    pub last_delivery_id: DeliveryId,
    pub last_filter_serial: u64,
    pub filters: Vec<Filter>,
    pub stickies: Vec<Sticky>,
    pub records: Vec<Broadcast>,
    pub queues: Vec<Queue>,
    /// Queues that wait for their turn to start a process.
    pub cold: Vec<(BroadcastId, QueueKey)>,
}

/// One filter of a registered receiver.
#[derive(Clone, Serialize, Deserialize)]
pub struct Filter {
    pub serial: u64,
    pub process: ProcessId,
    pub receiver: ReceiverId,
    pub owner: Caller,
    pub queue: QueueKey,
    pub filter: IntentFilter,
    pub permission: Option<String>,
    pub exported: bool,
    pub charge: Charge,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Sticky {
    pub intent: Arc<Intent>,
    pub resolved_type: Option<String>,
    pub sender: Caller,
    pub charge: Charge,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Broadcast {
    pub id: BroadcastId,
    pub intent: Arc<Intent>,
    pub sender: Caller,
    pub ordered: bool,
    pub large: bool,
    pub initial_sticky: bool,
    pub result: BroadcastResult,
    pub result_to: Option<(ProcessId, WaitId)>,
    pub waiting: Vec<(QueueKey, Receiver)>,
    pub sent: Duration,
    pub delivered: usize,
    pub skipped: usize,
    pub charge: Charge,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum QueueKey {
    App(Uid, Arc<str>),
    Client(ProcessId),
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Receiver {
    Registered(ProcessId, ReceiverId),
    Manifest(ComponentName),
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Queue {
    pub key: QueueKey,
    pub urgent: Vec<Item>,
    pub normal: Vec<Item>,
    pub active: Option<ActiveItem>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Item {
    pub broadcast: BroadcastId,
    pub receiver: Receiver,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct ActiveItem {
    pub process: ProcessId,
    pub item: Item,
    pub urgent: bool,
    pub delivery: Option<DeliveryId>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct PendingIntents {
    pub last_serial: u64,
    pub records: Vec<PendingIntent>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct PendingIntent {
    pub token: PendingIntentToken,
    pub serial: u64,
    pub creator: Caller,
    pub package: Option<Arc<str>>,
    pub request: PendingIntentRequest,
    pub charge: Charge,
}
