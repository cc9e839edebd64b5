//! From the decision to start a process until it has attached, also to a server that has taken
//! over.

use std::sync::Arc;
use std::time::Duration;

use amsd_model::package::PLATFORM_SDK;
use amsd_model::protocol::{
    BindApplication, Caller, DebugOptions, ExitReason, ProcessChange, ProtocolVersion,
};
use amsd_model::text::{truncated, Escaped};
use amsd_model::{Configuration, Error, PackageInfo, Pid, ProcessId, Result, Uid, SYSTEM_UID};

use super::list::ProcessList;
use super::record::{FreezeState, ProcessKind, ProcessRecord, StartCause};
use super::start_state::MAX_RESTART_DELAY;
use crate::effect::{Effect, LogLevel, Spawn};
use crate::env::{Env, Notice, ProcessTimer};
use crate::exit_cause::ExitCause;
use crate::packages::{PackageManager, SYSTEM_PACKAGE};

const MAX_CLIENT_NAME_BYTES: usize = 128;

/// Adds processes to the [`ProcessList`].
pub(crate) struct ProcessStarter<'a> {
    env: &'a mut Env,
    packages: &'a PackageManager,
    processes: &'a mut ProcessList,
}

/// Starting.
impl<'a> ProcessStarter<'a> {
    pub fn new(
        env: &'a mut Env,
        packages: &'a PackageManager,
        processes: &'a mut ProcessList,
    ) -> Self {
        Self { env, packages, processes }
    }

    /// The process `name` of `package`, started if there is none.
    ///
    /// If it has yet to attach, the area hears of it again when it attaches or dies.
    pub fn start_process(
        &mut self,
        package: &str,
        name: &str,
        cause: StartCause,
    ) -> Result<ProcessId> {
        let Some(installed) = self.packages.get(package) else {
            return Err(Error::illegal_argument(format!("package {package:?} is not installed")));
        };
        let name: Arc<str> = name.into();
        let process = match self.processes.find(installed.uid, &name) {
            Some(running) if cause != StartCause::IsolatedService => running,
            _ => self.start_new_process(&installed.info, name, installed.uid, cause)?,
        };
        if let Some(record) = self.processes.get_mut(process) {
            record.add_package(package);
        }
        if installed.stopped {
            self.env.post(Notice::SetPackageStopped(installed.info.name.clone(), false));
        }
        Ok(process)
    }

    /// Has the next process of `package` started under a debugger or a wrapper.
    pub fn set_debug_options(&mut self, package: &str, options: DebugOptions) {
        self.processes.starts.set_debug_options(self.env, package.into(), options);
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
        self.processes.app_errors.admit_start(owner, &name, cause)?;
        self.enforce_process_limit(owner)?;
        let uid = if cause == StartCause::IsolatedService {
            self.processes.starts.next_isolated_uid(self.env, &self.processes.uids)?
        } else {
            owner
        };
        let now = self.env.now;
        let record = ProcessRecord {
            owner,
            persistent: info.persistent && uid == owner && name == info.process,
            started_for: Some(cause),
            debug: self.processes.starts.take_debug_options(now, &info.name),
            ..ProcessRecord::new(ProcessKind::App, name, uid, info.name.clone(), now)
        };
        let process = self.processes.add(record);
        if let Some(record) = self.processes.get(process) {
            await_attach(self.env, record);
            record.trace(self.env, "start", 0);
            spawn(self.env, record);
        }
        Ok(process)
    }

    fn enforce_process_limit(&self, owner: Uid) -> Result<()> {
        let limit = self.env.config.limit_processes;
        if self.processes.owned_by(owner).count() >= limit {
            let what = format_args!("uid {owner} has too many processes");
            return Err(Error::limit("limit.processes", limit, what));
        }
        Ok(())
    }

