//! `dumpsys activity broadcasts`.

use amsd_dump::activity::{
    ActiveBroadcast, BroadcastsDump, FinishedBroadcast, ProcessQueue, QueuedBroadcast,
    RegisteredReceiver, SkippedReceiver, StickyBroadcast,
};
use amsd_model::{BroadcastId, Uid};

use super::queue::{Item, Queue};
use super::receivers::Registration;
use super::{BroadcastRecord, Host, Summary};
use crate::dump::millis;
use crate::{Core, DumpOptions};

impl Core {
    /// With `-p`, the records of that package's uid.
    pub(crate) fn dump_broadcasts(&self, options: &DumpOptions) -> BroadcastsDump {
        let wanted_uid = options.package.as_deref().and_then(|package| self.package_uid(package));
        let shows = |uid: Uid| options.package.is_none() || wanted_uid == Some(uid);
        let mut dump = BroadcastsDump::default();
        for registration in self.broadcasts.receivers.registrations.values() {
            if shows(registration.owner.uid) {
                dump.receivers.push(self.dump_receiver(registration));
            }
        }
        for (id, record) in &self.broadcasts.records {
            if shows(record.sender.uid) {
                dump.broadcasts.push(self.dump_active_broadcast(*id, record));
            }
        }
        for (host, queue) in &self.broadcasts.queues {
            let shown = match host {
                Host::App(uid, _) => shows(*uid),
                Host::Client(_) => options.package.is_none(),
            };
            if shown {
                dump.broadcast_queues.push(self.dump_queue(host, queue));
            }
        }
        for sticky in self.broadcasts.stickies.all() {
            if shows(sticky.sender.uid) {
                dump.sticky_broadcasts.push(StickyBroadcast {
                    intent: sticky.intent.to_string(),
                    action: sticky.intent.action.clone(),
                    uid: sticky.sender.uid,
                });
            }
        }
        for summary in self.broadcasts.finished.iter().rev() {
            if shows(summary.sender) {
                dump.finished_broadcasts.push(dump_finished(summary));
            }
        }
        dump
    }

    fn dump_receiver(&self, registration: &Registration) -> RegisteredReceiver {
        let Registration { process, owner, filter, .. } = registration;
        RegisteredReceiver {
            id: registration.receiver,
            process: self.name_of_peer(*process).to_owned(),
            process_id: *process,
            pid: owner.pid,
            uid: owner.uid,
            actions: filter.actions.clone(),
            categories: filter.categories.clone(),
            schemes: filter.schemes.clone(),
            types: filter.types.clone(),
            priority: filter.priority,
            exported: registration.exported,
            permission: registration.permission.clone(),
        }
    }

    fn dump_active_broadcast(&self, id: BroadcastId, record: &BroadcastRecord) -> ActiveBroadcast {
        ActiveBroadcast {
            id,
            intent: record.intent.to_string(),
            action: record.intent.action.clone(),
            uid: record.sender.uid,
            ordered: record.ordered,
            queued: record.outstanding,
            waiting: record.waiting.len(),
            age_ms: millis(self.now.saturating_sub(record.sent)),
        }
    }

    fn dump_queue(&self, host: &Host, queue: &Queue) -> ProcessQueue {
        let process = match host {
            Host::App(_, name) => name,
            Host::Client(process) => self.name_of_peer(*process),
        };
        let active = queue.busy.and_then(|process| self.broadcasts.active.get(&process));
        let mut items = Vec::new();
        if let Some(active) = active {
            let state = if active.delivery.is_some() { "RUNNING" } else { "STARTING" };
            items.push(dump_item(&active.item, state));
        }
        for item in queue.urgent.iter().chain(&queue.normal) {
            items.push(dump_item(item, "PENDING"));
        }
        let delivery = active.and_then(|active| active.delivery);
        ProcessQueue { process: process.to_owned(), delivery, items }
    }
}

fn dump_item(item: &Item, state: &'static str) -> QueuedBroadcast {
    QueuedBroadcast {
        broadcast: item.broadcast,
        receiver: item.receiver.to_string(),
        state: state.into(),
    }
}

fn dump_finished(summary: &Summary) -> FinishedBroadcast {
    let first_skipped = summary.tally.first_skipped.as_ref().map(|(receiver, reason)| {
        SkippedReceiver { receiver: receiver.to_string(), reason: reason.to_string() }
    });
    FinishedBroadcast {
        id: summary.id,
        action: summary.action.clone(),
        uid: summary.sender,
        ordered: summary.ordered,
        took_ms: millis(summary.took),
        delivered: summary.tally.delivered,
        skipped: summary.tally.skipped,
        first_skipped,
    }
}
