//! The table of processes, with its indexes.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use amsd_model::protocol::{Caller, CrashInfo, ExitReason, ProcessChange, ProtocolVersion};
use amsd_model::text::{truncated, Escaped};
use amsd_model::{Error, Pid, ProcessId, Result, Uid, WaitId};
use serde::{Deserialize, Serialize};

use super::app_errors::{AppErrors, MAX_TRACE_BYTES};
use super::exit_info::AppExitInfoTracker;
use super::observers::ProcessObservers;
use super::oom_state::adj;
use super::reattach::ReattachQueue;
use super::record::{ProcessKind, ProcessRecord};
use super::start_state::StartState;
use super::uids::ActiveUids;
use crate::effect::{Effect, LogLevel, SchedGroup};
use crate::env::{Anr, Env, Notice, ProcessTimer};
use crate::event::ExitStatus;
use crate::exit_cause::ExitCause;
use crate::id_source::IdSource;
use crate::packages::PackageManager;

/// How a process ended, for the areas that had components in it.
pub(crate) struct ProcessDeath {
    /// Its record, which is no longer in the list. If it had not attached, its start has failed.
    pub record: ProcessRecord,
    /// Whether it crashed or hung, as opposed to being killed or exiting.
    pub crashed: bool,
    /// Whether it has crashed so often that nothing should start it again unasked.
    pub bad: bool,
    /// The cause, in a clause for the user that begins "it".
    pub cause: String,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct ProcessList {
    pub(super) ids: IdSource<ProcessId>,
    records: BTreeMap<ProcessId, ProcessRecord>,
    /// Neither clients nor isolated processes can be found by name.
    by_name: BTreeMap<(Uid, Arc<str>), ProcessId>,
    by_pid: BTreeMap<Pid, ProcessId>,
    by_owner: BTreeSet<(Uid, ProcessId)>,
    /// How many have yet to attach.
    starting: usize,
    /// The server's own process.
    system: ProcessId,
    /// Counts uses, so that a higher number is a later use.
    pub(super) uses: u64,
    /// The processes whose oom adj has to be computed again before this step ends.
    pending_oom_adj: BTreeSet<ProcessId>,

    pub(super) starts: StartState,
    pub reattach_queue: ReattachQueue,
    pub uids: ActiveUids,
    pub observers: ProcessObservers,
    pub app_errors: AppErrors,
    pub exit_info: AppExitInfoTracker,
}

/// Lookups.
impl ProcessList {
    pub fn get(&self, process: ProcessId) -> Option<&ProcessRecord> {
        self.records.get(&process)
    }

    /// For changing anything but what is indexed: the name, the uids, the pid and `attached`.
    pub fn get_mut(&mut self, process: ProcessId) -> Option<&mut ProcessRecord> {
        self.records.get_mut(&process)
    }

    /// Every record, oldest first.
    pub fn all(&self) -> impl Iterator<Item = &ProcessRecord> {
        self.records.values()
    }

    /// The processes that run a package and have attached.
    pub fn apps(&self) -> impl Iterator<Item = &ProcessRecord> {
        self.all().filter(|record| record.kind == ProcessKind::App && record.attached)
    }

    /// All but the clients, last used first.
    pub fn lru(&self) -> Vec<&ProcessRecord> {
        let mut list: Vec<_> = self.all().filter(|it| it.kind != ProcessKind::Client).collect();
        list.sort_by_key(|record| Reverse(record.last_use));
        list
    }

    /// The server's own process, which attaches like any other.
    pub fn system(&self) -> ProcessId {
        self.system
    }

    /// The process of this uid and name, if there is one.
    pub fn find(&self, uid: Uid, name: &Arc<str>) -> Option<ProcessId> {
        self.by_name.get(&(uid, name.clone())).copied()
    }

    pub(super) fn with_pid(&self, pid: Pid) -> Option<&ProcessRecord> {
        self.get(*self.by_pid.get(&pid)?)
    }

    /// The processes that count against `uid`: its own, and those isolated from it.
    pub(super) fn owned_by(&self, uid: Uid) -> impl Iterator<Item = ProcessId> + '_ {
        self.by_owner.range((uid, ProcessId(0))..=(uid, ProcessId(u64::MAX))).map(|(_, id)| *id)
    }

