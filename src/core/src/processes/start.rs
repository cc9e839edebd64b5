//! From the decision to start a process to its first message.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use amsd_model::package::PLATFORM_SDK;
use amsd_model::protocol::{
    BindApplication, Caller, DebugOptions, ExitReason, ProcessChange, ProcessMessage,
    ProtocolVersion,
};
use amsd_model::text::{truncated, Escaped};
use amsd_model::{Error, PackageInfo, Pid, ProcessId, Result, Uid, SYSTEM_UID};
use serde::{Deserialize, Serialize};

use super::death::Ending;
use super::{ProcessKind, ProcessRecord, ProcessTimer};
use crate::history::Subject;
use crate::{Core, Effect, LogLevel, Spawn};

const CLIENT_NAME_BYTES: usize = 128;
/// A persistent app that lives less than this long waits before its next start, and at most this long.
const RESTART_CEILING: Duration = Duration::from_secs(60);
const FIRST_RESTART_DELAY: Duration = Duration::from_secs(1);

/// What a process is started for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum StartCause {
    Activity,
    Service,
    /// A service that gets a new process with a uid of its own.
    IsolatedService,
    /// The one kind of start that a bad process is refused.
    Broadcast,
    Provider,
    Persistent,
    Instrumentation,
}

impl StartCause {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Activity => "an activity",
            Self::Service => "a service",
            Self::IsolatedService => "an isolated service",
            Self::Broadcast => "a broadcast",
            Self::Provider => "a content provider",
            Self::Persistent => "a persistent app",
            Self::Instrumentation => "a test runner",
        }
    }
}

/// What shapes the starts to come.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Launches {
    /// For the next process of a package, if it is started before the time given.
    pub debug: Option<(Arc<str>, DebugOptions, Duration)>,
    last_isolated_uid: Uid,
    /// How long each persistent uid waits if it dies young again.
    restart_delays: BTreeMap<Uid, Duration>,
}

