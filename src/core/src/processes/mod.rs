//! Processes: starting them, knowing who calls, ranking them, and cleaning up after them.
//!
//! A record is made by `start`, before the zygote forks, and removed by `death`, at the moment
//! that the process is known to have ended or is ordered killed. In between, the other areas
//! report what they do with it through [`Core::rank_changed`], and each step ends in `apply`,
//! which brings the kernel, the freezer and the observers in line with the new ranks.

mod apply;
mod commands;
mod death;
mod dump;
mod exits;
mod explain;
mod failures;
mod freezer;
mod instrumentation;
mod memory;
mod observers;
mod rank;
mod record;
mod shelves;
mod start;
mod takeover;
#[cfg(test)]
mod tests;
mod uids;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use amsd_model::protocol::Caller;
use amsd_model::{Error, Pid, ProcessId, Result, Uid};
use serde::{Deserialize, Serialize};

pub(crate) use self::commands::PackageStop;
pub(crate) use self::death::Death;
pub use self::exits::StoredExitHistory;
pub use self::observers::UidFilter;
pub(crate) use self::rank::{ActivityUse, Presence};
pub(crate) use self::record::{ProcessKind, ProcessRecord};
pub(crate) use self::start::StartCause;
use crate::id_source::IdSource;
use crate::{Core, SchedGroup};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum ProcessTimer {
    Attach(ProcessId),
    /// Its Binder object is dead, and the zygote has yet to say how it ended.
    Exit(ProcessId),
    /// Something that holds its rank up for a while runs out.
    Rerank(ProcessId),
    Freeze(ProcessId),
    RestartPersistent(Uid),
    UidIdle(Uid),
    PressureEnds,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Processes {
    ids: IdSource<ProcessId>,
    records: BTreeMap<ProcessId, ProcessRecord>,
    /// Neither clients nor isolated processes can be found by name.
    by_name: BTreeMap<(Uid, Arc<str>), ProcessId>,
    by_pid: BTreeMap<Pid, ProcessId>,
    by_owner: BTreeSet<(Uid, ProcessId)>,
    /// How many have yet to attach.
    starting: usize,
    system: ProcessId,
    /// Counts uses, so that a higher number is a later use.
    uses: u64,
    /// The process whose activity last left the screen, and when.
    previous: Option<(ProcessId, Duration)>,
    /// The processes to rank again before this step ends.
    changed: BTreeSet<ProcessId>,
    launches: start::Launches,
    shelves: shelves::Shelves,
    uids: uids::Uids,
    observers: observers::Observers,
    crashes: failures::Crashes,
    exits: exits::Exits,
    pressure: memory::Episode,
    freezer_unavailable: bool,
}

impl Processes {
    /// The processes that count against `uid`: its own, and those isolated from it.
    fn owned_by(&self, uid: Uid) -> impl Iterator<Item = ProcessId> + '_ {
        self.by_owner.range((uid, ProcessId(0))..=(uid, ProcessId(u64::MAX))).map(|(_, id)| *id)
    }

    /// All but the clients, last used first.
    fn lru(&self) -> Vec<(ProcessId, &ProcessRecord)> {
        let ranked = self.records.iter().filter(|(_, record)| record.kind != ProcessKind::Client);
        let mut list: Vec<_> = ranked.map(|(id, record)| (*id, record)).collect();
        list.sort_by_key(|(_, record)| std::cmp::Reverse(record.last_use));
        list
    }
}

/// What the other areas ask of this one.
impl Core {
    pub(crate) fn process(&self, process: ProcessId) -> Option<&ProcessRecord> {
        self.processes.records.get(&process)
    }

    fn process_mut(&mut self, process: ProcessId) -> Option<&mut ProcessRecord> {
        self.processes.records.get_mut(&process)
    }

    pub(crate) fn is_attached(&self, process: ProcessId) -> bool {
        self.process(process).is_some_and(|record| record.attached)
    }

    /// Whether `process` was in the background scheduling group when the last step ended.
    pub(crate) fn in_background(&self, process: ProcessId) -> bool {
        self.process(process).is_some_and(|record| record.kernel.group == SchedGroup::Background)
    }

    /// The attached process that makes a call, if it has attached.
    pub fn process_of(&self, caller: Caller) -> Option<ProcessId> {
        let process = *self.processes.by_pid.get(&caller.pid)?;
        let record = self.process(process)?;
        (record.attached && record.uid == caller.uid).then_some(process)
    }

    /// As [`process_of`](Self::process_of), for calls that make no sense without one.
    pub fn calling_process(&self, caller: Caller) -> Result<ProcessId> {
        self.process_of(caller).ok_or_else(|| {
            Error::security(format!("pid {}, uid {} has not attached", caller.pid, caller.uid))
        })
    }