    /// The zygote has forked `process`.
    pub fn on_forked(&mut self, process: ProcessId, pid: Pid) {
        let Some(record) = self.processes.get(process) else {
            // It was killed before it was forked.
            self.env.emit(Effect::Adopt(process, pid));
            self.env.emit(Effect::Kill(process));
            self.env.emit(Effect::Forget(process));
            return;
        };
        if record.pid.is_some() {
            return;
        }
        record.trace(self.env, "pid", pid.into());
        if record.debug.wait_for_debugger {
            let text =
                format!("Process {} (pid {pid}) is waiting for a debugger", Escaped(&record.name));
            self.env.log(LogLevel::Warn, text);
        }
        // Only from here on is the wait the app's.
        self.env.set_timeout(ProcessTimer::Attach(process), attach_timeout(self.env, record));
        self.processes.set_pid(process, pid);
        self.env.emit(Effect::Adopt(process, pid));
    }

    /// Adds the record of the server's own process, in place of an earlier server's.
    pub fn add_system_process(&mut self, pid: Pid) {
        let (name, package) = ("system".into(), SYSTEM_PACKAGE.into());
        let record =
            ProcessRecord::new(ProcessKind::System, name, SYSTEM_UID, package, self.env.now);
        let process = self.processes.add(ProcessRecord { pid: Some(pid), ..record });
        self.env.set_timeout(ProcessTimer::Attach(process), self.env.config.timeout_attach);
    }
}

/// Attaching.
impl ProcessStarter<'_> {
    /// A process that the zygote started says that it is ready. Returns its first message, which
    /// has yet to be given its providers.
    pub fn attach_application(
        &mut self,
        caller: Caller,
        process: ProcessId,
        protocol: ProtocolVersion,
        configuration: &Configuration,
    ) -> Result<BindApplication> {
        // A wrapper such as strace runs the app as its child, whose pid only the app can tell.
        let is_caller = |record: &&ProcessRecord| {
            let wrapped = record.debug.invoke_with.is_some() && record.pid.is_some();
            record.uid == caller.uid && (record.pid == Some(caller.pid) || wrapped)
        };
        let Some(record) = self.processes.get(process).filter(is_caller) else {
            return Err(Error::security(format!(
                "pid {}, uid {} cannot attach: the zygote did not start it with sequence number \
                 {process}",
                caller.pid, caller.uid
            )));
        };
        if record.attached || self.processes.process_of(caller).is_some() {
            return Err(attached_already(caller));
        }
        let info = self.packages.get(&record.package).map(|package| &package.info);
        let bind = BindApplication {
            package: record.package.to_string(),
            process_name: record.name.to_string(),
            application_class: info.and_then(|info| info.application_class.clone()),
            target_sdk: info.map_or(PLATFORM_SDK, |info| info.target_sdk),
            configuration: configuration.clone(),
            providers: Vec::new(),
            instrumentation: record.instrumentation.as_ref().map(|run| run.start.clone()),
        };
        self.processes.set_pid(process, caller.pid);
        self.processes.set_attached(process, protocol);
        self.env.cancel_timer(ProcessTimer::Attach(process));
        if let Some(record) = self.processes.get(process) {
            record.trace(self.env, "attach", caller.pid.into());
            self.processes.observers.dispatch_process_change(
                self.env,
                record,
                ProcessChange::Started,
            );
        }
        Ok(bind)
    }

    /// A process that the zygote did not start asks for callbacks.
    pub fn attach_client(
        &mut self,
        caller: Caller,
        name: &str,
        protocol: ProtocolVersion,
    ) -> Result<ProcessId> {
        if self.processes.with_pid(caller.pid).is_some_and(|record| record.uid == caller.uid) {
            return Err(attached_already(caller));
        }
        self.enforce_process_limit(caller.uid)?;
        let name = truncated(name, MAX_CLIENT_NAME_BYTES).into();
        Ok(self.processes.add(ProcessRecord {
            pid: Some(caller.pid),
            attached: true,
            protocol,
            shell: caller.shell,
            ..ProcessRecord::new(ProcessKind::Client, name, caller.uid, "".into(), self.env.now)
        }))
    }

    /// Has `process` attach to a server that has taken over.
    ///
    /// The old server may have died before it carried out its last decisions, so all are repeated.
    pub fn await_reattach(&mut self, process: ProcessId) {
        let Some(record) = self.processes.get(process) else { return };
        await_attach(self.env, record);
        if record.kind != ProcessKind::App {
            return;
        }
        let Some(pid) = record.pid else { return spawn(self.env, record) };
        self.env.emit(Effect::Adopt(process, pid));
        self.env.emit(Effect::SetPriority(process, record.oom.kernel));
        if record.freeze_state != FreezeState::Frozen {
            self.env.emit(Effect::Thaw(process));
        }
    }

    /// An attached process has found the server that took over.
    pub fn reattach(&mut self, caller: Caller) -> Result<ProcessId> {
        let record = self.processes.calling_record(caller)?;
        self.env.cancel_timer(ProcessTimer::Attach(record.id));
        record.trace(self.env, "reattach", 0);
        let process = record.id;
        self.processes.reattach_queue.on_reattached(self.env.now);
        Ok(process)
    }

    pub fn attach_timed_out(&mut self, process: ProcessId, began: Duration) {
        let waited = self.env.now.saturating_sub(began).as_millis();
        let cause = if self.processes.is_attached(process) {
            let description =
                format!("it did not attach to the restarted server within {waited} ms");
            ExitCause::new(ExitReason::Other, description)
        } else if self.processes.pid_of(process).is_none() {
            ExitCause::spawn_failed(&format!("no zygote has answered within {waited} ms"))
        } else {
            let description = format!("it did not attach within {waited} ms");
            ExitCause::new(ExitReason::InitializationFailure, description)
        };
        self.env.post(Notice::kill(process, cause));
    }
}