impl Core {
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
        let installed = self.package(package).ok_or_else(unknown)?;
        let (info, owner, stopped) = (installed.info.clone(), installed.uid, installed.stopped);
        let (name, isolated): (Arc<str>, _) = (name.into(), cause == StartCause::IsolatedService);
        let running = self.processes.by_name.get(&(owner, name.clone())).filter(|_| !isolated);
        let process = match running.copied() {
            Some(process) => process,
            None => self.start_new_process(&info, name, owner, cause)?,
        };
        self.add_package_to_process(process, package);
        if stopped {
            self.set_package_stopped(package, false);
        }
        Ok(process)
    }

    /// Notes that code of `package` runs in `process`, which therefore ends with the package.
    pub(crate) fn add_package_to_process(&mut self, process: ProcessId, package: &str) {
        if let Some(record) = self.process_mut(process) {
            record.add_package(package);
        }
    }

    fn start_new_process(
        &mut self,
        info: &PackageInfo,
        name: Arc<str>,
        owner: Uid,
        cause: StartCause,
    ) -> Result<ProcessId> {
        if owner == SYSTEM_UID {
            let cause = format!("{} runs only in the system process, which is not up", info.name);
            return Err(Error::illegal_state(cause));
        }
        self.admit_start(owner, &name, cause)?;
        self.enforce_process_limit(owner)?;
        let uid =
            if cause == StartCause::IsolatedService { self.next_isolated_uid()? } else { owner };
        let now = self.now;
        let debug = self.processes.launches.debug.take_if(|(package, ..)| *package == info.name);
        let process = self.add_process(ProcessRecord {
            owner,
            persistent: info.persistent && uid == owner && name == info.process,
            started_for: Some(cause),
            debug: debug.filter(|(.., until)| now <= *until).map(|it| it.1).unwrap_or_default(),
            ..ProcessRecord::new(ProcessKind::App, name.clone(), uid, info.name.clone(), now)
        });
        self.record(Some(process), Subject::Process(name), process, "start", 0);
        self.spawn(process);
        Ok(process)
    }

    pub(super) fn spawn(&mut self, process: ProcessId) {
        let Some(record) = self.process(process) else { return };
        self.emit(Effect::Spawn(Spawn {
            process,
            name: record.name.to_string(),
            uid: record.uid,
            package: record.package.to_string(),
            isolated: record.is_isolated(),
            invoke_with: record.debug.invoke_with.clone(),
            wait_for_debugger: record.debug.wait_for_debugger,
        }));
    }

    fn enforce_process_limit(&self, owner: Uid) -> Result<()> {
        let limit = self.config.limit_processes;
        if self.processes.owned_by(owner).count() >= limit {
            return Err(Error::limit(
                "limit.processes",
                limit,
                format_args!("uid {owner} has too many processes"),
            ));
        }
        Ok(())
    }

    /// Uids are taken in turn, so that one is not soon used again.
    fn next_isolated_uid(&mut self) -> Result<Uid> {
        let (first, last) = (self.config.first_isolated_uid, self.config.last_isolated_uid);
        let next =
            self.processes.launches.last_isolated_uid.saturating_add(1).clamp(first, last + 1);
        let free = (next..=last)
            .chain(first..next)
            .find(|uid| !self.processes.uids.records.contains_key(uid));
        let count = (last - first + 1) as usize;
        let uid = free.ok_or_else(|| {
            Error::limit("last_isolated_uid", count, "too many isolated processes")
        })?;
        self.processes.launches.last_isolated_uid = uid;
        Ok(uid)
    }

    fn add_process(&mut self, mut record: ProcessRecord) -> ProcessId {
        let processes = &mut self.processes;
        let process = processes.ids.next();
        processes.uses += 1;
        record.last_use = processes.uses;
        processes.by_owner.insert((record.owner, process));
        processes.by_pid.extend(record.pid.map(|pid| (pid, process)));
        if record.kind != ProcessKind::Client {
            if !record.is_isolated() {
                processes.by_name.insert((record.uid, record.name.clone()), process);
            }
            processes.uids.add_process(record.uid, process);
            processes.starting += 1;
        }
        let attached = record.attached;
        processes.records.insert(process, record);
        processes.changed.insert(process);
        if !attached {
            self.await_attach(process);
        }
        process
    }

    pub(super) fn await_attach(&mut self, process: ProcessId) {
        let timeout = match self.process(process).is_some_and(ProcessRecord::is_debugged) {
            true => self.config.timeout_attach_wrapped,
            false => self.config.timeout_attach,
        };
        self.set_timeout(ProcessTimer::Attach(process), timeout);
    }

    pub(super) fn attach_timed_out(&mut self, process: ProcessId, began: Duration) {
        let waited = self.now.saturating_sub(began).as_millis();
        self.kill(
            process,
            match self.is_attached(process) {
                false => Ending::new(
                    ExitReason::InitializationFailure,
                    format!("it did not attach within {waited} ms"),
                ),
                true => Ending::new(
                    ExitReason::Other,
                    format!("it did not attach to the restarted server within {waited} ms"),
                ),
            },
        );
    }

    pub(crate) fn process_started(&mut self, process: ProcessId, pid: Pid) {
        let Some(record) = self.process_mut(process) else {
            // It was killed before it existed.
            let effects =
                [Effect::Adopt(process, pid), Effect::Kill(process), Effect::Forget(process)];
            return effects.into_iter().for_each(|effect| self.emit(effect));
        };
        if record.pid.is_some() {
            return;
        }
        record.pid = Some(pid);
        let name = record.name.clone();
        if record.debug.wait_for_debugger {
            let text = format!("Process {record} is waiting for a debugger");
            self.log(LogLevel::Warn, text);
        }
        self.processes.by_pid.insert(pid, process);
        self.emit(Effect::Adopt(process, pid));
        self.record(Some(process), Subject::Process(name), process, "pid", pid.into());
    }

    /// A process that the zygote started says that it is ready.
    pub fn attach_application(
        &mut self,
        caller: Caller,
        process: ProcessId,
        protocol: ProtocolVersion,
    ) -> Result<ProcessId> {
        // A wrapper such as strace runs the app as its child, whose pid only the app can tell.
        let started = |record: &&ProcessRecord| {
            let wrapped = record.debug.invoke_with.is_some() && record.pid.is_some();
            record.uid == caller.uid && (record.pid == Some(caller.pid) || wrapped)
        };
        let Some(record) = self.process(process).filter(started) else {
            return Err(Error::security(format!(
                "pid {}, uid {} cannot attach: the zygote did not start it with sequence number {process}",
                caller.pid, caller.uid
            )));
        };
        if record.attached || self.process_of(caller).is_some() {
            return Err(attached_already(caller));
        }
        let (name, forked) = (record.name.clone(), record.pid);
        let info = self.package(&record.package).map(|package| &package.info);
        let mut bind = BindApplication {
            package: record.package.to_string(),
            process_name: name.to_string(),
            application_class: info.and_then(|info| info.application_class.clone()),
            target_sdk: info.map_or(PLATFORM_SDK, |info| info.target_sdk),
            configuration: self.configuration().clone(),
            providers: Vec::new(),
            instrumentation: record.instrumentation.as_ref().map(|run| run.start.clone()),
        };
        if let Some(forked) = forked.filter(|pid| *pid != caller.pid) {
            self.processes.by_pid.remove(&forked);
            self.processes.by_pid.insert(caller.pid, process);
        }
        if let Some(record) = self.process_mut(process) {
            (record.attached, record.pid) = (true, Some(caller.pid));
            record.protocol = protocol;
        }
        self.processes.starting -= 1;
        self.cancel_timer(ProcessTimer::Attach(process));
        self.rank_changed(process);
        self.record(Some(process), Subject::Process(name), process, "attach", caller.pid.into());
        self.tell_process_observers(process, ProcessChange::Started);

        bind.providers = self.providers_on_attach(process);
        let publishes = !bind.providers.is_empty();
        self.send(process, ProcessMessage::BindApplication(bind));
        self.activities_on_attach(process);
        self.services_on_attach(process);
        self.broadcasts_on_attach(process);
        if !publishes {
            self.process_published(process);
        }
        Ok(process)
    }

    /// All the providers that `process` was started with are up.
    pub(crate) fn process_published(&mut self, process: ProcessId) {
        if process == self.processes.system {
            self.system_ready();
        }
    }

    /// A process that the zygote did not start asks for callbacks.
    pub fn attach_client(
        &mut self,
        caller: Caller,
        name: String,
        protocol: ProtocolVersion,
    ) -> Result<ProcessId> {
        let known =
            self.processes.by_pid.get(&caller.pid).and_then(|process| self.process(*process));
        if known.is_some_and(|record| record.uid == caller.uid) {
            return Err(attached_already(caller));
        }
        self.enforce_process_limit(caller.uid)?;
        let name = truncated(&name, CLIENT_NAME_BYTES).into();
        Ok(self.add_process(ProcessRecord {
            pid: Some(caller.pid),
            attached: true,
            protocol,
            shell: caller.shell,
            ..ProcessRecord::new(ProcessKind::Client, name, caller.uid, "".into(), self.now)
        }))
    }

    pub(crate) fn enter_system_process(&mut self, pid: Pid) {
        let record = ProcessRecord::new(
            ProcessKind::System,
            "system".into(),
            SYSTEM_UID,
            "android".into(),
            self.now,
        );
        self.processes.system = self.add_process(ProcessRecord { pid: Some(pid), ..record });
    }

    pub(crate) fn start_persistent_apps(&mut self) {
        for info in self.persistent_packages() {
            self.start_if_persistent(&info.name);
        }
    }

    /// Starts `package` if it is to be kept running and the system is up.
    pub(crate) fn start_if_persistent(&mut self, package: &str) {
        let wanted = self.is_attached(self.processes.system) && self.is_package_enabled(package);
        let installed = self.package(package).filter(|it| wanted && it.info.persistent);
        let Some((name, uid)) = installed.map(|it| (it.info.process.clone(), it.uid)) else {
            return;
        };
        if let Err(error) = self.start_process(package, &name, StartCause::Persistent) {
            self.log(
                LogLevel::Error,
                format!("Cannot start persistent app {}: {error}", Escaped(package)),
            );
            self.set_timer(ProcessTimer::RestartPersistent(uid), RESTART_CEILING);
        }
    }

    /// The first restart is at once. The delay then doubles for as long as the app dies young.
    pub(super) fn schedule_persistent_restart(&mut self, record: &ProcessRecord) {
        let young = self.now.saturating_sub(record.started) < RESTART_CEILING;
        let next = self.processes.launches.restart_delays.entry(record.uid).or_default();
        let delay = if young { *next } else { Duration::ZERO };
        *next = (delay * 2).clamp(FIRST_RESTART_DELAY, RESTART_CEILING);
        self.set_timer(ProcessTimer::RestartPersistent(record.uid), delay);
    }

    pub(super) fn restart_persistent(&mut self, uid: Uid) {
        let packages: Vec<_> = self.packages_of_uid(uid).map(|it| it.info.name.clone()).collect();
        packages.iter().for_each(|package| self.start_if_persistent(package));
    }
}

fn attached_already(caller: Caller) -> Error {
    Error::illegal_state(format!("pid {} has attached already", caller.pid))
}
