//! Process observers and uid observers.
//!
//! Those here are told through their process's thread, and are kept across a restart of the server.
//! Android's native observers are Binder objects, which the server holds and feeds from
//! [`Effect::UidChanged`].

use std::collections::BTreeMap;

use amsd_model::protocol::{
    uid_events, Caller, ProcessChange, ProcessEvent, ProcessMessage, UidEvent, UidWatch,
};
use amsd_model::{permission, Error, ObserverId, ProcessId, Result, Uid};
use serde::{Deserialize, Serialize};

use super::record::{ProcessKind, ProcessRecord};
use crate::effect::Effect;
use crate::env::Env;
use crate::packages::PackageManager;
use crate::uid_counter::UidCounter;

/// Picks out the events that one uid observer has asked for.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct UidFilter {
    /// What it has asked for.
    pub watch: UidWatch,
    /// For each uid that it was told of: whether that was at or above the cutpoint.
    pub(super) told_above: BTreeMap<Uid, bool>,
}

impl UidFilter {
    /// The filter for `watch`, if the caller may have it.
    pub(crate) fn new(
        env: &Env,
        packages: &PackageManager,
        caller: Caller,
        watch: UidWatch,
    ) -> Result<Self> {
        let needed = permission::PACKAGE_USAGE_STATS;
        packages.permissions().enforce(caller, needed, "registerUidObserver()")?;
        let limit = env.config.limit_observers;
        if watch.uids.as_ref().is_some_and(|uids| uids.len() > limit) {
            return Err(Error::limit("limit.observers", limit, "too many uids for one observer"));
        }
        Ok(Self { watch, told_above: BTreeMap::new() })
    }

    /// Whether the observer is to be told of `event`.
    pub fn admits(&mut self, event: &UidEvent) -> bool {
        let (uid, bit) = match *event {
            UidEvent::Gone(uid) => (uid, uid_events::GONE),
            UidEvent::Active(uid) => (uid, uid_events::ACTIVE),
            UidEvent::Idle(uid) => (uid, uid_events::IDLE),
            UidEvent::State { uid, .. } => (uid, uid_events::STATE),
            UidEvent::Adj { uid, .. } => (uid, uid_events::ADJ),
        };
        if bit == uid_events::GONE {
            self.told_above.remove(&uid);
        }
        let UidWatch { events, cutpoint, uids } = &self.watch;
        if events & bit == 0 || uids.as_ref().is_some_and(|uids| !uids.contains(&uid)) {
            return false;
        }
        match (event, cutpoint) {
            (UidEvent::State { state, .. }, Some(cutpoint)) => {
                let above = state.code() <= *cutpoint;
                self.told_above.insert(uid, above) != Some(above)
            }
            _ => true,
        }
    }
}

/// An observer's process, and the id that it chose.
type ObserverKey = (ProcessId, ObserverId);

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct ProcessObservers {
    /// A process observer has no filter.
    pub(super) all: BTreeMap<ObserverKey, Option<UidFilter>>,
    counts: UidCounter,
}

impl ProcessObservers {
    /// Adds a uid observer, or without a filter a process observer.
    pub fn add(
        &mut self,
        env: &Env,
        uid: Uid,
        key: ObserverKey,
        filter: Option<UidFilter>,
    ) -> Result<()> {
        if !self.all.contains_key(&key) {
            let limit = env.config.limit_observers;
            self.counts.enforce_room(
                uid,
                1,
                "limit.observers",
                limit,
                "process and uid observers",
            )?;
        }
        self.insert(uid, key, filter);
        Ok(())
    }

    /// As [`add`](Self::add), whatever the limit.
    pub(super) fn insert(&mut self, uid: Uid, key: ObserverKey, filter: Option<UidFilter>) {
        if self.all.insert(key, filter).is_none() {
            self.counts.add(uid);
        }
    }

    pub fn remove(&mut self, uid: Uid, key: ObserverKey) {
        if self.all.remove(&key).is_some() {
            self.counts.remove(uid);
        }
    }

    pub(super) fn remove_all_of(&mut self, record: &ProcessRecord) {
        let own = self.all.range((record.id, ObserverId(0))..=(record.id, ObserverId(u64::MAX)));
        let own: Vec<_> = own.map(|(key, _)| *key).collect();
        for key in own {
            self.remove(record.uid, key);
        }
    }

    pub(super) fn dispatch_process_change(
        &self,
        env: &mut Env,
        record: &ProcessRecord,
        change: ProcessChange,
    ) {
        if record.kind != ProcessKind::App {
            return;
        }
        for (&(owner, observer), _) in self.all.iter().filter(|(_, filter)| filter.is_none()) {
            let (name, pid) = (record.name.to_string(), record.pid.unwrap_or(0));
            let event = ProcessEvent { name, pid, uid: record.uid, change };
            env.send(owner, ProcessMessage::ProcessObserved { observer, event });
        }
    }

    pub(super) fn dispatch_uid_event(&mut self, env: &mut Env, event: UidEvent) {
        env.emit(Effect::UidChanged(event));
        for (&(owner, observer), filter) in &mut self.all {
            if filter.as_mut().is_some_and(|filter| filter.admits(&event)) {
                env.send(owner, ProcessMessage::UidObserved { observer, event });
            }
        }
    }

    pub(super) fn check(&self, records: &BTreeMap<ProcessId, ProcessRecord>) -> Result<(), String> {
        let uids: Option<UidCounter> =
            self.all.keys().map(|(owner, _)| Some(records.get(owner)?.uid)).collect();
        if uids.as_ref() != Some(&self.counts) {
            return Err("an observer has outlived its process, or is miscounted".into());
        }
        Ok(())
    }
}