    /// The app processes in which code of `package` has run.
    pub fn of_package(&self, packages: &PackageManager, package: &str) -> Vec<ProcessId> {
        let Some(uid) = packages.uid_of(package) else { return Vec::new() };
        let runs = |record: &ProcessRecord| record.kind == ProcessKind::App && record.runs(package);
        self.owned_by(uid).filter(|process| self.get(*process).is_some_and(runs)).collect()
    }

    /// The processes that a user means by a pid, a process name or a package, the likeliest first.
    pub fn named(&self, target: &str) -> Vec<&ProcessRecord> {
        let pid = target.parse::<Pid>().ok();
        let mut found = self.lru();
        found.retain(|it| {
            *it.name == *target || it.runs(target) || (pid.is_some() && it.pid == pid)
        });
        found.sort_by_key(|record| *record.name != *target);
        found
    }

    pub fn pid_of(&self, process: ProcessId) -> Option<Pid> {
        self.get(process)?.pid
    }

    /// Its name, or an empty one if it is gone.
    pub fn name_of(&self, process: ProcessId) -> &str {
        self.get(process).map_or("", |record| &record.name)
    }

    pub fn is_attached(&self, process: ProcessId) -> bool {
        self.get(process).is_some_and(|record| record.attached)
    }

    /// Whether every process has attached.
    pub fn is_idle(&self) -> bool {
        self.starting == 0
    }
}

/// Who calls.
impl ProcessList {
    /// The process that makes a call, if it has attached.
    pub fn record_of(&self, caller: Caller) -> Option<&ProcessRecord> {
        self.with_pid(caller.pid).filter(|record| record.attached && record.uid == caller.uid)
    }

    /// The id of [`record_of`](Self::record_of).
    pub fn process_of(&self, caller: Caller) -> Option<ProcessId> {
        self.record_of(caller).map(|record| record.id)
    }

    /// As [`record_of`](Self::record_of), for calls that make no sense without a process.
    pub fn calling_record(&self, caller: Caller) -> Result<&ProcessRecord> {
        self.record_of(caller).ok_or_else(|| {
            Error::security(format!("pid {}, uid {} has not attached", caller.pid, caller.uid))
        })
    }

    /// The id of [`calling_record`](Self::calling_record).
    pub fn calling_process(&self, caller: Caller) -> Result<ProcessId> {
        Ok(self.calling_record(caller)?.id)
    }

    /// Where the answer to `wait` has to go, if the caller has asked for one.
    pub fn wait_address(
        &self,
        caller: Caller,
        wait: Option<WaitId>,
    ) -> Result<Option<(ProcessId, WaitId)>> {
        match wait {
            Some(wait) => Ok(Some((self.calling_process(caller)?, wait))),
            None => Ok(None),
        }
    }

    /// The caller that somebody else names by pid and uid. It has the shell's rights if it
    /// attached with them.
    pub fn caller_named(&self, pid: Pid, uid: Uid) -> Caller {
        let caller = Caller { uid, pid, shell: false };
        Caller { shell: self.record_of(caller).is_some_and(|record| record.shell), ..caller }
    }

    /// Whether the caller was in the background scheduling group when the last step ended.
    pub fn is_background_caller(&self, caller: Caller) -> bool {
        self.record_of(caller).is_some_and(|it| it.oom.kernel.group == SchedGroup::Background)
    }
}

/// What bears on the oom adj.
impl ProcessList {
    /// Something that the oom adj of `process` depends on has changed.
    pub fn enqueue_oom_adj_update(&mut self, process: ProcessId) {
        self.pending_oom_adj.insert(process);
    }

    pub fn enqueue_full_oom_adj_update(&mut self) {
        self.pending_oom_adj.extend(self.records.keys());
    }

    pub fn has_pending_oom_adj_update(&self) -> bool {
        !self.pending_oom_adj.is_empty()
    }

    pub fn pop_pending_oom_adj_update(&mut self) -> Option<ProcessId> {
        self.pending_oom_adj.pop_first()
    }

    /// Something in `process` was just used, which moves it to the front of the LRU list.
    pub fn update_lru(&mut self, process: ProcessId) {
        let Some(record) = self.records.get_mut(&process) else { return };
        if record.last_use == self.uses {
            return;
        }
        self.uses += 1;
        record.last_use = self.uses;
        if record.oom.lru.is_some() {
            self.pending_oom_adj.insert(process);
        }
    }

