//! `dumpsys activity broadcasts`.

use std::fmt::{self, Display};
use std::sync::Arc;

use amsd_model::text::Escaped;
use amsd_model::{BroadcastId, DeliveryId, Pid, ProcessId, ReceiverId, Uid};
use serde::{Deserialize, Serialize};

use crate::text::OrNull;
use crate::Word;

/// `dumpsys activity broadcasts`. With `-p`, it has the records of that package's uid.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct BroadcastsDump {
    /// The receivers that were registered at run time.
    pub receivers: Vec<RegisteredReceiver>,
    /// The broadcasts under way.
    pub broadcasts: Vec<ActiveBroadcast>,
    /// The queues that are not empty.
    pub broadcast_queues: Vec<ProcessQueue>,
    /// The sticky broadcasts.
    pub sticky_broadcasts: Vec<StickyBroadcast>,
    /// The latest broadcasts that finished, latest first.
    pub finished_broadcasts: Vec<FinishedBroadcast>,
}

/// One filter of a receiver that was registered at run time.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RegisteredReceiver {
    /// The id that its process gave it.
    pub id: ReceiverId,
    /// The name of its process.
    pub process: String,
    /// The id of its process.
    #[serde(skip)]
    pub process_id: ProcessId,
    /// The pid that registered it.
    pub pid: Pid,
    /// The uid that registered it.
    pub uid: Uid,
    /// The filter's actions.
    pub actions: Vec<String>,
    /// The filter's categories.
    #[serde(skip)]
    pub categories: Vec<String>,
    /// The filter's URI schemes.
    #[serde(skip)]
    pub schemes: Vec<String>,
    /// The filter's MIME types.
    #[serde(skip)]
    pub types: Vec<String>,
    /// The filter's priority.
    pub priority: i32,
    /// Whether other uids may reach it.
    pub exported: bool,
    /// What a sender must hold.
    pub permission: Option<String>,
}

/// A broadcast under way.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ActiveBroadcast {
    /// Its id.
    pub id: BroadcastId,
    /// Its intent, in Android's form.
    pub intent: String,
    /// The intent's action.
    pub action: Option<String>,
    /// Who sent it.
    pub uid: Uid,
    /// Whether it goes to one receiver at a time.
    pub ordered: bool,
    /// How many receivers have it in their queue, or are at work on it.
    pub queued: usize,
    /// How many receivers have yet to get it into their queue.
    pub waiting: usize,
    /// How long ago it was sent.
    #[serde(skip)]
    pub age_ms: u64,
}

/// The broadcasts that wait for one process.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ProcessQueue {
    /// The name of the process.
    pub process: String,
    /// What the receiver that is at work will finish with.
    pub delivery: Option<DeliveryId>,
    /// The items, in the order of delivery.
    pub items: Vec<QueuedBroadcast>,
}

/// One broadcast for one receiver.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct QueuedBroadcast {
    /// The broadcast.
    pub broadcast: BroadcastId,
    /// The receiver, in words that are escaped already.
    pub receiver: String,
    /// `RUNNING`, `STARTING` while the process starts, or `PENDING`.
    pub state: Word,
}

/// A sticky broadcast.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StickyBroadcast {
    /// Its intent, in Android's form.
    pub intent: String,
    /// The intent's action.
    pub action: Option<String>,
    /// Who sent it.
    pub uid: Uid,
}

/// What is remembered of a finished broadcast.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FinishedBroadcast {
    /// Its id.
    pub id: BroadcastId,
    /// Its action.
    pub action: Arc<str>,
    /// Who sent it.
    pub uid: Uid,
    /// Whether it went to one receiver at a time.
    pub ordered: bool,
    /// The time from its sending to its end.
    pub took_ms: u64,
    /// How many receivers got it.
    pub delivered: usize,
    /// How many receivers were skipped.
    pub skipped: usize,
    /// The first of those.
    pub first_skipped: Option<SkippedReceiver>,
}

/// A receiver that did not get a broadcast.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SkippedReceiver {
    /// The receiver, in words that are escaped already.
    pub receiver: String,
    /// Why, in words that are escaped already.
    pub reason: String,
}

impl Display for BroadcastsDump {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "ACTIVITY MANAGER BROADCAST STATE (dumpsys activity broadcasts)")?;
        writeln!(f, "  Registered Receivers:")?;
        for receiver in &self.receivers {
            receiver.fmt(f)?;
        }
        writeln!(f, "\n  Active broadcasts:")?;
        for broadcast in &self.broadcasts {
            broadcast.fmt(f)?;
        }
        writeln!(f, "\n  Per-process queues:")?;
        for queue in &self.broadcast_queues {
            writeln!(f, "  * {}", Escaped(&queue.process))?;
            for QueuedBroadcast { broadcast, receiver, state } in &queue.items {
                writeln!(f, "      {state} BroadcastRecord{{{:x} u0}} to {receiver}", broadcast.0)?;
            }
        }
        writeln!(f, "\n  Sticky broadcasts for user 0:")?;
        for StickyBroadcast { intent, uid, .. } in &self.sticky_broadcasts {
            writeln!(f, "  * {} callingUid={uid}", Escaped(intent))?;
        }
        writeln!(f, "\n  Historical broadcasts summary:")?;
        for (number, broadcast) in self.finished_broadcasts.iter().enumerate() {
            write!(f, "  #{number}: {broadcast}")?;
        }
        Ok(())
    }
}

impl Display for RegisteredReceiver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { id, process_id, pid, uid, priority, exported, .. } = self;
        let name = Escaped(&self.process);
        writeln!(f, "  * ReceiverList{{{:x} {pid} {name}/{uid}/u0}} process=#{process_id}", id.0)?;
        for (label, values) in [
            ("Action", &self.actions),
            ("Category", &self.categories),
            ("Scheme", &self.schemes),
            ("Type", &self.types),
        ] {
            for value in values {
                writeln!(f, "      {label}: \"{}\"", Escaped(value))?;
            }
        }
        let permission = OrNull(&self.permission);
        writeln!(
            f,
            "      mPriority={priority} exported={exported} requiredPermission={permission}"
        )
    }
}

impl Display for ActiveBroadcast {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { id, intent, uid, ordered, queued, waiting, age_ms, .. } = self;
        writeln!(f, "  * BroadcastRecord{{{:x} u0}} {}", id.0, Escaped(intent))?;
        write!(f, "      callingUid={uid} ordered={ordered} enqueueTime=-{age_ms}ms")?;
        writeln!(f, " queued={queued} waiting={waiting}")
    }
}

impl Display for FinishedBroadcast {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { action, uid, ordered, took_ms, delivered, skipped, .. } = self;
        write!(f, "act={} callingUid={uid} ordered={ordered}", Escaped(action))?;
        writeln!(f, " delivered={delivered} skipped={skipped} took={took_ms}ms")?;
        if let Some(SkippedReceiver { receiver, reason }) = &self.first_skipped {
            writeln!(f, "      skipped {receiver}: {reason}")?;
        }
        Ok(())
    }
}