    /// The caller that somebody else names by pid and uid. It has the shell's rights if it attached with them.
    pub(crate) fn caller_named(&self, pid: Pid, uid: Uid) -> Caller {
        let caller = Caller { uid, pid, shell: false };
        let record = self.process_of(caller).and_then(|process| self.process(process));
        Caller { shell: record.is_some_and(|record| record.shell), ..caller }
    }

    /// Android's PERMISSION_GRANTED (0) if the process `pid` of `uid` holds `permission`, else -1.
    pub fn check_permission(
        &self,
        _: Caller,
        permission: String,
        pid: Pid,
        uid: Uid,
    ) -> Result<i32> {
        Ok(if self.holds_permission(self.caller_named(pid, uid), &permission) { 0 } else { -1 })
    }

    /// The process of this uid and name, if there is one.
    pub(crate) fn find_process(&self, uid: Uid, name: &Arc<str>) -> Option<ProcessId> {
        self.processes.by_name.get(&(uid, name.clone())).copied()
    }

    /// The processes that run a package and have attached.
    pub(crate) fn app_processes(&self) -> Vec<ProcessId> {
        self.apps().map(|(process, _)| process).collect()
    }

    fn apps(&self) -> impl Iterator<Item = (ProcessId, &ProcessRecord)> {
        let apps = self
            .processes
            .records
            .iter()
            .filter(|(_, it)| it.kind == ProcessKind::App && it.attached);
        apps.map(|(process, record)| (*process, record))
    }

    /// The record of the server's own process, which attaches like any other.
    pub fn system_process(&self) -> ProcessId {
        self.processes.system
    }

    /// Something that the rank of `process` depends on has changed.
    pub(crate) fn rank_changed(&mut self, process: ProcessId) {
        self.processes.changed.insert(process);
    }

    /// Something in `process` was just used, which moves it to the front of the LRU list.
    pub(crate) fn touch_process(&mut self, process: ProcessId) {
        let Processes { records, uses, changed, .. } = &mut self.processes;
        if let Some(record) = records.get_mut(&process).filter(|record| record.last_use != *uses) {
            *uses += 1;
            record.last_use = *uses;
            changed.extend(record.place.map(|_| process));
        }
    }
}

/// The hooks of a step.
impl Core {
    pub(crate) fn on_process_timer(&mut self, timer: ProcessTimer, began: Duration) {
        match timer {
            ProcessTimer::Attach(process) => self.attach_timed_out(process, began),
            ProcessTimer::Exit(process) => self.process_exited(process, crate::ExitStatus::Unknown),
            ProcessTimer::Rerank(process) => self.rank_changed(process),
            ProcessTimer::Freeze(process) => self.freeze(process),
            ProcessTimer::RestartPersistent(uid) => self.restart_persistent(uid),
            ProcessTimer::UidIdle(uid) => self.uid_went_idle(uid),
            ProcessTimer::PressureEnds => self.pressure_ended(),
        }
    }

    /// Any rank may depend on a key that has just been changed.
    pub(crate) fn processes_on_tune(&mut self) {
        let Processes { records, changed, .. } = &mut self.processes;
        changed.extend(records.keys());
    }

    /// Makes `process` able to receive, and returns the sequence number of the first of `count` messages.
    pub(crate) fn prepare_delivery(&mut self, process: ProcessId, count: usize) -> Option<u64> {
        let record = self.process_mut(process).filter(|record| record.attached)?;
        let first = record.sequence;
        record.sequence += count as u64;
        if record.freezer != freezer::Freezer::Exempt {
            self.wake(process);
        }
        Some(first)
    }

    pub(crate) fn processes_idle(&self) -> bool {
        self.processes.starting == 0
    }

    pub(crate) fn check_processes(&self) -> Result<(), String> {
        let Processes { records, by_name, by_pid, by_owner, starting, .. } = &self.processes;
        if records.values().filter(|record| !record.attached).count() != *starting {
            return Err("the processes that are starting are miscounted".into());
        }
        let named = by_name.iter().all(|((uid, name), id)| {
            records.get(id).is_some_and(|record| record.uid == *uid && record.name == *name)
        });
        let numbered =
            by_pid.iter().all(|(pid, id)| records.get(id).is_some_and(|r| r.pid == Some(*pid)));
        let owned = by_owner.len() == records.len()
            && records.iter().all(|(id, record)| by_owner.contains(&(record.owner, *id)));
        if !(named && numbered && owned) {
            return Err("an index of processes disagrees with the records".into());
        }
        self.check_ranks()?;
        self.check_shelves()?;
        self.check_uids()?;
        self.check_observers()
    }
}