    /// A provider of `host` has lost `client`. After an important one, the host is kept for a
    /// while.
    pub fn provider_released(&mut self, now: Duration, host: ProcessId, client: ProcessId) {
        let important = self.get(client).is_some_and(|it| it.oom.current.adj < adj::PREVIOUS);
        if important && host != client {
            if let Some(record) = self.get_mut(host) {
                record.oom.provider_used = Some(now);
            }
        }
        self.enqueue_oom_adj_update(host);
    }

    /// The user has removed a task of `process`, which is killed once it has nothing important to
    /// do.
    pub fn kill_when_idle(&mut self, process: ProcessId) {
        if let Some(record) = self.get_mut(process).filter(|record| !record.persistent) {
            record.oom.task_removed = true;
            self.enqueue_oom_adj_update(process);
        }
    }

    pub fn notify_observers(&self, env: &mut Env, process: ProcessId, change: ProcessChange) {
        if let Some(record) = self.get(process) {
            self.observers.dispatch_process_change(env, record, change);
        }
    }

    /// Brings the uids whose processes have changed up to date.
    pub fn update_uids(&mut self, env: &mut Env) {
        self.uids.update(env, &self.records, &mut self.observers);
    }

    pub fn uid_went_idle(&mut self, env: &mut Env, uid: Uid) {
        self.uids.went_idle(env, &mut self.observers, uid);
    }
}

/// Adding and removing records.
impl ProcessList {
    pub(super) fn add(&mut self, mut record: ProcessRecord) -> ProcessId {
        let process = self.ids.next();
        self.uses += 1;
        (record.id, record.last_use) = (process, self.uses);
        self.insert(record);
        process
    }

    /// Enters a record that has its id already.
    pub(super) fn insert(&mut self, record: ProcessRecord) {
        let process = record.id;
        self.by_owner.insert((record.owner, process));
        if let Some(pid) = record.pid {
            self.by_pid.insert(pid, process);
        }
        if record.kind != ProcessKind::Client {
            if !record.is_isolated() {
                self.by_name.insert((record.uid, record.name.clone()), process);
            }
            self.uids.add_process(record.uid, process);
        }
        if !record.attached {
            self.starting += 1;
        }
        if record.kind == ProcessKind::System {
            self.system = process;
        }
        self.records.insert(process, record);
        self.enqueue_oom_adj_update(process);
    }

    pub(super) fn set_pid(&mut self, process: ProcessId, pid: Pid) {
        let Some(record) = self.records.get_mut(&process) else { return };
        let old = record.pid.replace(pid);
        if old != Some(pid) {
            if let Some(old) = old {
                self.by_pid.remove(&old);
            }
            self.by_pid.insert(pid, process);
        }
    }

    pub(super) fn set_attached(&mut self, process: ProcessId, protocol: ProtocolVersion) {
        let Some(record) = self.records.get_mut(&process) else { return };
        (record.attached, record.protocol) = (true, protocol);
        self.starting -= 1;
        self.enqueue_oom_adj_update(process);
    }

    /// Removes the record of `process`, and kills whatever is left of an app: it may have children.
    ///
    /// A client is only forgotten. The system process ends with the server, and no sooner. The
    /// caller has to tell the other areas of the death.
    pub fn kill(
        &mut self,
        env: &mut Env,
        process: ProcessId,
        cause: ExitCause,
    ) -> Option<ProcessDeath> {
        let description = Escaped(&cause.description).to_string();
        if process == self.system {
            env.log(LogLevel::Error, format!("The system process is at fault: {description}"));
            return None;
        }
        let record = self.remove(env, process)?;
        if record.attached {
            self.observers.dispatch_process_change(env, &record, ProcessChange::Died);
        }
        self.observers.remove_all_of(&record);

        let has_crashed = matches!(cause.reason, ExitReason::Crash | ExitReason::CrashNative);
        let bad = has_crashed && self.app_errors.count_crash(env, &record);
        let crashed = has_crashed || cause.reason == ExitReason::Anr;
        if record.kind == ProcessKind::App {
            env.emit(Effect::Kill(process));
            let failed = crashed || cause.reason == ExitReason::InitializationFailure;
            let level = if has_crashed {
                LogLevel::Crash
            } else if failed {
                LogLevel::Error
            } else {
                LogLevel::Info
            };
            env.log(level, format!("Process {record} has died: {description}"));
            record.trace(env, "died", cause.reason.code().into());
            self.exit_info.add(env, &record, cause);
            if record.persistent {
                self.starts.schedule_persistent_restart(env, &record);
            }
        }
        env.emit(Effect::Forget(process));
        Some(ProcessDeath { record, crashed, bad, cause: description })
    }

