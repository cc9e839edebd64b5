//! Receivers that are registered at run time.

use std::collections::{BTreeMap, BTreeSet};

use amsd_model::filter::IntentParts;
use amsd_model::protocol::Caller;
use amsd_model::{IntentFilter, Pattern, ProcessId, ReceiverId};
use serde::{Deserialize, Serialize};

use super::record::{QueueKey, Receiver, Recipient};
use crate::env::{Charge, Quotas};
use crate::invariant::require;
use crate::packages::FilterIndex;
use crate::processes::ProcessList;

/// One filter of one receiver.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct BroadcastFilter {
    pub process: ProcessId,
    pub receiver: ReceiverId,
    pub owner: Caller,
    pub queue: QueueKey,
    pub filter: IntentFilter,
    /// What a sender must hold.
    pub permission: Option<String>,
    pub exported: bool,
    pub charge: Charge,
}

impl BroadcastFilter {
    pub fn recipient(&self) -> Recipient {
        Recipient {
            queue: self.queue.clone(),
            receiver: Receiver::Registered(self.process, self.receiver),
        }
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct RegisteredReceivers {
    /// By serial number, which is the order of delivery among equal priorities.
    pub registrations: BTreeMap<u64, BroadcastFilter>,
    by_receiver: BTreeSet<(ProcessId, ReceiverId, u64)>,
    index: FilterIndex<u64>,
    pub last_serial: u64,
}

impl RegisteredReceivers {
    /// The filters that match, each receiver's best only, highest priority first.
    pub fn matching(&self, query: &IntentParts<'_>) -> Vec<&BroadcastFilter> {
        let mut serials = self.index.candidates(query);
        serials.sort_unstable();
        let candidates = serials.iter().filter_map(|serial| self.registrations.get(serial));
        let mut found: Vec<_> = candidates.filter(|it| it.filter.matches(query).is_ok()).collect();
        found.sort_by_key(|it| std::cmp::Reverse(it.filter.priority));
        let mut seen = BTreeSet::new();
        found.retain(|it| seen.insert((it.process, it.receiver)));
        found
    }

    pub fn contains(&self, process: ProcessId, receiver: ReceiverId) -> bool {
        self.serials(process, receiver, receiver).next().is_some()
    }

    pub fn has_filter(
        &self,
        process: ProcessId,
        receiver: ReceiverId,
        filter: &IntentFilter,
    ) -> bool {
        self.serials(process, receiver, receiver)
            .any(|it| self.registrations[&it].filter == *filter)
    }

    pub fn all(&self) -> impl Iterator<Item = &BroadcastFilter> {
        self.registrations.values()
    }

    fn serials(
        &self,
        process: ProcessId,
        first: ReceiverId,
        last: ReceiverId,
    ) -> impl Iterator<Item = u64> + '_ {
        self.by_receiver.range((process, first, 0)..=(process, last, u64::MAX)).map(|key| key.2)
    }

    pub fn insert(&mut self, registration: BroadcastFilter) {
        self.last_serial += 1;
        self.insert_as(self.last_serial, registration);
    }

    pub fn insert_as(&mut self, serial: u64, registration: BroadcastFilter) {
        self.index.insert(serial, &registration.filter);
        self.by_receiver.insert((registration.process, registration.receiver, serial));
        self.registrations.insert(serial, registration);
    }

    /// Removes a receiver with all its filters. Returns whether there was one.
    pub fn remove(
        &mut self,
        quotas: &mut Quotas,
        process: ProcessId,
        receiver: ReceiverId,
    ) -> bool {
        self.remove_range(quotas, process, receiver, receiver)
    }

    pub fn remove_all_of(&mut self, quotas: &mut Quotas, process: ProcessId) {
        self.remove_range(quotas, process, ReceiverId(0), ReceiverId(u64::MAX));
    }

    fn remove_range(
        &mut self,
        quotas: &mut Quotas,
        process: ProcessId,
        first: ReceiverId,
        last: ReceiverId,
    ) -> bool {
        let serials: Vec<_> = self.serials(process, first, last).collect();
        for serial in &serials {
            let Some(removed) = self.registrations.remove(serial) else { continue };
            self.index.remove(serial, &removed.filter);
            self.by_receiver.remove(&(process, removed.receiver, *serial));
            quotas.refund(removed.charge);
        }
        !serials.is_empty()
    }

    pub fn check(&self, processes: &ProcessList) -> Result<(), &'static str> {
        let keys = self.registrations.iter().map(|(serial, it)| (it.process, it.receiver, *serial));
        require(self.by_receiver == keys.collect(), "the index of receivers is stale")?;
        require(
            self.all().all(|it| processes.is_attached(it.process)),
            "a dead process has a receiver",
        )
    }
}

/// About what a filter takes in memory, with its entries in the index.
pub(super) fn held_bytes(filter: &IntentFilter) -> usize {
    const PER_ENTRY: usize = 128;
    let names =
        [&filter.actions, &filter.categories, &filter.types, &filter.schemes].into_iter().flatten();
    let hosts = filter.authorities.iter().map(|authority| authority.host.len());
    let patterns = filter.paths.iter().chain(&filter.ssps).map(|pattern| pattern.text.len());
    let entries = names.map(String::len).chain(hosts).chain(patterns);
    // A glob is also charged for the text that it may read in every broadcast.
    let reading = filter.globs() * Pattern::MAX_GLOB_TEXT;
    entries.map(|bytes| PER_ENTRY + 2 * bytes).sum::<usize>() + reading
}
