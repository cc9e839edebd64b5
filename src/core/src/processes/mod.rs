//! Processes: starting them, knowing who calls, and cleaning up after them.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use amsd_model::protocol::{BindApplication, Caller};
use amsd_model::{Error, Pid, ProcessId, Result, Uid, SYSTEM_UID};
use serde::{Deserialize, Serialize};

use crate::id_source::IdSource;
use crate::{Core, Effect, ExitStatus, LogLevel, Spawn};

/// Who started a process.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum ProcessKind {
    /// The server's own.
    System,
    /// The zygote, for a package.
    App,
    /// Somebody else. It gets callbacks, but is neither ranked nor killed.
    Client,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct ProcessRecord {
    pub kind: ProcessKind,
    pub name: Arc<str>,
    pub uid: Uid,
    /// Empty for a client.
    pub package: Arc<str>,
    pub pid: Option<Pid>,
    pub attached: bool,
    sequence: u64,
}

/// The component that a process is started for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum StartCause {
    Activity,
    Service,
    /// A service that gets a process and a uid of its own.
    IsolatedService,
    Broadcast,
    Provider,
    Persistent,
}

/// How a process ended, for the areas that had components in it.
#[derive(Clone, Debug)]
pub(crate) struct Death {
    /// Whether it had attached. If not, what waited for it has failed to start.
    pub attached: bool,
    /// Whether it crashed, as against being killed or exiting.
    pub crashed: bool,
    /// Whether it has crashed too often.
    pub bad: bool,
    /// The cause, in a sentence for the user.
    pub cause: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum ProcessTimer {
    Attach(ProcessId),
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Processes {
    ids: IdSource<ProcessId>,
    records: BTreeMap<ProcessId, ProcessRecord>,
    by_name: BTreeMap<(Uid, Arc<str>), ProcessId>,
    by_pid: BTreeMap<Pid, ProcessId>,
    starting: usize,
    system: ProcessId,
}

/// What the other areas ask of this one.
impl Core {
    pub(crate) fn process(&self, process: ProcessId) -> Option<&ProcessRecord> {
        self.processes.records.get(&process)
    }

    pub(crate) fn is_attached(&self, process: ProcessId) -> bool {
        self.process(process).is_some_and(|record| record.attached)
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

    /// The process `name` of `package`, started if there is none.
    ///
    /// Unless it [`is_attached`](Self::is_attached), the area hears of it again through its
    /// `on_attach` or `on_death` hook.
    pub(crate) fn start_process(
        &mut self,
        package: &str,
        name: &str,
        cause: StartCause,
    ) -> Result<ProcessId> {
        let unknown = || Error::illegal_argument(format!("package {package:?} is not installed"));
        let uid = self.package_uid(package).ok_or_else(unknown)?;
        let name: Arc<str> = name.into();
        if let Some(process) = self.processes.by_name.get(&(uid, name.clone())) {
            return Ok(*process);
        }
        let process = self.add_process(ProcessKind::App, name.clone(), uid, package, None);
        self.emit(Effect::Spawn(Spawn {
            process,
            name: name.to_string(),
            uid,
            package: package.to_owned(),
            isolated: cause == StartCause::IsolatedService,
            invoke_with: None,
        }));
        Ok(process)
    }

    /// Something that the rank of `process` depends on has changed.
    pub(crate) fn rank_changed(&mut self, _process: ProcessId) {}

    /// Something in `process` was just used, which moves it to the front of the LRU list.
    pub(crate) fn touch_process(&mut self, _process: ProcessId) {}

    /// `process` has let a timer that `began` then run out. It is reported and killed.
    pub(crate) fn app_not_responding(
        &mut self,
        process: ProcessId,
        what: String,
        _began: Duration,
    ) {
        self.kill(process, false, format!("it is not responding: {what}"));
    }

    /// Ends `process` as if it had crashed with `message`.
    pub(crate) fn crash_process(&mut self, process: ProcessId, message: String) {
        self.kill(process, true, message);
    }
}

/// Calls from apps and clients.
impl Core {
    /// A process that the zygote started says that it is ready.
    pub fn attach_application(&mut self, caller: Caller, process: ProcessId) -> Result<ProcessId> {
        let record = self.processes.records.get_mut(&process);
        let Some(record) = record.filter(|r| r.pid == Some(caller.pid) && r.uid == caller.uid)
        else {
            return Err(Error::security(format!(
                "pid {}, uid {} cannot attach: the zygote did not start it with sequence number {process}",
                caller.pid, caller.uid
            )));
        };
        if std::mem::replace(&mut record.attached, true) {
            return Err(Error::illegal_state(format!("pid {} has attached already", caller.pid)));
        }
        let bind = BindApplication {
            package: record.package.to_string(),
            process_name: record.name.to_string(),
            application_class: None,
            target_sdk: 34,
            configuration: Default::default(),
            providers: Vec::new(),
            instrumentation: None,
        };
        self.processes.starting -= 1;
        self.cancel_timer(ProcessTimer::Attach(process));
        self.providers_on_attach(process);
        self.send(process, amsd_model::protocol::ProcessMessage::BindApplication(bind));
        self.activities_on_attach(process);
        self.services_on_attach(process);
        self.broadcasts_on_attach(process);
        if process == self.processes.system {
            self.system_ready();
        }
        Ok(process)
    }

    /// A process that the zygote did not start asks for callbacks.
    pub fn attach_client(&mut self, caller: Caller, name: String) -> Result<ProcessId> {
        if self.process_of(caller).is_some() {
            return Err(Error::illegal_state(format!("pid {} has attached already", caller.pid)));
        }
        Ok(self.add_process(ProcessKind::Client, name.into(), caller.uid, "", Some(caller.pid)))
    }

    /// An attached process has found the server that took over.
    pub fn reattach(&mut self, caller: Caller) -> Result<ProcessId> {
        let process = self.calling_process(caller)?;
        self.cancel_timer(ProcessTimer::Attach(process));
        Ok(process)
    }

    /// The record of the server's own process, which attaches like any other.
    pub fn system_process(&self) -> ProcessId {
        self.processes.system
    }
}

/// Events, and the hooks of a step.
impl Core {
    fn add_process(
        &mut self,
        kind: ProcessKind,
        name: Arc<str>,
        uid: Uid,
        package: &str,
        pid: Option<Pid>,
    ) -> ProcessId {
        let process = self.processes.ids.next();
        let attached = kind == ProcessKind::Client;
        if !attached {
            self.processes.by_name.insert((uid, name.clone()), process);
            self.processes.starting += 1;
            self.set_timeout(ProcessTimer::Attach(process), self.config.timeout_attach);
        }
        self.processes.by_pid.extend(pid.map(|pid| (pid, process)));
        let record =
            ProcessRecord { kind, name, uid, package: package.into(), pid, attached, sequence: 0 };
        self.processes.records.insert(process, record);
        process
    }

    pub(crate) fn enter_system_process(&mut self, pid: Pid) {
        self.processes.system = self.add_process(
            ProcessKind::System,
            "system".into(),
            SYSTEM_UID,
            "android",
            Some(pid),
        );
    }

    pub(crate) fn start_persistent_apps(&mut self) {}

    /// The old system process is gone, but its clients live on. Everyone else must attach again.
    pub(crate) fn processes_on_takeover(&mut self, pid: Pid) {
        self.remove_process(self.processes.system, false, "the server was restarted".into());
        let records = self.processes.records.iter();
        for (process, kind, pid) in records.map(|(id, r)| (*id, r.kind, r.pid)).collect::<Vec<_>>()
        {
            self.set_timeout(ProcessTimer::Attach(process), self.config.timeout_attach);
            if let (ProcessKind::App, Some(pid)) = (kind, pid) {
                self.emit(Effect::Adopt(process, pid));
            }
        }
        self.enter_system_process(pid);
    }

    pub(crate) fn process_started(&mut self, process: ProcessId, pid: Pid) {
        match self.processes.records.get_mut(&process) {
            Some(record) if record.pid.is_none() => {
                record.pid = Some(pid);
                self.processes.by_pid.insert(pid, process);
                self.emit(Effect::Adopt(process, pid));
            }
            Some(_) => {}
            // It was killed before it existed.
            None => {
                for effect in
                    [Effect::Adopt(process, pid), Effect::Kill(process), Effect::Forget(process)]
                {
                    self.emit(effect);
                }
            }
        }
    }

    pub(crate) fn spawn_failed(&mut self, process: ProcessId, cause: String) {
        self.kill(process, false, cause);
    }

    pub(crate) fn process_exited(&mut self, process: ProcessId, status: ExitStatus) {
        self.kill(process, false, format!("it ended: {status:?}"));
    }

    pub(crate) fn binder_died(&mut self, process: ProcessId) {
        if self.process(process).is_some_and(|record| record.kind == ProcessKind::Client) {
            self.remove_process(process, false, "it ended".into());
        }
    }

    pub(crate) fn process_unreachable(&mut self, process: ProcessId) {
        self.kill(process, false, "it stopped reading its Binder buffer".into());
    }

    pub(crate) fn on_process_timer(&mut self, timer: ProcessTimer, _began: Duration) {
        let ProcessTimer::Attach(process) = timer;
        self.kill(process, false, "it did not attach in time".into());
    }

    fn kill(&mut self, process: ProcessId, crashed: bool, cause: String) {
        if let Some(record) = self.process(process).filter(|record| record.kind == ProcessKind::App)
        {
            self.log(LogLevel::Info, format!("Process {} has ended: {cause}", record.name));
            self.emit(Effect::Kill(process));
        }
        self.remove_process(process, crashed, cause);
    }

    fn remove_process(&mut self, process: ProcessId, crashed: bool, cause: String) {
        let Some(record) = self.processes.records.remove(&process) else { return };
        if record.kind != ProcessKind::Client {
            self.processes.by_name.remove(&(record.uid, record.name));
        }
        record.pid.map(|pid| self.processes.by_pid.remove(&pid));
        self.processes.starting -= usize::from(!record.attached);
        self.cancel_timer(ProcessTimer::Attach(process));
        self.emit(Effect::Forget(process));
        let death = Death { attached: record.attached, crashed, bad: false, cause };
        self.idle_waiters.forget(process);
        self.providers_on_death(process, &death);
        self.services_on_death(process, &death);
        self.broadcasts_on_death(process, &death);
        self.activities_on_death(process, &death);
    }

    /// Recomputes the ranks that this step has touched.
    pub(crate) fn settle_processes(&mut self) {}

    /// Makes `process` able to receive, and returns the sequence number of the first of `count` messages.
    pub(crate) fn prepare_delivery(&mut self, process: ProcessId, count: usize) -> Option<u64> {
        let record = self.processes.records.get_mut(&process).filter(|record| record.attached)?;
        let first = record.sequence;
        record.sequence += count as u64;
        Some(first)
    }

    pub(crate) fn processes_idle(&self) -> bool {
        self.processes.starting == 0
    }

    /// Ends everything of `package`, for a force-stop or because it is replaced, disabled or removed.
    pub(crate) fn stop_package(&mut self, package: &str, why: PackageStop) {
        self.activities_on_package_stop(package, why);
        self.services_on_package_stop(package, why);
        self.broadcasts_on_package_stop(package, why);
        self.pending_intents_on_package_stop(package, why);
        self.providers_on_package_stop(package, why);
        self.uri_grants_on_package_stop(package, why);
        let records =
            self.processes.records.iter().filter(|(_, record)| &*record.package == package);
        for process in records.map(|(id, _)| *id).collect::<Vec<_>>() {
            self.kill(process, false, format!("{why:?}"));
        }
    }

    pub(crate) fn check_processes(&self) -> Result<(), String> {
        let starting = self.processes.records.values().filter(|record| !record.attached).count();
        (starting == self.processes.starting).then_some(()).ok_or("miscounted starts".into())
    }
}

/// Why everything of a package is ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PackageStop {
    ForceStop,
    Replaced,
    Disabled,
    DataCleared,
    PermissionRevoked,
    Uninstalled,
}

impl Core {
    pub(crate) fn in_background(&self, _process: ProcessId) -> bool {
        false
    }

    pub(crate) fn find_process(&self, uid: Uid, name: &Arc<str>) -> Option<ProcessId> {
        self.processes.by_name.get(&(uid, name.clone())).copied()
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Presence {
    None,
    Stopped,
    Finishing,
    Stopping,
    Paused,
    Visible,
    Top,
}

pub(crate) struct ActivityUse {
    pub presence: Presence,
    pub home: bool,
    pub recent_task: bool,
}

impl Core {
    pub(crate) fn kill_for_removed_task(&mut self, _process: ProcessId) {}

    pub(crate) fn app_processes(&self) -> Vec<ProcessId> {
        let apps =
            self.processes.records.iter().filter(|(_, record)| record.kind == ProcessKind::App);
        apps.map(|(id, _)| *id).collect()
    }
}
