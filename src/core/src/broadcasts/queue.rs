//! The queue of each process, and the delivery that it is working on.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use amsd_model::intent::flags;
use amsd_model::protocol::{BroadcastDelivery, BroadcastMessage, BroadcastResult, Caller};
use amsd_model::text::Escaped;
use amsd_model::{BroadcastId, DeliveryId, Intent, ProcessId, Result, Uid};
use serde::{Deserialize, Serialize};

use super::recipients::{shortened, Skip};
use super::{take_if, BroadcastRecord, BroadcastTimer, Broadcasts, Host, Receiver, Recipient};
use crate::history::Subject;
use crate::processes::StartCause;
use crate::uri_grants::GrantOwner;
use crate::{Core, LogLevel};

/// One broadcast for one receiver.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Item {
    pub broadcast: BroadcastId,
    pub receiver: Receiver,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Queue {
    /// Foreground broadcasts, which go before the others.
    pub urgent: VecDeque<Item>,
    pub normal: VecDeque<Item>,
    /// The process that has an [`Active`] item of this queue.
    pub busy: Option<ProcessId>,
}

impl Queue {
    fn lane(&mut self, urgent: bool) -> &mut VecDeque<Item> {
        if urgent {
            &mut self.urgent
        } else {
            &mut self.normal
        }
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Active {
    pub host: Host,
    pub item: Item,
    pub urgent: bool,
    /// What the receiver finishes with. There is none while the process is starting.
    pub delivery: Option<DeliveryId>,
}

impl BroadcastRecord {
    fn is_urgent(&self) -> bool {
        self.intent.has_flags(flags::RECEIVER_FOREGROUND)
    }

    /// Nobody depends on when a run-time receiver of a normal broadcast finishes, so it is not asked.
    /// For a bulky one it is, or a process with many receivers would be sent all its copies at once.
    fn awaits(&self, receiver: &Receiver) -> bool {
        self.ordered
            || self.result_to.is_some()
            || self.bulky
            || matches!(receiver, Receiver::Manifest(_))
    }

    fn replaces(&self, older: &BroadcastRecord) -> bool {
        (self.sender.uid, self.ordered) == (older.sender.uid, older.ordered)
            && self.intent.filter_equals(&older.intent)
    }
}

impl Core {
    /// Reports that a receiver is done. A late or repeated report is ignored.
    pub fn finish_receiver(
        &mut self,
        caller: Caller,
        delivery: DeliveryId,
        result: BroadcastResult,
        abort: bool,
    ) -> Result<()> {
        let process = self.calling_process(caller)?;
        let active =
            self.broadcasts.active.get(&process).filter(|active| active.delivery == Some(delivery));
        let Some(Item { broadcast, receiver }) = active.map(|active| active.item.clone()) else {
            return Ok(());
        };
        let Some(record) = self.broadcasts.records.get(&broadcast) else { return Ok(()) };
        let (intent, action, ordered) =
            (record.intent.clone(), record.action.clone(), record.ordered);
        // After a refusal the broadcast moves on with the result that it had.
        let fits = if ordered { self.replace_result(broadcast, result) } else { Ok(()) };
        if abort && ordered && !intent.has_flags(flags::RECEIVER_NO_ABORT) {
            self.abort_broadcast(broadcast);
        } else if abort {
            let text =
                format!("{receiver} tried to abort {}, which cannot be aborted", Escaped(&action));
            self.log(LogLevel::Error, text);
        }
        self.record(Some(process), Subject::Broadcast(action), broadcast, "finish", 0);
        self.end_active(process, None);
        self.run_queues();
        fits
    }

    /// Puts a recipient in its process's queue, or straight through it if that is empty.
    pub(super) fn enqueue(
        &mut self,
        broadcast: BroadcastId,
        Recipient { host, receiver }: Recipient,
    ) {
        let Some(record) = self.broadcasts.records.get_mut(&broadcast) else { return };
        if let Receiver::Registered(process, _) = receiver {
            if !record.awaits(&receiver) && !self.broadcasts.queues.contains_key(&host) {
                return self.deliver(process, &host, &Item { broadcast, receiver }, None);
            }
        }
        record.outstanding += 1;
        let records = &self.broadcasts.records;
        let record = &records[&broadcast];
        let lane = self.broadcasts.queues.entry(host.clone()).or_default().lane(record.is_urgent());
        let is_older = |item: &&mut Item| {
            item.receiver == receiver && record.replaces(&records[&item.broadcast])
        };
        let replacing = record.intent.has_flags(flags::RECEIVER_REPLACE_PENDING);
        self.broadcasts.runnable.insert(host);
        match replacing.then(|| lane.iter_mut().rev().find(is_older)).flatten() {
            Some(item) => {
                let older =
                    Item { broadcast: std::mem::replace(&mut item.broadcast, broadcast), receiver };
                self.broadcasts.replaced.push(older);
            }
            None => lane.push_back(Item { broadcast, receiver }),
        }
    }

    /// Moves every queue that can move.
    pub(super) fn run_queues(&mut self) {
        loop {
            let may_start = self.may_start_for_broadcast();
            let broadcasts = &mut self.broadcasts;
            if let Some(item) = broadcasts.replaced.pop() {
                self.retire(item, Some(Skip::Replaced));
            } else if let Some(host) = broadcasts.runnable.pop_first() {
                self.run_queue(host);
            } else if let Some((_, host)) = may_start.then(|| broadcasts.cold.pop_first()).flatten()
            {
                self.run_queue(host);
            } else {
                return;
            }
        }
    }

    fn may_start_for_broadcast(&self) -> bool {
        self.broadcasts.starting < self.config.broadcast_parallel_starts.max(1)
    }

    /// Takes the next item of a queue, unless its process is busy or may not be started yet.
    fn run_queue(&mut self, host: Host) {
        let has_process = match &host {
            Host::App(uid, name) => self.find_process(*uid, name).is_some(),
            Host::Client(_) => true,
        };
        let may_run = has_process || self.may_start_for_broadcast();
        let Some(queue) =
            self.broadcasts.queues.get_mut(&host).filter(|queue| queue.busy.is_none())
        else {
            return;
        };
        let urgent = !queue.urgent.is_empty();
        let Some(item) = queue.lane(urgent).pop_front() else {
            self.broadcasts.queues.remove(&host);
            return;
        };
        if !may_run && !urgent && matches!(item.receiver, Receiver::Manifest(_)) {
            self.broadcasts.cold.insert((item.broadcast, host));
            return queue.normal.push_front(item);
        }
        self.broadcasts.runnable.insert(host.clone());
        match self.process_for(&item.receiver) {
            Err(why) => self.retire(item, Some(why)),
            Ok(process) if self.broadcasts.records[&item.broadcast].awaits(&item.receiver) => {
                self.activate(process, Active { host, item, urgent, delivery: None });
            }
            Ok(process) => {
                self.deliver(process, &host, &item, None);
                self.retire(item, None);
            }
        }
    }

    fn process_for(&mut self, receiver: &Receiver) -> Result<ProcessId, Skip> {
        match receiver {
            Receiver::Registered(process, id) => self
                .broadcasts
                .receivers
                .contains(*process, *id)
                .then_some(*process)
                .ok_or(Skip::Gone),
            Receiver::Manifest(name) => {
                let process = self.receiver_info(name).ok_or(Skip::Gone)?.process.clone();
                let started = self.start_process(&name.package, &process, StartCause::Broadcast);
                started.map_err(|error| Skip::NotStarted(shortened(&error.message)))
            }
        }
    }

    fn activate(&mut self, process: ProcessId, active: Active) {
        self.broadcasts.queues.entry(active.host.clone()).or_default().busy = Some(process);
        self.broadcasts.active.insert(process, active);
        self.broadcasts.starting += 1;
        self.rank_changed(process);
        if self.is_attached(process) {
            self.deliver_after_start(process);
        }
    }

    /// Hands an attached process the item that has waited for it, and starts the receiver's time.
    pub(super) fn deliver_after_start(&mut self, process: ProcessId) {
        let Some(active) =
            self.broadcasts.active.get_mut(&process).filter(|it| it.delivery.is_none())
        else {
            return;
        };
        active.delivery = Some(self.broadcasts.delivery_ids.next());
        self.broadcasts.starting -= 1;
        let Active { host, item, urgent, delivery } = active.clone();
        let timeout = if urgent {
            self.config.timeout_broadcast
        } else {
            self.config.timeout_broadcast_background
        };
        self.set_timeout(BroadcastTimer::Receiver(process), timeout);
        self.touch_process(process);
        self.deliver(process, &host, &item, delivery);
    }

    fn deliver(
        &mut self,
        process: ProcessId,
        host: &Host,
        item: &Item,
        finish: Option<DeliveryId>,
    ) {
        let Some(record) = self.broadcasts.records.get_mut(&item.broadcast) else { return };
        record.tally.delivered += 1;
        let intent = match &item.receiver {
            Receiver::Registered(..) => record.intent.clone(),
            Receiver::Manifest(name) => {
                Arc::new(Intent::clone(&record.intent).with_component(name.clone()))
            }
        };
        let BroadcastRecord { sender, ordered, initial_sticky, .. } = *record;
        let (target, result) = (item.receiver.target(), record.result.clone());
        let subject = Subject::Broadcast(record.action.clone());
        self.record(Some(process), subject, item.broadcast, "deliver", 0);
        if intent.flags & flags::GRANT_MASK != 0 {
            // Checked again, since the sender may have lost its right while the broadcast waited.
            let grants = self
                .package_of_host(host)
                .map(|package| self.check_intent_grants(sender, package, &intent));
            if let Some(Ok(grants)) = grants {
                self.grant_uris(grants, GrantOwner::Process(process));
            }
        }
        let delivery =
            BroadcastDelivery { target, intent, ordered, initial_sticky, result, finish };
        self.send(process, BroadcastMessage::Receive(delivery));
    }

    /// Ends what `process` is working on, if anything. The caller then runs the queues.
    pub(super) fn end_active(&mut self, process: ProcessId, failure: Option<Skip>) {
        let Some(Active { host, item, delivery, .. }) = self.broadcasts.active.remove(&process)
        else {
            return;
        };
        self.broadcasts.starting -= usize::from(delivery.is_none());
        self.cancel_timer(BroadcastTimer::Receiver(process));
        self.rank_changed(process);
        if let Some(queue) = self.broadcasts.queues.get_mut(&host) {
            queue.busy = None;
        }
        self.broadcasts.runnable.insert(host);
        self.retire(item, failure);
    }

    /// An item has left its queue for good, so its broadcast can move on.
    fn retire(&mut self, Item { broadcast, receiver }: Item, failure: Option<Skip>) {
        let Some(record) = self.broadcasts.records.get_mut(&broadcast) else { return };
        record.outstanding -= 1;
        if let Some(why) = failure {
            record.tally.skip(receiver, why);
        }
        self.advance_broadcast(broadcast);
    }

    /// Drops what is queued for the manifest receivers of `package`.
    pub(super) fn purge_queues(&mut self, package: &str) {
        self.drop_items(Skip::PackageStopped, |item, _| item.receiver.is_in_manifest_of(package));
    }

    /// Drops what `payer` sent longer ago than a receiver may take. Otherwise a receiver that takes
    /// just under its time for each broadcast would use up the quota of everyone who sends to it.
    pub(super) fn drop_overdue_items(&mut self, payer: Uid) {
        let patience = self.config.scaled(self.config.timeout_broadcast_background);
        let Some(before) = self.now.checked_sub(patience) else { return };
        let mut overdue = self.broadcasts.records.values().take_while(|it| it.sent < before);
        if overdue.any(|record| record.charge.uid == payer) {
            self.drop_items(Skip::Behind, |_, it| it.sent < before && it.charge.uid == payer);
            self.run_queues();
        }
    }

    /// The caller then runs the queues.
    fn drop_items(&mut self, why: Skip, unwanted: impl Fn(&Item, &BroadcastRecord) -> bool) {
        let Broadcasts { queues, records, runnable, .. } = &mut self.broadcasts;
        let mut dropped = Vec::new();
        for (host, queue) in queues {
            for lane in [&mut queue.urgent, &mut queue.normal] {
                dropped.extend(take_if(lane, |item| unwanted(item, &records[&item.broadcast])));
            }
            runnable.insert(host.clone());
        }
        dropped.into_iter().for_each(|item| self.retire(item, Some(why.clone())));
    }

    pub(super) fn receiver_timed_out(&mut self, process: ProcessId, began: Duration) {
        let Some(Active { item, urgent, .. }) = self.broadcasts.active.get(&process) else {
            return;
        };
        let Some(record) = self.broadcasts.records.get(&item.broadcast) else { return };
        let timer = if *urgent { "timeout.broadcast" } else { "timeout.broadcast_background" };
        let intent = shortened(&record.intent.to_string());
        let what = format!("Broadcast of {intent} to {} ({timer})", item.receiver);
        // The queue moves on only afterwards, so that its next item is not lost with the process.
        self.end_active(process, Some(Skip::TimedOut));
        self.app_not_responding(process, what, began);
        self.run_queues();
    }
}
