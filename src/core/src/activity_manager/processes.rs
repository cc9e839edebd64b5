//! The calls about processes and uids.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use amsd_model::protocol::{
    Caller, CrashInfo, DebugOptions, ExitInfo, InstrumentationStart, ProcessState, ProtocolVersion,
    RunningProcess, UidWatch,
};
use amsd_model::{
    permission, Bundle, ComponentName, ObserverId, Pid, ProcessId, Result, Uid, WaitId,
};

use super::Core;
use crate::oom;
use crate::processes::{self, UidFilter, UidRecord};
use crate::stats::{ProcessStats, Usage};

/// What crash reports and the log need to know.
impl Core {
    /// The name of a process, for a report.
    pub fn process_name(&self, process: ProcessId) -> &str {
        self.base.processes.name_of(process)
    }

    /// Whether a package of `uid` holds READ_LOGS.
    pub fn may_read_logs(&self, uid: Uid) -> bool {
        uid != amsd_model::SYSTEM_UID
            && self.base.packages.permissions().uid_holds(uid, permission::READ_LOGS)
    }

    /// The uid of each package that asks for READ_LOGS.
    pub fn uids_requesting_logs(&self) -> impl Iterator<Item = Uid> + '_ {
        self.base.packages.all().filter(|it| it.requests(permission::READ_LOGS)).map(|it| it.uid)
    }
}

/// Who calls.
impl Core {
    /// A process that the zygote did not start asks for callbacks.
    pub fn attach_client(
        &mut self,
        caller: Caller,
        name: String,
        protocol: ProtocolVersion,
    ) -> Result<ProcessId> {
        self.base.process_starter().attach_client(caller, &name, protocol)
    }

    /// An attached process has found the server that took over.
    pub fn reattach(&mut self, caller: Caller) -> Result<ProcessId> {
        self.base.process_starter().reattach(caller)
    }

    /// The attached process that makes a call, if it has attached.
    pub fn process_of(&self, caller: Caller) -> Option<ProcessId> {
        self.base.processes.process_of(caller)
    }

    /// As [`process_of`](Self::process_of), for calls that make no sense without one.
    pub fn calling_process(&self, caller: Caller) -> Result<ProcessId> {
        self.base.processes.calling_process(caller)
    }

    /// The record of the server's own process, which attaches like any other.
    pub fn system_process(&self) -> ProcessId {
        self.base.processes.system()
    }

    /// Android's PERMISSION_GRANTED (0) if the process `pid` of `uid` holds `permission`, else -1.
    pub fn check_permission(
        &self,
        _: Caller,
        permission: String,
        pid: Pid,
        uid: Uid,
    ) -> Result<i32> {
        let holder = self.base.processes.caller_named(pid, uid);
        let granted = self.base.packages.permissions().holds(holder, &permission);
        Ok(if granted { 0 } else { -1 })
    }
}

/// Commands.
impl Core {
    /// Ends everything of a package and marks it stopped. As on Android, an unknown one is no
    /// error.
    pub fn force_stop_package(&mut self, caller: Caller, package: String) -> Result<()> {
        self.base.process_commands(caller).force_stop_package(&package)
    }

    /// Kills the processes of `package` that do nothing more important than run a service.
    pub fn kill_background_processes(&mut self, caller: Caller, package: String) -> Result<()> {
        self.base.process_commands(caller).kill_background_processes(&package)
    }

    /// Kills every cached process.
    pub fn kill_all_background_processes(&mut self, caller: Caller) -> Result<()> {
        self.base.process_commands(caller).kill_all_background_processes()
    }

    /// Ends the process that `target` names, as if it had crashed.
    pub fn crash_application(
        &mut self,
        caller: Caller,
        target: String,
        message: String,
    ) -> Result<()> {
        self.base.process_commands(caller).crash_application(&target, &message)
    }

    /// An app reports its own panic.
    pub fn handle_application_crash(&mut self, caller: Caller, crash: CrashInfo) -> Result<()> {
        self.base.processes.handle_application_crash(&mut self.base.env, caller, &crash)
    }

    /// Has the process that `target` names trim its memory.
    pub fn send_trim_memory(&mut self, caller: Caller, target: String, level: i32) -> Result<()> {
        self.base.process_commands(caller).send_trim_memory(&target, level)
    }

    /// Stops `package`, and has its next process started under a debugger or a wrapper.
    ///
    /// The options lapse if no process is started soon, so a failed start leaves no surprise.
    pub fn set_debug_options(
        &mut self,
        caller: Caller,
        package: String,
        options: DebugOptions,
    ) -> Result<()> {
        self.base.process_commands(caller).stop_for_debugging(&package, &options)?;
        self.handle_notices();
        self.base.process_starter().set_debug_options(&package, options);
        Ok(())
    }

