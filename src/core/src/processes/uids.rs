//! The state of each uid: the best of its processes', and whether it has gone idle.

use std::collections::{BTreeMap, BTreeSet};

use amsd_model::protocol::{ProcessState, UidEvent};
use amsd_model::{ProcessId, Uid};
use serde::{Deserialize, Serialize};

use super::observers::ProcessObservers;
use super::record::{ProcessKind, ProcessRecord};
use crate::env::{Env, ProcessTimer};

type Records = BTreeMap<ProcessId, ProcessRecord>;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct UidRecord {
    processes: BTreeSet<ProcessId>,
    /// `Nonexistent` until a process has attached.
    pub state: ProcessState,
    pub(super) adj: Option<i32>,
    /// A uid is idle until it first leaves the background.
    pub idle: bool,
}

impl UidRecord {
    /// The best state and the best oom adj among its attached processes.
    fn best_of(&self, records: &Records) -> (ProcessState, Option<i32>) {
        let attached =
            || self.processes.iter().filter_map(|id| records.get(id)).filter(|it| it.attached);
        let state = attached().map(|it| it.oom.reported_state).min();
        (state.unwrap_or(ProcessState::Nonexistent), attached().map(|it| it.oom.kernel.adj).min())
    }
}

/// The uids that have a process.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct ActiveUids {
    uids: BTreeMap<Uid, UidRecord>,
    changed: BTreeSet<Uid>,
    /// Counts the changes of state.
    pub(super) sequence: u64,
}

impl ActiveUids {
    pub fn get(&self, uid: Uid) -> Option<&UidRecord> {
        self.uids.get(&uid)
    }

    pub(super) fn get_mut(&mut self, uid: Uid) -> Option<&mut UidRecord> {
        self.uids.get_mut(&uid)
    }

    pub fn all(&self) -> impl Iterator<Item = (Uid, &UidRecord)> {
        self.uids.iter().map(|(uid, record)| (*uid, record))
    }

    /// A process of `uid` has a new state or oom adj.
    pub fn mark_changed(&mut self, uid: Uid) {
        self.changed.insert(uid);
    }

    pub(super) fn add_process(&mut self, uid: Uid, process: ProcessId) {
        let new = || UidRecord {
            processes: BTreeSet::new(),
            state: ProcessState::Nonexistent,
            adj: None,
            idle: true,
        };
        self.uids.entry(uid).or_insert_with(new).processes.insert(process);
    }

    pub(super) fn remove_process(&mut self, uid: Uid, process: ProcessId) {
        let Some(record) = self.uids.get_mut(&uid) else { return };
        if record.processes.remove(&process) {
            self.mark_changed(uid);
        }
    }

    pub(super) fn update(
        &mut self,
        env: &mut Env,
        records: &Records,
        observers: &mut ProcessObservers,
    ) {
        while let Some(uid) = self.changed.pop_first() {
            let Some(record) = self.uids.get_mut(&uid) else { continue };
            let (state, adj) = record.best_of(records);
            let old_state = std::mem::replace(&mut record.state, state);
            let old_adj = std::mem::replace(&mut record.adj, adj);
            let gone = state == ProcessState::Nonexistent;

            if gone || (old_state.is_background() && !state.is_background()) {
                env.cancel_timer(ProcessTimer::UidIdle(uid));
            } else if !old_state.is_background() && state.is_background() {
                env.set_timer(ProcessTimer::UidIdle(uid), env.config.process_uid_idle_time);
            }
            if record.idle && !state.is_background() {
                record.idle = false;
                observers.dispatch_uid_event(env, UidEvent::Active(uid));
            } else if !record.idle && gone {
                record.idle = true;
                observers.dispatch_uid_event(env, UidEvent::Idle(uid));
            }
            if state != old_state {
                self.sequence += 1;
                let sequence = self.sequence;
                let event = if gone {
                    UidEvent::Gone(uid)
                } else {
                    UidEvent::State { uid, state, sequence }
                };
                observers.dispatch_uid_event(env, event);
            }
            if let Some(adj) = adj.filter(|adj| old_adj != Some(*adj)) {
                observers.dispatch_uid_event(env, UidEvent::Adj { uid, adj });
            }
            if record.processes.is_empty() {
                self.uids.remove(&uid);
            }
        }
    }

    pub(super) fn went_idle(&mut self, env: &mut Env, observers: &mut ProcessObservers, uid: Uid) {
        if let Some(record) = self.uids.get_mut(&uid) {
            record.idle = true;
            observers.dispatch_uid_event(env, UidEvent::Idle(uid));
        }
    }

    pub(super) fn check(&self, records: &Records) -> Result<(), String> {
        for (uid, record) in &self.uids {
            let own =
                record.processes.iter().all(|id| records.get(id).is_some_and(|it| it.uid == *uid));
            if !own
                || record.processes.is_empty()
                || record.best_of(records) != (record.state, record.adj)
            {
                return Err(format!("uid {uid} disagrees with its processes"));
            }
        }
        let listed: usize = self.uids.values().map(|record| record.processes.len()).sum();
        if listed != records.values().filter(|it| it.kind != ProcessKind::Client).count() {
            return Err("a process is missing from its uid".into());
        }
        Ok(())
    }
}
