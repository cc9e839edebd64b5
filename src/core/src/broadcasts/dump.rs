//! `dumpsys activity broadcasts`.

use amsd_dump::activity::{
    ActiveBroadcast, BroadcastsDump, FinishedBroadcast, ProcessQueue, QueuedBroadcast,
    RegisteredReceiver, SkippedReceiver, StickyBroadcast,
};
use amsd_dump::{millis, DumpOptions};
use amsd_model::{BroadcastId, Uid};

use super::controller::BroadcastController;
use super::history::Summary;
use super::process_queue::{BroadcastProcessQueue, Item};
use super::receivers::BroadcastFilter;
use super::record::{BroadcastRecord, QueueKey};
use crate::context::View;

/// With `-p`, the records of that package's uid.
pub(crate) fn dump(
    controller: &BroadcastController,
    view: View,
    options: &DumpOptions,
) -> BroadcastsDump {
    let wanted_uid = options.package.as_deref().and_then(|package| view.packages.uid_of(package));
    let shows = |uid: Uid| options.package.is_none() || wanted_uid == Some(uid);
    let mut dump = BroadcastsDump::default();
    for registration in controller.receivers.all() {
        if shows(registration.owner.uid) {
            dump.receivers.push(dump_receiver(view, registration));
        }
    }
    for (id, record) in &controller.queue.records {
        if shows(record.sender.uid) {
            dump.broadcasts.push(dump_active_broadcast(view, *id, record));
        }
    }
    for (key, queue) in &controller.queue.queues {
        let shown = match key {
            QueueKey::App(uid, _) => shows(*uid),
            QueueKey::Client(_) => options.package.is_none(),
        };
        if shown {
            dump.broadcast_queues.push(dump_queue(controller, view, key, queue));
        }
    }
    for sticky in controller.stickies.all() {
        if shows(sticky.sender.uid) {
            dump.sticky_broadcasts.push(StickyBroadcast {
                intent: sticky.intent.to_string(),
                action: sticky.intent.action.clone(),
                uid: sticky.sender.uid,
            });
        }
    }
    for summary in controller.queue.history.all().rev() {
        if shows(summary.sender) {
            dump.finished_broadcasts.push(dump_finished(summary));
        }
    }
    dump
}

fn dump_receiver(view: View, registration: &BroadcastFilter) -> RegisteredReceiver {
    let BroadcastFilter { process, owner, filter, .. } = registration;
    RegisteredReceiver {
        id: registration.receiver,
        process: view.processes.name_of(*process).to_owned(),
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

fn dump_active_broadcast(view: View, id: BroadcastId, record: &BroadcastRecord) -> ActiveBroadcast {
    ActiveBroadcast {
        id,
        intent: record.intent.to_string(),
        action: record.intent.action.clone(),
        uid: record.sender.uid,
        ordered: record.ordered,
        queued: record.outstanding,
        waiting: record.waiting.len(),
        age_ms: millis(view.env.now.saturating_sub(record.sent)),
    }
}

fn dump_queue(
    controller: &BroadcastController,
    view: View,
    key: &QueueKey,
    queue: &BroadcastProcessQueue,
) -> ProcessQueue {
    let process = match key {
        QueueKey::App(_, name) => name,
        QueueKey::Client(process) => view.processes.name_of(*process),
    };
    let active = queue.busy.and_then(|process| controller.queue.active.get(&process));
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

fn dump_item(item: &Item, state: &'static str) -> QueuedBroadcast {
    QueuedBroadcast {
        broadcast: item.broadcast,
        receiver: item.receiver.to_string(),
        state: state.into(),
    }
}

fn dump_finished(summary: &Summary) -> FinishedBroadcast {
    let first_skipped = summary.stats.first_skipped.as_ref().map(|(receiver, reason)| {
        SkippedReceiver { receiver: receiver.to_string(), reason: reason.to_string() }
    });
    FinishedBroadcast {
        id: summary.id,
        action: summary.action.clone(),
        uid: summary.sender,
        ordered: summary.ordered,
        took_ms: millis(summary.took),
        delivered: summary.stats.delivered,
        skipped: summary.stats.skipped,
        first_skipped,
    }
}