    /// Restarts the target of `runner` with the runner in its main process.
    pub fn start_instrumentation(
        &mut self,
        caller: Caller,
        runner: ComponentName,
        arguments: Bundle,
        wait: WaitId,
    ) -> Result<()> {
        let start = InstrumentationStart { name: runner, arguments };
        let pending = self.base.instrumentation().prepare(caller, start, wait)?;
        self.handle_notices();
        self.base.instrumentation().start(pending)
    }

    /// Passes the progress of the caller's runner on.
    pub fn send_instrumentation_status(
        &mut self,
        caller: Caller,
        code: i32,
        results: Bundle,
    ) -> Result<()> {
        self.base.instrumentation().send_status(caller, code, results)
    }

    /// Passes the result of the caller's runner on, and stops its package.
    pub fn finish_instrumentation(
        &mut self,
        caller: Caller,
        code: i32,
        results: Bundle,
    ) -> Result<()> {
        self.base.instrumentation().finish(caller, code, results)
    }
}

/// Questions.
impl Core {
    /// The living processes, last used first. An ordinary app sees only its own.
    pub fn get_running_app_processes(&self, caller: Caller) -> Result<Vec<RunningProcess>> {
        let mut running = self.running_processes();
        if !self.base.packages.permissions().holds(caller, permission::REAL_GET_TASKS) {
            running.retain(|process| process.uid == caller.uid);
        }
        Ok(running)
    }

    /// Every process that has a pid, but for clients, last used first.
    pub fn running_processes(&self) -> Vec<RunningProcess> {
        processes::dump::running_processes(&self.base.processes)
    }

    /// Why processes of `package` ended, latest first. Another uid's need the DUMP permission.
    pub fn get_historical_process_exit_reasons(
        &self,
        caller: Caller,
        package: String,
        max: usize,
    ) -> Result<Vec<ExitInfo>> {
        if self.package_uid(&package) != Some(caller.uid) {
            self.enforce_permission(caller, permission::DUMP, "read another app's exit reasons")?;
        }
        Ok(self.base.processes.exit_info.of_package(&package, max))
    }

    /// Explains each living process that `target` names, and the last one of that name to end.
    pub fn explain_process(&self, caller: Caller, target: String) -> Result<String> {
        self.enforce_permission(caller, permission::DUMP, "explainProcess()")?;
        oom::explain_process(&self.base.processes, &self.services, &target)
    }

    /// Whether `uid` has a process and is not idle. The caller is known by its uid, not by the
    /// package it names.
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

    /// The record of `uid`, for a caller that is that uid or may see usage.
    fn uid_for(&self, caller: Caller, uid: Uid, what: &str) -> Result<Option<&UidRecord>> {
        if caller.uid != uid {
            self.enforce_permission(caller, permission::PACKAGE_USAGE_STATS, what)?;
        }
        Ok(self.base.processes.uids.get(uid))
    }

    /// The time that processes have spent in each state, up to `now` on the monotonic clock.
    pub fn process_stats(&self, now: Duration) -> ProcessStats {
        self.oom_adjuster.stats.totals(now)
    }

    /// The use of each package that has been in front, up to `now` on the monotonic clock.
    pub fn usage_stats(&self, now: Duration) -> BTreeMap<Arc<str>, Usage> {
        self.usage_stats.totals(&self.base.env.clocks, now)
    }
}

/// Observers.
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
        let key = (self.calling_process(caller)?, observer);
        self.base.processes.observers.add(&self.base.env, caller.uid, key, None)
    }

    /// Asks to be told of uids.
    pub fn watch_uids(
        &mut self,
        caller: Caller,
        observer: ObserverId,
        watch: UidWatch,
    ) -> Result<()> {
        let filter = self.uid_filter(caller, watch)?;
        let key = (self.calling_process(caller)?, observer);
        self.base.processes.observers.add(&self.base.env, caller.uid, key, Some(filter))
    }

    /// The filter for `watch`, if the caller may have it.
    pub fn uid_filter(&self, caller: Caller, watch: UidWatch) -> Result<UidFilter> {
        UidFilter::new(&self.base.env, &self.base.packages, caller, watch)
    }

    /// Ends a process observer or a watch of uids.
    pub fn unregister_observer(&mut self, caller: Caller, observer: ObserverId) -> Result<()> {
        let key = (self.calling_process(caller)?, observer);
        self.base.processes.observers.remove(caller.uid, key);
        Ok(())
    }
}
