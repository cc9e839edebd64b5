//! Moves each broadcast through the queues of its recipients.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use amsd_model::intent::flags;
use amsd_model::protocol::{BroadcastDelivery, BroadcastMessage};
use amsd_model::{BroadcastId, DeliveryId, Intent, ProcessId, Uid};
use serde::{Deserialize, Serialize};

use super::history::{BroadcastHistory, Summary};
use super::process_queue::{ActiveItem, BroadcastProcessQueue, Item};
use super::receivers::RegisteredReceivers;
use super::record::{shortened, BroadcastRecord, QueueKey, Receiver, Recipient, Skip};
use crate::context::Context;
use crate::env::{BroadcastTimer, Env, Notice, Subject};
use crate::id_source::IdSource;
use crate::processes::StartCause;
use crate::uri_grants::GrantOwner;

/// The broadcasts under way. After any change, [`run`](Self::run) moves what can move.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct BroadcastQueue {
    pub ids: IdSource<BroadcastId>,
    pub delivery_ids: IdSource<DeliveryId>,
    pub records: BTreeMap<BroadcastId, BroadcastRecord>,
    /// The queues that are not empty.
    pub queues: BTreeMap<QueueKey, BroadcastProcessQueue>,
    pub active: BTreeMap<ProcessId, ActiveItem>,
    /// How many processes are being started for a broadcast.
    pub starting: usize,
    /// Queues that may be able to move. It is empty between steps.
    pub runnable: BTreeSet<QueueKey>,
    /// Items that have lost their place to a later broadcast. It is empty between steps.
    pub replaced: Vec<Item>,
    /// Queues that wait for their turn to start a process, oldest broadcast first.
    pub cold: BTreeSet<(BroadcastId, QueueKey)>,
    pub history: BroadcastHistory,
}

/// A broadcast from its start to its end.
impl BroadcastQueue {
    pub fn add(&mut self, cx: &mut Context, record: BroadcastRecord) {
        let broadcast = self.ids.next();
        let subject = Subject::Broadcast(record.action.clone());
        cx.env.trace(None, subject, broadcast, "enqueue", record.waiting.len() as i64);
        self.records.insert(broadcast, record);
        self.advance(cx, broadcast);
    }

    /// Queues the recipients whose turn has come, or ends the broadcast if none is left.
    fn advance(&mut self, cx: &mut Context, broadcast: BroadcastId) {
        while let Some(record) = self.records.get_mut(&broadcast) {
            if record.ordered && record.outstanding > 0 {
                return;
            }
            match record.waiting.pop_front() {
                Some(recipient) => self.enqueue(cx, broadcast, recipient),
                None if record.outstanding == 0 => return self.end(cx.env, broadcast),
                None => return,
            }
        }
    }

    /// Puts a recipient in its process's queue, or delivers at once if nothing has to wait.
    fn enqueue(&mut self, cx: &mut Context, broadcast: BroadcastId, recipient: Recipient) {
        let Recipient { queue, receiver } = recipient;
        let Some(record) = self.records.get_mut(&broadcast) else { return };
        if let Receiver::Registered(process, _) = receiver {
            if !record.awaits(&receiver) && !self.queues.contains_key(&queue) {
                return deliver(cx, record, process, &queue, &Item { broadcast, receiver }, None);
            }
        }
        record.outstanding += 1;
        let records = &self.records;
        let record = &records[&broadcast];
        let items = self.queues.entry(queue.clone()).or_default().items_mut(record.is_urgent());
        self.runnable.insert(queue);
        if record.intent.has_flags(flags::RECEIVER_REPLACE_PENDING) {
            let is_older = |item: &&mut Item| {
                item.receiver == receiver && record.replaces(&records[&item.broadcast])
            };
            if let Some(item) = items.iter_mut().rev().find(is_older) {
                self.replaced.push(std::mem::replace(item, Item { broadcast, receiver }));
                return;
            }
        }
        items.push_back(Item { broadcast, receiver });
    }

    /// An item has left its queue for good, so its broadcast can move on.
    fn finish_item(&mut self, cx: &mut Context, item: Item, failure: Option<Skip>) {
        let Some(record) = self.records.get_mut(&item.broadcast) else { return };
        record.outstanding -= 1;
        if let Some(why) = failure {
            record.stats.skip(item.receiver, why);
        }
        self.advance(cx, item.broadcast);
    }

