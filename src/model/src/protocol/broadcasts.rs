//! Calls and messages about broadcasts.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Bundle, ComponentName, DeliveryId, Intent, ReceiverId, WaitId};

/// The flags of `register_receiver`: Android's, without the `RECEIVER_` prefix.
///
/// An app that targets SDK 34 must give one, unless it listens only to the system's broadcasts.
pub mod receiver_flags {
    /// Other apps may send to the receiver.
    pub const EXPORTED: u32 = 2;
    /// Only the same uid and the system may send to the receiver.
    pub const NOT_EXPORTED: u32 = 4;
}

/// What the receivers of an ordered broadcast hand from one to the next.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct BroadcastResult {
    /// The result code.
    pub code: i32,
    /// The result data.
    pub data: Option<String>,
    /// The result extras.
    pub extras: Option<Bundle>,
}

/// The arguments of `broadcast_intent`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct BroadcastRequest {
    /// What to send.
    pub intent: Intent,
    /// The type that a provider gave for the intent's data.
    pub resolved_type: Option<String>,
    /// What a receiver's uid must hold.
    pub receiver_permission: Option<String>,
    /// Whether receivers get it one at a time, and can change the result or abort.
    pub ordered: bool,
    /// Whether it is kept for receivers that register later.
    pub sticky: bool,
    /// The result that the first receiver sees.
    pub initial: BroadcastResult,
    /// Asks for [`BroadcastMessage::Finished`]: the sender's final receiver.
    pub result_to: Option<WaitId>,
}

impl From<Intent> for BroadcastRequest {
    /// A normal broadcast.
    fn from(intent: Intent) -> Self {
        Self { intent, ..Self::default() }
    }
}

/// Which receiver of a process is meant.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum ReceiverTarget {
    /// One that the process registered with this id.
    Registered(ReceiverId),
    /// A new instance of this manifest receiver.
    Manifest(ComponentName),
}

/// A broadcast for one receiver.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct BroadcastDelivery {
    /// Whose onReceive to call.
    pub target: ReceiverTarget,
    /// What was sent. For a manifest receiver, the component is set.
    pub intent: Arc<Intent>,
    /// Whether the receiver can change the result or abort.
    pub ordered: bool,
    /// Whether this is a sticky broadcast that was sent before the receiver was registered.
    pub initial_sticky: bool,
    /// The result so far.
    pub result: BroadcastResult,
    /// If set, the server waits for `finish_receiver` with it, even if the receiver is gone.
    /// It is not set for a run-time receiver of a normal broadcast with no final receiver.
    pub finish: Option<DeliveryId>,
}

/// What the server tells a process about broadcasts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum BroadcastMessage {
    /// Call onReceive.
    Receive(BroadcastDelivery),
    /// To a sender that asked: every receiver has finished or been skipped.
    Finished {
        /// The sender's `result_to`.
        wait: WaitId,
        /// What the last receiver left.
        result: BroadcastResult,
    },
}
