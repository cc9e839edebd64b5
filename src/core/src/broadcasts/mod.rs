//! Broadcasts and their receivers.
//!
//! Each process has a queue, and works on one broadcast at a time. A normal broadcast enters the
//! queues of all its recipients at once, and an ordered one enters each only when its turn has come.
//! So nothing in a queue waits for another process, and a slow receiver holds up only its own
//! process and the ordered broadcast that it has in hand.

mod check;
mod dump;
mod queue;
mod receivers;
mod recipients;
mod send;
mod sticky;
mod system;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use amsd_model::protocol::{BroadcastResult, Caller, ReceiverTarget};
use amsd_model::{
    BroadcastId, ComponentName, DeliveryId, Intent, ProcessId, ReceiverId, Uid, WaitId,
};
use serde::{Deserialize, Serialize};

use self::queue::{Active, Item, Queue};
use self::recipients::Skip;
use crate::id_source::IdSource;
use crate::processes::{Death, PackageStop};
use crate::quota::Charge;
use crate::Core;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Broadcasts {
    ids: IdSource<BroadcastId>,
    delivery_ids: IdSource<DeliveryId>,
    receivers: receivers::Receivers,
    stickies: sticky::Stickies,
    /// The broadcasts under way.
    records: BTreeMap<BroadcastId, BroadcastRecord>,
    /// The queues that are not empty.
    queues: BTreeMap<Host, Queue>,
    /// What each busy process is working on, or is being started for.
    active: BTreeMap<ProcessId, Active>,
    /// How many processes are being started for a broadcast.
    starting: usize,
    /// Queues that may be able to move. It is empty between steps.
    runnable: BTreeSet<Host>,
    /// Items that have lost their place to a later broadcast. It is empty between steps.
    replaced: Vec<Item>,
    /// Queues that wait for their turn to start a process, oldest broadcast first.
    cold: BTreeSet<(BroadcastId, Host)>,
    /// The latest broadcasts that finished, oldest first.
    finished: VecDeque<Summary>,
}

/// Whose queue a receiver is in. An app's outlasts its process, so that order is kept across starts.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Host {
    App(Uid, Arc<str>),
    Client(ProcessId),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Receiver {
    Registered(ProcessId, ReceiverId),
    Manifest(ComponentName),
}

impl Receiver {
    fn target(&self) -> ReceiverTarget {
        match self {
            Self::Registered(_, receiver) => ReceiverTarget::Registered(*receiver),
            Self::Manifest(name) => ReceiverTarget::Manifest(name.clone()),
        }
    }

    fn is_in_manifest_of(&self, package: &str) -> bool {
        matches!(self, Self::Manifest(name) if &*name.package == package)
    }
}

#[derive(Clone, Serialize, Deserialize)]
struct Recipient {
    host: Host,
    receiver: Receiver,
}

/// A broadcast under way. It ends when no recipient is waiting, queued or at work.
#[derive(Clone, Serialize, Deserialize)]
struct BroadcastRecord {
    intent: Arc<Intent>,
    /// What it is called in logs and histories.
    action: Arc<str>,
    sender: Caller,
    ordered: bool,
    /// Whether a delivery is large enough to need flow control.
    bulky: bool,
    initial_sticky: bool,
    result: BroadcastResult,
    result_to: Option<(ProcessId, WaitId)>,
    /// The recipients that have yet to enter a queue.
    waiting: VecDeque<Recipient>,
    /// How many recipients are queued or at work.
    outstanding: usize,
    sent: Duration,
    tally: Tally,
    charge: Charge,
}

/// What has become of a broadcast's recipients.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Tally {
    delivered: usize,
    skipped: usize,
    first_skipped: Option<(Receiver, Skip)>,
}

impl Tally {
    fn skip(&mut self, receiver: Receiver, why: Skip) {
        self.skipped += 1;
        self.first_skipped.get_or_insert((receiver, why));
    }
}

/// What is remembered of a finished broadcast.
#[derive(Clone, Serialize, Deserialize)]
struct Summary {
    id: BroadcastId,
    action: Arc<str>,
    sender: Uid,
    ordered: bool,
    took: Duration,
    tally: Tally,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum BroadcastTimer {
    /// For the receiver that is at work in the process to finish.
    Receiver(ProcessId),
}

/// The hooks that the rest of the core calls.
impl Core {
    /// If `process` is running a receiver, or is started for one: whether the broadcast is foreground.
    pub(crate) fn receiving_broadcast(&self, process: ProcessId) -> Option<bool> {
        self.broadcasts.active.get(&process).map(|active| active.urgent)
    }

    pub(crate) fn broadcasts_on_attach(&mut self, process: ProcessId) {
        self.deliver_after_start(process);
        if let Some(host) =
            self.host_of(process).filter(|host| self.broadcasts.queues.contains_key(host))
        {
            self.broadcasts.runnable.insert(host);
        }
        self.run_queues();
    }

    /// The record of the process is gone already.
    pub(crate) fn broadcasts_on_death(&mut self, process: ProcessId, _death: &Death) {
        self.drop_receivers_of(process);
        self.end_active(process, Some(Skip::Died));
        self.run_queues();
    }

    /// Called before the package's processes are killed. Nothing under way may start them again.
    pub(crate) fn broadcasts_on_package_stop(&mut self, package: &str, why: PackageStop) {
        for record in self.broadcasts.records.values_mut() {
            for Recipient { receiver, .. } in
                take_if(&mut record.waiting, |it| it.receiver.is_in_manifest_of(package))
            {
                record.tally.skip(receiver, Skip::PackageStopped);
            }
        }
        self.purge_queues(package);
        if why == PackageStop::Uninstalled {
            self.drop_stickies_of(package);
        }
        self.run_queues();
    }

    pub(crate) fn on_broadcast_timer(&mut self, timer: BroadcastTimer, began: Duration) {
        let BroadcastTimer::Receiver(process) = timer;
        self.receiver_timed_out(process, began);
    }

    pub(crate) fn broadcasts_idle(&self) -> bool {
        self.broadcasts.records.is_empty()
    }
}

/// Takes the items that `wanted` picks out of `items`.
fn take_if<T>(items: &mut VecDeque<T>, wanted: impl Fn(&T) -> bool) -> VecDeque<T> {
    let (taken, kept) = std::mem::take(items).into_iter().partition(wanted);
    *items = kept;
    taken
}