    fn end(&mut self, env: &mut Env, id: BroadcastId) {
        let Some(record) = self.records.remove(&id) else { return };
        let BroadcastRecord { action, sender, ordered, result, stats, .. } = record;
        env.quotas.refund(record.charge);
        if let Some((process, wait)) = record.result_to {
            env.send(process, BroadcastMessage::Finished { wait, result });
        }
        env.trace(None, Subject::Broadcast(action.clone()), id, "done", stats.delivered as i64);
        let took = env.now - record.sent;
        self.history.add(Summary { id, action, sender: sender.uid, ordered, took, stats });
    }
}

/// Running the queues.
impl BroadcastQueue {
    /// Moves every queue that can move.
    pub fn run(&mut self, cx: &mut Context, registered: &RegisteredReceivers) {
        loop {
            if let Some(item) = self.replaced.pop() {
                self.finish_item(cx, item, Some(Skip::Replaced));
            } else if let Some(key) = self.runnable.pop_first() {
                self.run_one(cx, registered, key);
            } else if !self.may_start_process(cx.env) {
                return;
            } else if let Some((_, key)) = self.cold.pop_first() {
                self.run_one(cx, registered, key);
            } else {
                return;
            }
        }
    }

    fn may_start_process(&self, env: &Env) -> bool {
        self.starting < env.config.broadcast_parallel_starts.max(1)
    }

    /// Takes the next item of a queue, unless its process is busy or may not be started yet.
    fn run_one(&mut self, cx: &mut Context, registered: &RegisteredReceivers, key: QueueKey) {
        let has_process = match &key {
            QueueKey::App(uid, name) => cx.processes.find(*uid, name).is_some(),
            QueueKey::Client(_) => true,
        };
        let may_run = has_process || self.may_start_process(cx.env);
        let Some(queue) = self.queues.get_mut(&key).filter(|it| it.busy.is_none()) else { return };
        let urgent = !queue.urgent.is_empty();
        let Some(item) = queue.items_mut(urgent).pop_front() else {
            self.queues.remove(&key);
            return;
        };
        if !may_run && !urgent && matches!(item.receiver, Receiver::Manifest(_)) {
            self.cold.insert((item.broadcast, key));
            queue.normal.push_front(item);
            return;
        }
        self.runnable.insert(key.clone());
        let process = match process_for(cx, registered, &item.receiver) {
            Ok(process) => process,
            Err(why) => return self.finish_item(cx, item, Some(why)),
        };
        let Some(record) = self.records.get_mut(&item.broadcast) else { return };
        if !record.awaits(&item.receiver) {
            deliver(cx, record, process, &key, &item, None);
            return self.finish_item(cx, item, None);
        }
        queue.busy = Some(process);
        self.active.insert(process, ActiveItem { queue: key, item, urgent, delivery: None });
        self.starting += 1;
        cx.processes.enqueue_oom_adj_update(process);
        if cx.processes.is_attached(process) {
            self.deliver_active(cx, process);
        }
    }

    /// Hands an attached process the item that has waited for it, and starts the receiver's time.
    fn deliver_active(&mut self, cx: &mut Context, process: ProcessId) {
        let Some(active) = self.active.get_mut(&process).filter(|it| it.delivery.is_none()) else {
            return;
        };
        active.delivery = Some(self.delivery_ids.next());
        self.starting -= 1;
        let config = &cx.env.config;
        let timeout = if active.urgent {
            config.timeout_broadcast
        } else {
            config.timeout_broadcast_background
        };
        cx.env.set_timeout(BroadcastTimer::Receiver(process), timeout);
        cx.processes.update_lru(process);
        if let Some(record) = self.records.get_mut(&active.item.broadcast) {
            deliver(cx, record, process, &active.queue, &active.item, active.delivery);
        }
    }

    /// Ends the item that `process` is running, if there is one.
    pub fn end_active(&mut self, cx: &mut Context, process: ProcessId, failure: Option<Skip>) {
        let Some(active) = self.active.remove(&process) else { return };
        if active.delivery.is_none() {
            self.starting -= 1;
        }
        cx.env.cancel_timer(BroadcastTimer::Receiver(process));
        cx.processes.enqueue_oom_adj_update(process);
        if let Some(queue) = self.queues.get_mut(&active.queue) {
            queue.busy = None;
        }
        self.runnable.insert(active.queue);
        self.finish_item(cx, active.item, failure);
    }