/// Persistent apps.
impl ProcessStarter<'_> {
    pub fn start_persistent_apps(&mut self) {
        for package in self.packages.all().filter(|package| package.info.persistent) {
            self.start_if_persistent(&package.info.name);
        }
    }

    pub fn restart_persistent(&mut self, uid: Uid) {
        for package in self.packages.of_uid(uid) {
            self.start_if_persistent(&package.info.name);
        }
    }

    /// Starts `package` if it is to be kept running and the system is up.
    pub fn start_if_persistent(&mut self, package: &str) {
        let Some(installed) = self.packages.enabled(package) else { return };
        if !installed.info.persistent || !self.processes.is_attached(self.processes.system()) {
            return;
        }
        if let Err(error) =
            self.start_process(package, &installed.info.process, StartCause::Persistent)
        {
            let text = format!("Cannot start persistent app {}: {error}", Escaped(package));
            self.env.log(LogLevel::Error, text);
            self.env.set_timer(ProcessTimer::RestartPersistent(installed.uid), MAX_RESTART_DELAY);
        }
    }
}

fn spawn(env: &mut Env, record: &ProcessRecord) {
    env.emit(Effect::Spawn(Spawn {
        process: record.id,
        name: record.name.to_string(),
        uid: record.uid,
        package: record.package.to_string(),
        isolated: record.is_isolated(),
        invoke_with: record.debug.invoke_with.clone(),
        wait_for_debugger: record.debug.wait_for_debugger,
    }));
}

/// Until the fork the wait is for the zygote, which may have to be replaced first.
fn await_attach(env: &mut Env, record: &ProcessRecord) {
    let mut timeout = attach_timeout(env, record);
    if record.pid.is_none() {
        timeout = timeout.saturating_add(env.config.timeout_watchdog);
    }
    env.set_timeout(ProcessTimer::Attach(record.id), timeout);
}

fn attach_timeout(env: &Env, record: &ProcessRecord) -> Duration {
    if record.is_debugged() {
        env.config.timeout_attach_wrapped
    } else {
        env.config.timeout_attach
    }
}

fn attached_already(caller: Caller) -> Error {
    Error::illegal_state(format!("pid {} has attached already", caller.pid))
}
