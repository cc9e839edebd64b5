//! Receivers that are registered at run time.

use std::collections::{BTreeMap, BTreeSet};

use amsd_model::protocol::{receiver_flags, Caller};
use amsd_model::*;
use serde::{Deserialize, Serialize};

use super::system::is_protected;
use super::{Host, Receiver, Recipient};
use crate::packages::FilterIndex;
use crate::processes::ProcessKind;
use crate::quota::{Charge, Held};
use crate::Core;

/// From this target SDK on, an app must say whether a receiver is exported.
const EXPORT_FLAG_SDK: u32 = 34;

/// One filter of one receiver.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Registration {
    pub process: ProcessId,
    pub receiver: ReceiverId,
    pub owner: Caller,
    pub host: Host,
    pub filter: IntentFilter,
    /// What a sender must hold.
    pub permission: Option<String>,
    pub exported: bool,
    pub charge: Charge,
}

impl Registration {
    pub fn recipient(&self) -> Recipient {
        Recipient {
            host: self.host.clone(),
            receiver: Receiver::Registered(self.process, self.receiver),
        }
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Receivers {
    /// By serial number, which is the order of delivery among equal priorities.
    pub registrations: BTreeMap<u64, Registration>,
    pub by_receiver: BTreeSet<(ProcessId, ReceiverId, u64)>,
    index: FilterIndex<u64>,
    last_serial: u64,
}

impl Receivers {
    /// The filters that match, each receiver's best only, highest priority first.
    pub fn matching(&self, query: &Query<'_>) -> Vec<&Registration> {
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

    fn serials(
        &self,
        process: ProcessId,
        first: ReceiverId,
        last: ReceiverId,
    ) -> impl Iterator<Item = u64> + '_ {
        self.by_receiver.range((process, first, 0)..=(process, last, u64::MAX)).map(|key| key.2)
    }

    fn insert(&mut self, registration: Registration) {
        self.last_serial += 1;
        self.index.insert(self.last_serial, &registration.filter);
        self.by_receiver.insert((registration.process, registration.receiver, self.last_serial));
        self.registrations.insert(self.last_serial, registration);
    }

    fn remove(&mut self, serial: u64) -> Option<Charge> {
        let Registration { process, receiver, filter, charge, .. } =
            self.registrations.remove(&serial)?;
        self.index.remove(&serial, &filter);
        self.by_receiver.remove(&(process, receiver, serial));
        Some(charge)
    }
}

impl Core {
    /// Adds a filter to a receiver of the caller's, and sends it the sticky broadcasts that match.
    ///
    /// Returns the first of those. Without a receiver, that is all that it does.
    pub fn register_receiver(
        &mut self,
        caller: Caller,
        receiver: Option<ReceiverId>,
        filter: IntentFilter,
        permission: Option<String>,
        flags: u32,
    ) -> Result<Option<Intent>> {
        self.enforce_not_isolated(caller, "registerReceiver")?;
        filter.validate().map_err(Error::illegal_argument)?;
        let Some(receiver) = receiver else {
            let exported = flags & receiver_flags::NOT_EXPORTED == 0;
            let stickies = self.stickies_for(caller, &filter, exported, permission.as_deref());
            return Ok(stickies.first().map(|(_, intent)| Intent::clone(intent)));
        };
        let process = self.calling_process(caller)?;
        let exported = self.is_exported(caller, &filter, flags)?;
        let stickies = self.stickies_for(caller, &filter, exported, permission.as_deref());
        let first = stickies.first().map(|(_, intent)| Intent::clone(intent));
        let receivers = &self.broadcasts.receivers;
        let mut registered = receivers.serials(process, receiver, receiver);
        let repeated = registered.any(|serial| receivers.registrations[&serial].filter == filter);
        drop(registered);
        let Some(host) = self.host_of(process).filter(|_| !repeated) else { return Ok(first) };

        let bytes = held_bytes(&filter) + permission.as_ref().map_or(0, String::len);
        self.enforce_quota(caller.uid, Held::Receivers, bytes)?;
        if !stickies.is_empty() {
            self.enforce_quota(caller.uid, Held::Broadcasts, 0)?;
        }
        let charge = self.quotas.charge(caller.uid, Held::Receivers, bytes);
        let registration = Registration {
            process,
            receiver,
            owner: caller,
            host,
            filter,
            permission,
            exported,
            charge,
        };
        let recipient = registration.recipient();
        self.broadcasts.receivers.insert(registration);
        for (sender, intent) in stickies {
            self.replay_sticky(sender, intent, caller.uid, recipient.clone());
        }
        self.run_queues();
        Ok(first)
    }

    fn is_exported(&self, caller: Caller, filter: &IntentFilter, flags: u32) -> Result<bool> {
        let must_say = || {
            !caller.is_privileged()
                && self.target_sdk_of(caller.uid) >= EXPORT_FLAG_SDK
                && !filter.actions.iter().all(|action| is_protected(action))
        };
        match (flags & receiver_flags::EXPORTED != 0, flags & receiver_flags::NOT_EXPORTED != 0) {
            (true, true) => Err(Error::illegal_argument("a receiver cannot be both RECEIVER_EXPORTED and RECEIVER_NOT_EXPORTED")),
            (false, false) if must_say() => Err(Error::security(format!(
                "uid {} must give RECEIVER_EXPORTED or RECEIVER_NOT_EXPORTED for a receiver of broadcasts that apps can send",
                caller.uid
            ))),
            (_, private) => Ok(!private),
        }
    }

    /// Removes a receiver of the caller's with all its filters. Returns whether there was one.
    ///
    /// A broadcast that it was sent still has to be finished.
    pub fn unregister_receiver(&mut self, caller: Caller, receiver: ReceiverId) -> Result<bool> {
        let process = self.calling_process(caller)?;
        Ok(self.drop_receivers(process, receiver, receiver))
    }

    pub(super) fn drop_receivers_of(&mut self, process: ProcessId) {
        self.drop_receivers(process, ReceiverId(0), ReceiverId(u64::MAX));
    }

    fn drop_receivers(&mut self, process: ProcessId, first: ReceiverId, last: ReceiverId) -> bool {
        let receivers = &mut self.broadcasts.receivers;
        let serials: Vec<_> = receivers.serials(process, first, last).collect();
        for charge in serials.iter().filter_map(|serial| receivers.remove(*serial)) {
            self.quotas.refund(charge);
        }
        !serials.is_empty()
    }

    pub(super) fn host_of(&self, process: ProcessId) -> Option<Host> {
        let record = self.process(process)?;
        Some(match record.kind {
            ProcessKind::Client => Host::Client(process),
            ProcessKind::App | ProcessKind::System => Host::App(record.uid, record.name.clone()),
        })
    }
}

/// About what a filter takes in memory, with its entries in the index.
fn held_bytes(filter: &IntentFilter) -> usize {
    const PER_ENTRY: usize = 128;
    let names =
        [&filter.actions, &filter.categories, &filter.types, &filter.schemes].into_iter().flatten();
    let hosts = filter.authorities.iter().map(|authority| authority.host.len());
    let patterns = filter.paths.iter().chain(&filter.ssps).map(|pattern| pattern.text.len());
    let entries = names.map(String::len).chain(hosts).chain(patterns);
    // A glob is also charged for the text that it may read in every broadcast.
    let reading = filter.globs() * amsd_model::Pattern::MAX_GLOB_TEXT;
    entries.map(|bytes| PER_ENTRY + 2 * bytes).sum::<usize>() + reading
}
