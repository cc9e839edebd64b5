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

use super::ProcessKind;
use crate::tally::Tally;
use crate::{Core, Effect};

/// Picks out the events that one uid observer has asked for.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct UidFilter {
    /// What it has asked for.
    pub watch: UidWatch,
    /// For each uid that it was told of: whether that was at or above the cutpoint.
    told_above: BTreeMap<Uid, bool>,
}

impl UidFilter {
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

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Observers {
    /// A process observer has no filter.
    all: BTreeMap<(ProcessId, ObserverId), Option<UidFilter>>,
    counts: Tally,
}

impl Observers {
    pub fn forget(&mut self, process: ProcessId, uid: Uid) {
        let own = self.all.range((process, ObserverId(0))..=(process, ObserverId(u64::MAX)));
        for key in own.map(|(key, _)| *key).collect::<Vec<_>>() {
            self.remove(key, uid);
        }
    }

    fn remove(&mut self, key: (ProcessId, ObserverId), uid: Uid) {
        if self.all.remove(&key).is_some() {
            self.counts.remove(uid);
        }
    }
}

impl Core {
    /// Asks to be told of processes that start, die, or come and go from the foreground.
    pub fn register_process_observer(
        &mut self,
        caller: Caller,
        observer: ObserverId,
    ) -> Result<()> {
        self.enforce_permission(
            caller,
            permission::SET_ACTIVITY_WATCHER,
            "registerProcessObserver()",
        )?;
        self.add_observer(caller, observer, None)
    }

    /// Asks to be told of uids.
    pub fn watch_uids(
        &mut self,
        caller: Caller,
        observer: ObserverId,
        watch: UidWatch,
    ) -> Result<()> {
        let filter = self.uid_filter(caller, watch)?;
        self.add_observer(caller, observer, Some(filter))
    }

    /// The filter for `watch`, if the caller may have it.
    pub fn uid_filter(&self, caller: Caller, watch: UidWatch) -> Result<UidFilter> {
        self.enforce_permission(caller, permission::PACKAGE_USAGE_STATS, "registerUidObserver()")?;
        let limit = self.config.limit_observers;
        if watch.uids.as_ref().is_some_and(|uids| uids.len() > limit) {
            return Err(Error::limit("limit.observers", limit, "too many uids for one observer"));
        }
        Ok(UidFilter { watch, told_above: BTreeMap::new() })
    }

    fn add_observer(
        &mut self,
        caller: Caller,
        observer: ObserverId,
        filter: Option<UidFilter>,
    ) -> Result<()> {
        let key = (self.calling_process(caller)?, observer);
        let Observers { all, counts } = &mut self.processes.observers;
        if !all.contains_key(&key) {
            counts.admit(
                caller.uid,
                1,
                "limit.observers",
                self.config.limit_observers,
                "process and uid observers",
            )?;
            counts.add(caller.uid);
        }
        all.insert(key, filter);
        Ok(())
    }

    /// Ends a process observer or a watch of uids.
    pub fn unregister_observer(&mut self, caller: Caller, observer: ObserverId) -> Result<()> {
        let process = self.calling_process(caller)?;
        self.processes.observers.remove((process, observer), caller.uid);
        Ok(())
    }

    pub(super) fn tell_process_observers(&mut self, process: ProcessId, change: ProcessChange) {
        let observers = self.processes.observers.all.iter().filter(|(_, filter)| filter.is_none());
        let observers: Vec<_> = observers.map(|(key, _)| *key).collect();
        let record = self.process(process).filter(|it| it.kind == ProcessKind::App);
        let Some(record) = record.filter(|_| !observers.is_empty()) else { return };
        let event = ProcessEvent {
            name: record.name.to_string(),
            pid: record.pid.unwrap_or(0),
            uid: record.uid,
            change,
        };
        for (owner, observer) in observers {
            self.send(owner, ProcessMessage::ProcessObserved { observer, event: event.clone() });
        }
    }

    pub(super) fn tell_uid_observers(&mut self, event: UidEvent) {
        self.emit(Effect::UidChanged(event));
        let observers = self.processes.observers.all.iter_mut();
        let told =
            observers.filter_map(|(key, filter)| filter.as_mut()?.admits(&event).then_some(*key));
        for (owner, observer) in told.collect::<Vec<_>>() {
            self.send(owner, ProcessMessage::UidObserved { observer, event });
        }
    }

    pub(super) fn check_observers(&self) -> Result<(), String> {
        let Observers { all, counts } = &self.processes.observers;
        let uids: Option<Tally> =
            all.keys().map(|(owner, _)| Some(self.process(*owner)?.uid)).collect();
        (uids.as_ref() == Some(counts))
            .then_some(())
            .ok_or_else(|| "an observer has outlived its process, or is miscounted".into())
    }
}
