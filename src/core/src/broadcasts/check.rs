//! The invariants of broadcasts.

use std::collections::BTreeMap;

use super::controller::BroadcastController;
use super::queue::BroadcastQueue;
use crate::context::View;
use crate::env::{BroadcastTimer, Charge};
use crate::invariant::require;

/// Everything that counts against somebody's limits.
pub(crate) fn charges(broadcasts: &BroadcastController) -> impl Iterator<Item = &Charge> {
    let receivers = broadcasts.receivers.all().map(|it| &it.charge);
    let stickies = broadcasts.stickies.all().map(|it| &it.charge);
    broadcasts.queue.records.values().map(|it| &it.charge).chain(receivers).chain(stickies)
}

pub(crate) fn check(broadcasts: &BroadcastController, view: View) -> Result<(), String> {
    check_queue(&broadcasts.queue, view)
        .and_then(|()| broadcasts.receivers.check(view.processes))
        .map_err(|fault| format!("broadcasts: {fault}"))
}

fn check_queue(queue: &BroadcastQueue, view: View) -> Result<(), &'static str> {
    let BroadcastQueue { records, queues, active, starting, runnable, replaced, cold, .. } = queue;
    require(runnable.is_empty() && replaced.is_empty(), "the queues were not run")?;
    let mut outstanding = BTreeMap::<_, usize>::new();
    let queued = queues.values().flat_map(|queue| queue.urgent.iter().chain(&queue.normal));
    for item in queued.chain(active.values().map(|active| &active.item)) {
        *outstanding.entry(item.broadcast).or_default() += 1;
    }
    let counted = records.iter().map(|(id, record)| (*id, record.outstanding)).collect();
    require(outstanding == counted, "a broadcast miscounts its recipients, or has none left")?;
    for record in records.values() {
        let in_turn =
            if record.ordered { record.outstanding == 1 } else { record.waiting.is_empty() };
        require(in_turn, "a broadcast has the wrong recipients queued")?;
    }
    for (key, queue) in queues {
        let moving = match queue.busy {
            Some(process) => active.get(&process).is_some_and(|active| active.queue == *key),
            None => *starting > 0 && cold.iter().any(|(_, waiting)| waiting == key),
        };
        require(moving, "a queue is stuck")?;
    }
    for (&process, active) in active {
        require(view.processes.get(process).is_some(), "a dead process is waited for")?;
        let has_queue = queues.get(&active.queue).is_some_and(|it| it.busy == Some(process));
        require(has_queue, "a delivery has no queue")?;
        let delivered = active.delivery.is_some();
        let timed = view.env.is_timer_set(BroadcastTimer::Receiver(process));
        let attached = view.processes.is_attached(process);
        require(timed == delivered && attached == delivered, "a delivery has no deadline")?;
    }
    let undelivered = active.values().filter(|active| active.delivery.is_none());
    require(undelivered.count() == *starting, "starting processes are miscounted")
}