    pub fn on_process_attached(&mut self, cx: &mut Context, process: ProcessId) {
        self.deliver_active(cx, process);
        let Some(key) = cx.processes.get(process).map(QueueKey::of) else { return };
        if self.queues.contains_key(&key) {
            self.runnable.insert(key);
        }
    }

    pub fn receiver_timed_out(&mut self, cx: &mut Context, process: ProcessId, began: Duration) {
        let Some(ActiveItem { item, urgent, .. }) = self.active.get(&process) else { return };
        let Some(record) = self.records.get(&item.broadcast) else { return };
        let key = if *urgent { "timeout.broadcast" } else { "timeout.broadcast_background" };
        let intent = shortened(&record.intent.to_string());
        let what = format!("Broadcast of {intent} to {} ({key})", item.receiver);
        cx.env.post(Notice::anr(process, what, began));
        self.end_active(cx, process, Some(Skip::TimedOut));
    }
}

/// Dropping what waits.
impl BroadcastQueue {
    /// Drops all that has yet to be delivered to the manifest receivers of `package`.
    pub fn skip_package(&mut self, cx: &mut Context, package: &str) {
        for record in self.records.values_mut() {
            record.skip_waiting(Skip::PackageStopped, |it| it.is_in_manifest_of(package));
        }
        self.skip_queued(cx, Skip::PackageStopped, |item, _| {
            item.receiver.is_in_manifest_of(package)
        });
    }

    /// Drops what `payer` sent longer ago than a receiver may take. Otherwise a receiver that takes
    /// just under its time for each broadcast would use up the quota of everyone who sends to it.
    pub fn skip_overdue(&mut self, cx: &mut Context, payer: Uid) {
        let timeout = cx.env.config.scaled(cx.env.config.timeout_broadcast_background);
        let Some(cutoff) = cx.env.now.checked_sub(timeout) else { return };
        let mut overdue = self.records.values().take_while(|record| record.sent < cutoff);
        if overdue.any(|record| record.charge.uid == payer) {
            self.skip_queued(cx, Skip::Behind, |_, it| it.sent < cutoff && it.charge.uid == payer);
        }
    }

    fn skip_queued(
        &mut self,
        cx: &mut Context,
        why: Skip,
        unwanted: impl Fn(&Item, &BroadcastRecord) -> bool,
    ) {
        let mut skipped = Vec::new();
        for (key, queue) in &mut self.queues {
            queue.remove_where(|item| unwanted(item, &self.records[&item.broadcast]), &mut skipped);
            self.runnable.insert(key.clone());
        }
        for item in skipped {
            self.finish_item(cx, item, Some(why.clone()));
        }
    }
}

/// The process of `receiver`, started if need be.
fn process_for(
    cx: &mut Context,
    registered: &RegisteredReceivers,
    receiver: &Receiver,
) -> Result<ProcessId, Skip> {
    match receiver {
        Receiver::Registered(process, id) if registered.contains(*process, *id) => Ok(*process),
        Receiver::Registered(..) => Err(Skip::Gone),
        Receiver::Manifest(name) => {
            let info = cx.packages.resolver().receiver_info(name).ok_or(Skip::Gone)?;
            let started = cx.start_process(&name.package, &info.process, StartCause::Broadcast);
            started.map_err(|error| Skip::NotStarted(shortened(&error.message)))
        }
    }
}

fn deliver(
    cx: &mut Context,
    record: &mut BroadcastRecord,
    process: ProcessId,
    queue: &QueueKey,
    item: &Item,
    finish: Option<DeliveryId>,
) {
    record.stats.delivered += 1;
    let intent = match &item.receiver {
        Receiver::Registered(..) => record.intent.clone(),
        Receiver::Manifest(name) => {
            Arc::new(Intent::clone(&record.intent).with_component(name.clone()))
        }
    };
    let subject = Subject::Broadcast(record.action.clone());
    cx.env.trace(Some(process), subject, item.broadcast, "deliver", 0);
    if intent.flags & flags::GRANT_MASK != 0 {
        // Checked again, since the sender may have lost its right while the broadcast waited.
        if let Some(package) = queue.package(cx.packages) {
            if let Ok(grants) = cx.check_intent_grants(record.sender, package, &intent) {
                cx.grant_uris(grants, GrantOwner::Process(process));
            }
        }
    }
    let delivery = BroadcastDelivery {
        target: item.receiver.target(),
        intent,
        ordered: record.ordered,
        initial_sticky: record.initial_sticky,
        result: record.result.clone(),
        finish,
    };
    cx.env.send(process, BroadcastMessage::Receive(delivery));
}
