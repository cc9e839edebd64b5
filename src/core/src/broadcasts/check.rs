//! The invariants of broadcasts.

use std::collections::BTreeMap;

use super::{BroadcastTimer, Broadcasts};
use crate::invariant::require;
use crate::quota::Charge;
use crate::Core;

impl Broadcasts {
    pub(crate) fn charges(&self) -> impl Iterator<Item = &Charge> {
        let receivers = self.receivers.registrations.values().map(|it| &it.charge);
        let stickies = self.stickies.all().map(|it| &it.charge);
        self.records.values().map(|it| &it.charge).chain(receivers).chain(stickies)
    }
}

impl Core {
    pub(crate) fn check_broadcasts(&self) -> Result<(), String> {
        let checked = self.check_queues().and_then(|()| self.check_receivers());
        checked.map_err(|fault| format!("broadcasts: {fault}"))
    }

    fn check_queues(&self) -> Result<(), &'static str> {
        let Broadcasts { records, queues, active, starting, runnable, replaced, cold, .. } =
            &self.broadcasts;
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
        for (host, queue) in queues {
            let moving = match queue.busy {
                Some(process) => active.get(&process).is_some_and(|active| active.host == *host),
                None => *starting > 0 && cold.iter().any(|(_, waiting)| waiting == host),
            };
            require(moving, "a queue is stuck")?;
        }
        for (&process, active) in active {
            let timed = self.timer(BroadcastTimer::Receiver(process)).is_some();
            require(self.process(process).is_some(), "a dead process is waited for")?;
            require(
                queues.get(&active.host).is_some_and(|it| it.busy == Some(process)),
                "a delivery has no queue",
            )?;
            require(
                [self.is_attached(process), timed] == [active.delivery.is_some(); 2],
                "a delivery has no deadline",
            )?;
        }
        let undelivered = active.values().filter(|active| active.delivery.is_none());
        require(undelivered.count() == *starting, "starting processes are miscounted")
    }

    fn check_receivers(&self) -> Result<(), &'static str> {
        let receivers = &self.broadcasts.receivers;
        let keys =
            receivers.registrations.iter().map(|(serial, it)| (it.process, it.receiver, *serial));
        require(receivers.by_receiver == keys.collect(), "the index of receivers is stale")?;
        require(
            receivers.registrations.values().all(|it| self.is_attached(it.process)),
            "a dead process has a receiver",
        )
    }
}
