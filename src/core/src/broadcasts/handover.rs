//! Broadcasts in the handover schema. The history, and why a receiver was skipped, are left out.

use amsd_handover::broadcasts as saved;
use amsd_model::BroadcastId;

use super::controller::BroadcastController;
use super::process_queue::{ActiveItem, BroadcastProcessQueue, Item};
use super::queue::BroadcastQueue;
use super::receivers::BroadcastFilter;
use super::record::{action_of, BroadcastRecord, DeliveryStats, QueueKey, Receiver, Recipient};
use super::sticky::Sticky;
use crate::env::handover::recharge;
use crate::env::{Quota, Quotas};

same_enum!(QueueKey, saved::QueueKey { App(uid, name), Client(process) });
same_enum!(Receiver, saved::Receiver { Registered(process, id), Manifest(name) });

pub(crate) fn save(controller: &BroadcastController) -> saved::Broadcasts {
    let BroadcastController { receivers, stickies, queue } = controller;
    let filters = receivers.registrations.iter().map(|(&serial, it)| {
        let BroadcastFilter {
            process,
            receiver,
            owner,
            queue,
            filter,
            permission,
            exported,
            charge,
        } = it.clone();
        let (queue, charge) = (queue.into(), (&charge).into());
        saved::Filter {
            serial,
            process,
            receiver,
            owner,
            queue,
            filter,
            permission,
            exported,
            charge,
        }
    });
    let stickies = stickies.all().map(|sticky| {
        let Sticky { intent, resolved_type, sender, charge } = sticky.clone();
        saved::Sticky { intent, resolved_type, sender, charge: (&charge).into() }
    });
    saved::Broadcasts {
        last_id: queue.ids.last(),
        last_delivery_id: queue.delivery_ids.last(),
        last_filter_serial: receivers.last_serial,
        filters: filters.collect(),
        stickies: stickies.collect(),
        records: queue.records.iter().map(|(id, it)| save_record(*id, it.clone())).collect(),
        queues: queue.queues.iter().map(|(key, it)| save_queue(queue, key, it)).collect(),
        cold: queue.cold.iter().map(|(id, key)| (*id, key.clone().into())).collect(),
    }
}

pub(crate) fn load(
    quotas: &mut Quotas,
    state: saved::Broadcasts,
) -> Result<BroadcastController, String> {
    let mut controller = BroadcastController::default();
    let BroadcastController { receivers, stickies, queue } = &mut controller;
    receivers.last_serial = state.last_filter_serial;
    for it in state.filters {
        let saved::Filter {
            serial,
            process,
            receiver,
            owner,
            queue,
            filter,
            permission,
            exported,
            charge,
        } = it;
        let (queue, charge) = (queue.into(), recharge(quotas, Quota::Receivers, charge));
        receivers.insert_as(
            serial,
            BroadcastFilter {
                process,
                receiver,
                owner,
                queue,
                filter,
                permission,
                exported,
                charge,
            },
        );
    }
    for saved::Sticky { intent, resolved_type, sender, charge } in state.stickies {
        let charge = recharge(quotas, Quota::Stickies, charge);
        stickies.insert(Sticky { intent, resolved_type, sender, charge });
    }
    queue.ids.skip_past(state.last_id);
    queue.delivery_ids.skip_past(state.last_delivery_id);
    queue.cold = state.cold.into_iter().map(|(id, key)| (id, key.into())).collect();
    queue.records = state.records.into_iter().map(|it| (it.id, load_record(quotas, it))).collect();
    for saved in state.queues {
        load_queue(queue, saved)?;
    }
    Ok(controller)
}

fn save_record(id: BroadcastId, record: BroadcastRecord) -> saved::Broadcast {
    saved::Broadcast {
        id,
        intent: record.intent,
        sender: record.sender,
        ordered: record.ordered,
        large: record.large,
        initial_sticky: record.initial_sticky,
        result: record.result,
        result_to: record.result_to,
        waiting: record
            .waiting
            .into_iter()
            .map(|it| (it.queue.into(), it.receiver.into()))
            .collect(),
        sent: record.sent,
        delivered: record.stats.delivered,
        skipped: record.stats.skipped,
        charge: (&record.charge).into(),
    }
}

/// Its outstanding recipients are counted as the queues are loaded.
fn load_record(quotas: &mut Quotas, record: saved::Broadcast) -> BroadcastRecord {
    let waiting = record
        .waiting
        .into_iter()
        .map(|(queue, receiver)| Recipient { queue: queue.into(), receiver: receiver.into() });
    BroadcastRecord {
        action: action_of(&record.intent).into(),
        intent: record.intent,
        sender: record.sender,
        ordered: record.ordered,
        large: record.large,
        initial_sticky: record.initial_sticky,
        result: record.result,
        result_to: record.result_to,
        waiting: waiting.collect(),
        outstanding: 0,
        sent: record.sent,
        stats: DeliveryStats {
            delivered: record.delivered,
            skipped: record.skipped,
            first_skipped: None,
        },
        charge: recharge(quotas, Quota::Broadcasts, record.charge),
    }
}

fn save_queue(all: &BroadcastQueue, key: &QueueKey, queue: &BroadcastProcessQueue) -> saved::Queue {
    let save_item = |item: &Item| saved::Item {
        broadcast: item.broadcast,
        receiver: item.receiver.clone().into(),
    };
    let active = queue.busy.map(|process| {
        let ActiveItem { item, urgent, delivery, .. } = &all.active[&process];
        saved::ActiveItem { process, item: save_item(item), urgent: *urgent, delivery: *delivery }
    });
    saved::Queue {
        key: key.clone().into(),
        urgent: queue.urgent.iter().map(save_item).collect(),
        normal: queue.normal.iter().map(save_item).collect(),
        active,
    }
}

fn load_queue(all: &mut BroadcastQueue, state: saved::Queue) -> Result<(), String> {
    let mut load_item = |saved::Item { broadcast, receiver }| {
        let record = all.records.get_mut(&broadcast).ok_or("a queued broadcast has no record")?;
        record.outstanding += 1;
        Ok::<_, String>(Item { broadcast, receiver: receiver.into() })
    };
    let key = QueueKey::from(state.key);
    let mut queue = BroadcastProcessQueue {
        urgent: state.urgent.into_iter().map(&mut load_item).collect::<Result<_, _>>()?,
        normal: state.normal.into_iter().map(&mut load_item).collect::<Result<_, _>>()?,
        busy: None,
    };
    if let Some(saved::ActiveItem { process, item, urgent, delivery }) = state.active {
        let item = load_item(item)?;
        queue.busy = Some(process);
        all.active.insert(process, ActiveItem { queue: key.clone(), item, urgent, delivery });
        if delivery.is_none() {
            all.starting += 1;
        }
    }
    all.queues.insert(key, queue);
    Ok(())
}

/// Drops what a handover leaves out, so that a test can compare the rest.
#[cfg(test)]
pub(crate) fn forget_diagnostics(controller: &mut BroadcastController) {
    controller.queue.history = Default::default();
    for record in controller.queue.records.values_mut() {
        record.stats.first_skipped = None;
    }
}
