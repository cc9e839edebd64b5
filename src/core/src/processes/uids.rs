//! The state of each uid: the best of its processes', and whether it has gone idle.

use std::collections::{BTreeMap, BTreeSet};

use amsd_model::protocol::{Caller, ProcessState, UidEvent};
use amsd_model::{permission, ProcessId, Result, Uid};
use serde::{Deserialize, Serialize};

use super::{ProcessKind, ProcessTimer};
use crate::Core;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct UidRecord {
    processes: BTreeSet<ProcessId>,
    /// `Nonexistent` until a process has attached.
    pub state: ProcessState,
    adj: Option<i32>,
    /// A uid is idle until it first leaves the background.
    pub idle: bool,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Uids {
    pub records: BTreeMap<Uid, UidRecord>,
    changed: BTreeSet<Uid>,
    /// Counts the changes of state.
    sequence: u64,
}

impl Uids {
    pub fn add_process(&mut self, uid: Uid, process: ProcessId) {
        let new = || UidRecord {
            processes: BTreeSet::new(),
            state: ProcessState::Nonexistent,
            adj: None,
            idle: true,
        };
        self.records.entry(uid).or_insert_with(new).processes.insert(process);
    }

    pub fn remove_process(&mut self, uid: Uid, process: ProcessId) {
        if self.records.get_mut(&uid).is_some_and(|record| record.processes.remove(&process)) {
            self.touch(uid);
        }
    }

    /// A process of `uid` has a new state or adj.
    pub fn touch(&mut self, uid: Uid) {
        self.changed.insert(uid);
    }
}

impl Core {
    pub(super) fn settle_uids(&mut self) {
        while let Some(uid) = self.processes.uids.changed.pop_first() {
            self.update_uid(uid);
        }
    }

    fn best_of(&self, record: &UidRecord) -> (ProcessState, Option<i32>) {
        let attached =
            || record.processes.iter().filter_map(|id| self.process(*id)).filter(|it| it.attached);
        let state = attached().map(|it| it.state).min().unwrap_or(ProcessState::Nonexistent);
        (state, attached().map(|it| it.kernel.adj).min())
    }

    fn update_uid(&mut self, uid: Uid) {
        let Some((state, adj)) = self.processes.uids.records.get(&uid).map(|it| self.best_of(it))
        else {
            return;
        };
        let Uids { records, sequence, .. } = &mut self.processes.uids;
        let Some(record) = records.get_mut(&uid) else { return };
        let was = std::mem::replace(&mut record.state, state);
        let new_adj = adj.filter(|_| record.adj != adj);
        let gone = state == ProcessState::Nonexistent;
        let (woke, dozed) = (record.idle && !state.is_background(), !record.idle && gone);
        record.adj = adj;
        record.idle ^= woke || dozed;
        if record.processes.is_empty() {
            records.remove(&uid);
        }
        *sequence += u64::from(state != was);
        let sequence = *sequence;

        if gone || (was.is_background() && !state.is_background()) {
            self.cancel_timer(ProcessTimer::UidIdle(uid));
        } else if !was.is_background() && state.is_background() {
            self.set_timer(ProcessTimer::UidIdle(uid), self.config.process_uid_idle_time);
        }
        let events = [
            woke.then_some(UidEvent::Active(uid)),
            dozed.then_some(UidEvent::Idle(uid)),
            (state != was).then_some(if gone {
                UidEvent::Gone(uid)
            } else {
                UidEvent::State { uid, state, sequence }
            }),
            new_adj.map(|adj| UidEvent::Adj { uid, adj }),
        ];
        events.into_iter().flatten().for_each(|event| self.tell_uid_observers(event));
    }

    pub(super) fn uid_went_idle(&mut self, uid: Uid) {
        if let Some(record) = self.processes.uids.records.get_mut(&uid) {
            record.idle = true;
            self.tell_uid_observers(UidEvent::Idle(uid));
        }
    }

    /// The record of `uid`, for a caller that is that uid or may see usage.
    fn uid_for(&self, caller: Caller, uid: Uid, what: &str) -> Result<Option<&UidRecord>> {
        if caller.uid != uid {
            self.enforce_permission(caller, permission::PACKAGE_USAGE_STATS, what)?;
        }
        Ok(self.processes.uids.records.get(&uid))
    }

    /// Whether `uid` has a process and is not idle. The caller is known by its uid, not by the package it names.
    pub fn is_uid_active(
        &self,
        caller: Caller,
        uid: Uid,
        _calling_package: Option<String>,
    ) -> Result<bool> {
        Ok(self.uid_for(caller, uid, "isUidActive()")?.is_some_and(|record| !record.idle))
    }

    /// The best state among the processes of `uid`.
    pub fn get_uid_process_state(
        &self,
        caller: Caller,
        uid: Uid,
        _calling_package: Option<String>,
    ) -> Result<ProcessState> {
        let record = self.uid_for(caller, uid, "getUidProcessState()")?;
        Ok(record.map_or(ProcessState::Nonexistent, |record| record.state))
    }

    pub(super) fn check_uids(&self) -> Result<(), String> {
        let records = &self.processes.uids.records;
        for (uid, record) in records {
            let own = record
                .processes
                .iter()
                .all(|id| self.process(*id).is_some_and(|it| it.uid == *uid));
            if !own
                || record.processes.is_empty()
                || self.best_of(record) != (record.state, record.adj)
            {
                return Err(format!("uid {uid} disagrees with its processes"));
            }
        }
        let listed: usize = records.values().map(|record| record.processes.len()).sum();
        let ranked =
            self.processes.records.values().filter(|it| it.kind != ProcessKind::Client).count();
        (listed == ranked).then_some(()).ok_or_else(|| "a process is missing from its uid".into())
    }
}