    fn remove(&mut self, env: &mut Env, process: ProcessId) -> Option<ProcessRecord> {
        let record = self.records.remove(&process)?;
        // A successor may have the name or the pid already.
        let name = (record.uid, record.name.clone());
        if self.by_name.get(&name) == Some(&process) {
            self.by_name.remove(&name);
        }
        if let Some(pid) = record.pid.filter(|pid| self.by_pid.get(pid) == Some(&process)) {
            self.by_pid.remove(&pid);
        }
        self.by_owner.remove(&(record.owner, process));
        if !record.attached {
            self.starting -= 1;
        }
        self.uids.remove_process(record.uid, process);
        self.enqueue_oom_adj_update(process);
        for timer in
            [ProcessTimer::Attach, ProcessTimer::Exit, ProcessTimer::Rerank, ProcessTimer::Freeze]
        {
            env.cancel_timer(timer(process));
        }
        Some(record)
    }

    pub fn check(&self) -> Result<(), String> {
        let Self { records, by_name, by_pid, by_owner, starting, .. } = self;
        if records.values().filter(|record| !record.attached).count() != *starting {
            return Err("the processes that are starting are miscounted".into());
        }
        let named = by_name.iter().all(|((uid, name), id)| {
            records.get(id).is_some_and(|record| record.uid == *uid && record.name == *name)
        });
        let numbered = by_pid.iter().all(|(pid, id)| self.pid_of(*id) == Some(*pid));
        let owned = by_owner.len() == records.len()
            && records.iter().all(|(id, record)| by_owner.contains(&(record.owner, *id)));
        if !(named && numbered && owned) {
            return Err("an index of processes disagrees with the records".into());
        }
        self.uids.check(records)?;
        self.observers.check(records)
    }
}

/// Failures.
impl ProcessList {
    pub fn on_exited(&self, env: &mut Env, process: ProcessId, status: ExitStatus) {
        env.post(Notice::kill(process, ExitCause::exited(status, self.is_attached(process))));
    }

    /// For an app the zygote will say how it ended, so the record waits for that.
    pub fn on_binder_died(&mut self, env: &mut Env, process: ProcessId) {
        match self.get_mut(process) {
            Some(record) if record.kind == ProcessKind::App => {
                record.dying = true;
                env.set_timeout(ProcessTimer::Exit(process), env.config.timeout_exit);
            }
            _ => self.on_exited(env, process, ExitStatus::Unknown),
        }
    }

    pub fn handle_application_crash(
        &self,
        env: &mut Env,
        caller: Caller,
        crash: &CrashInfo,
    ) -> Result<()> {
        AppErrors::handle_crash(env, self.calling_record(caller)?, crash)
    }

    pub fn app_not_responding(&mut self, env: &mut Env, anr: &Anr) {
        if let Some(record) = self.records.get(&anr.process) {
            self.app_errors.app_not_responding(env, record, anr);
        }
    }

    /// Keeps the start of a tombstone as the trace of the process's exit.
    pub fn on_tombstone(&mut self, env: &mut Env, process: ProcessId, text: &str) {
        self.exit_info.set_trace(env, process, truncated(text, MAX_TRACE_BYTES).to_owned());
    }

    /// The next package with this uid starts without the delay that its crashes have earned.
    pub fn forget_restart_delay(&mut self, uid: Uid) {
        self.starts.forget_restart_delay(uid);
    }

    /// The server has read what the threads of a process were doing at its ANR.
    pub fn on_threads_read(&mut self, env: &mut Env, process: ProcessId, threads: &str) {
        let threads = truncated(threads, MAX_TRACE_BYTES);
        self.app_errors.extend_anr_report(process, threads);
        self.exit_info.extend_trace(env, process, threads);
    }
}
