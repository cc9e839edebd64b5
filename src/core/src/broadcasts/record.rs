//! A broadcast under way, its recipients, and what has become of them.

use std::collections::VecDeque;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use amsd_model::intent::flags;
use amsd_model::protocol::{BroadcastResult, Caller, ReceiverTarget};
use amsd_model::text::{truncated, Escaped};
use amsd_model::{ComponentName, Intent, ProcessId, ReceiverId, Uid, WaitId};
use serde::{Deserialize, Serialize};

use crate::env::Charge;
use crate::packages::PackageManager;
use crate::processes::{ProcessKind, ProcessRecord};

/// Above this size, a process is sent one copy of a broadcast at a time.
pub(super) const LARGE_BYTES: usize = 16 * 1024;

/// Whose queue a receiver is in. An app's outlasts its process, so that order is kept across
/// starts.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum QueueKey {
    App(Uid, Arc<str>),
    Client(ProcessId),
}

impl QueueKey {
    pub fn of(record: &ProcessRecord) -> Self {
        match record.kind {
            ProcessKind::Client => Self::Client(record.id),
            ProcessKind::App | ProcessKind::System => Self::App(record.uid, record.name.clone()),
        }
    }

    /// The package that URI grants for this queue's receivers go to.
    pub fn package<'a>(&self, packages: &'a PackageManager) -> Option<&'a str> {
        let Self::App(uid, _) = self else { return None };
        packages.of_uid(*uid).next().map(|package| &*package.info.name)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Receiver {
    Registered(ProcessId, ReceiverId),
    Manifest(ComponentName),
}

impl Receiver {
    pub fn target(&self) -> ReceiverTarget {
        match self {
            Self::Registered(_, receiver) => ReceiverTarget::Registered(*receiver),
            Self::Manifest(name) => ReceiverTarget::Manifest(name.clone()),
        }
    }

    pub fn is_in_manifest_of(&self, package: &str) -> bool {
        matches!(self, Self::Manifest(name) if &*name.package == package)
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Recipient {
    pub queue: QueueKey,
    pub receiver: Receiver,
}

/// A broadcast under way. It ends when no recipient is waiting, queued or running.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct BroadcastRecord {
    pub intent: Arc<Intent>,
    /// What it is called in logs and histories.
    pub action: Arc<str>,
    pub sender: Caller,
    pub ordered: bool,
    /// Whether a delivery is large enough to need flow control.
    pub large: bool,
    pub initial_sticky: bool,
    pub result: BroadcastResult,
    pub result_to: Option<(ProcessId, WaitId)>,
    /// The recipients that have yet to enter a queue.
    pub waiting: VecDeque<Recipient>,
    /// How many recipients are queued or running.
    pub outstanding: usize,
    pub sent: Duration,
    pub stats: DeliveryStats,
    pub charge: Charge,
}

impl BroadcastRecord {
    /// A normal broadcast, with no result.
    pub fn new(
        now: Duration,
        sender: Caller,
        intent: Arc<Intent>,
        recipients: Vec<Recipient>,
        charge: Charge,
    ) -> Self {
        Self {
            action: action_of(&intent).into(),
            large: intent.wire_size() > LARGE_BYTES,
            intent,
            sender,
            ordered: false,
            initial_sticky: false,
            result: BroadcastResult::default(),
            result_to: None,
            waiting: recipients.into(),
            outstanding: 0,
            sent: now,
            stats: DeliveryStats::default(),
            charge,
        }
    }

    pub fn is_urgent(&self) -> bool {
        self.intent.has_flags(flags::RECEIVER_FOREGROUND)
    }

    /// Whether `receiver` has to report that it has finished.
    ///
    /// Nobody depends on when a registered receiver of a normal broadcast finishes. A large one is
    /// waited for anyway, or a process with many receivers would be sent all its copies at once.
    pub fn awaits(&self, receiver: &Receiver) -> bool {
        self.ordered
            || self.result_to.is_some()
            || self.large
            || matches!(receiver, Receiver::Manifest(_))
    }

    pub fn replaces(&self, older: &BroadcastRecord) -> bool {
        (self.sender.uid, self.ordered) == (older.sender.uid, older.ordered)
            && self.intent.filter_equals(&older.intent)
    }

    /// Skips those recipients that have yet to enter a queue and that `unwanted` picks.
    pub fn skip_waiting(&mut self, why: Skip, unwanted: impl Fn(&Receiver) -> bool) {
        for recipient in std::mem::take(&mut self.waiting) {
            if unwanted(&recipient.receiver) {
                self.stats.skip(recipient.receiver, why.clone());
            } else {
                self.waiting.push_back(recipient);
            }
        }
    }
}

/// What has become of a broadcast's recipients.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct DeliveryStats {
    pub delivered: usize,
    pub skipped: usize,
    pub first_skipped: Option<(Receiver, Skip)>,
}

impl DeliveryStats {
    pub fn skip(&mut self, receiver: Receiver, why: Skip) {
        self.skipped += 1;
        self.first_skipped.get_or_insert((receiver, why));
    }
}

/// Why a receiver did not get a broadcast, or did not finish it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Skip {
    NotExported,
    SenderLacks(String),
    ReceiverLacks(String),
    BackgroundLimit,
    Aborted,
    Replaced,
    Gone,
    PackageStopped,
    NotStarted(String),
    Died,
    TimedOut,
    Behind,
}

impl Skip {
    /// Whether the sender probably meant the receiver to get it.
    pub fn is_refusal(&self) -> bool {
        matches!(
            self,
            Self::NotExported
                | Self::SenderLacks(_)
                | Self::ReceiverLacks(_)
                | Self::BackgroundLimit
        )
    }
}

impl fmt::Display for Skip {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotExported => f.write_str("Permission Denial: it is not exported"),
            Self::SenderLacks(name) => {
                write!(f, "Permission Denial: the sender requires {}", Escaped(name))
            }
            Self::ReceiverLacks(name) => {
                write!(f, "Permission Denial: the receiver requires {}", Escaped(name))
            }
            Self::BackgroundLimit => f.write_str(
                "Background execution not allowed: the intent names no package or component",
            ),
            Self::Aborted => f.write_str("an earlier receiver aborted the broadcast"),
            Self::Replaced => f.write_str("a later broadcast replaced this one"),
            Self::Gone => f.write_str("it was unregistered or disabled"),
            Self::PackageStopped => f.write_str("its package was stopped"),
            Self::NotStarted(cause) => write!(f, "its process was not started: {}", Escaped(cause)),
            Self::Died => f.write_str("its process died"),
            Self::TimedOut => f.write_str("it did not finish in time"),
            Self::Behind => f.write_str("its queue was so slow that the sender ran out of room"),
        }
    }
}

impl fmt::Display for Receiver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Registered(process, receiver) => {
                write!(f, "receiver {receiver} of process #{process}")
            }
            Self::Manifest(name) => Escaped(name.short()).fmt(f),
        }
    }
}

pub(super) fn action_of(intent: &Intent) -> &str {
    truncated(intent.action.as_deref().unwrap_or("(no action)"), 200)
}

/// About what a result takes in a parcel.
pub(super) fn size_of_result(result: &BroadcastResult) -> usize {
    let data = result.data.as_ref().map_or(0, |data| 2 * data.len());
    data + result.extras.as_ref().map_or(0, |extras| extras.wire_size())
}

/// An app's text, cut to what is worth keeping after the broadcast has ended.
pub(super) fn shortened(text: &str) -> String {
    truncated(text, 200).to_owned()
}
