//! What a user can have done to processes: force-stop, kill, crash, debug and list.

use amsd_model::protocol::{Caller, DebugOptions, ExitReason, ExitSubreason, RunningProcess};
use amsd_model::text::Escaped;
use amsd_model::{permission, Error, Pid, ProcessId, Result, SYSTEM_UID};

use super::death::Ending;
use super::freezer::Freezer;
use super::rank::adj;
use super::{ProcessKind, ProcessRecord};
use crate::Core;

const WRAPPER_BYTES: usize = 4096;

/// Why everything of a package is ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PackageStop {
    ForceStop,
    Replaced,
    Disabled,
    DataCleared,
    Uninstalled,
    PermissionRevoked,
}

impl PackageStop {
    fn ending(self) -> Ending {
        match self {
            Self::ForceStop => Ending::new(ExitReason::UserRequested, "it was force-stopped")
                .because(ExitSubreason::ForceStop),
            Self::Replaced => Ending::new(
                ExitReason::PackageUpdated,
                "it was stopped for an update of its package",
            ),
            Self::Disabled => Ending::new(
                ExitReason::PackageStateChange,
                "it was stopped because its package or a component was disabled",
            ),
            Self::DataCleared => Ending::new(
                ExitReason::UserRequested,
                "it was stopped so that its data could be cleared",
            ),
            Self::Uninstalled => Ending::new(
                ExitReason::UserRequested,
                "it was stopped because its package was uninstalled",
            ),
            Self::PermissionRevoked => Ending::new(
                ExitReason::PermissionChange,
                "it was stopped because a permission was revoked",
            ),
        }
    }
}

impl Core {
    /// Ends everything of `package`, for a force-stop or because it is replaced, disabled or removed.
    pub(crate) fn stop_package(&mut self, package: &str, why: PackageStop) {
        self.stop_package_with(package, why, || why.ending());
    }

    pub(super) fn stop_package_with(
        &mut self,
        package: &str,
        why: PackageStop,
        ending: impl Fn() -> Ending,
    ) {
        // Chosen first, so that a process which a hook starts in their place, such as home, lives.
        let doomed = self.processes_of_package(package);
        self.activities_on_package_stop(package, why);
        self.services_on_package_stop(package, why);
        self.broadcasts_on_package_stop(package, why);
        self.pending_intents_on_package_stop(package, why);
        self.uri_grants_on_package_stop(package);
        // One that dies as another's dependent would be given the wrong reason.
        self.drop_provider_references(&doomed);
        for process in doomed {
            self.kill(process, ending());
        }
        if let Some(uid) = self.package_uid(package) {
            self.processes.crashes.forget(uid);
        }
        if why == PackageStop::Uninstalled {
            self.forget_exits(package);
        }
    }

    fn processes_of_package(&self, package: &str) -> Vec<ProcessId> {
        let owned =
            self.package_uid(package).into_iter().flat_map(|uid| self.processes.owned_by(uid));
        let runs = |it: &ProcessRecord| it.kind == ProcessKind::App && it.runs(package);
        owned.filter(|process| self.process(*process).is_some_and(runs)).collect()
    }

    /// Ends everything of a package and marks it stopped. As on Android, an unknown one is no error.
    pub fn force_stop_package(&mut self, caller: Caller, package: String) -> Result<()> {
        self.enforce_permission(caller, permission::FORCE_STOP_PACKAGES, "forceStopPackage()")?;
        let Some(installed) = self.package(&package) else { return Ok(()) };
        if installed.info.persistent || installed.uid == SYSTEM_UID {
            return Err(Error::illegal_state(format!(
                "{package} is persistent, and cannot be force-stopped"
            )));
        }
        self.set_package_stopped(&package, true);
        let description = format!("it was force-stopped by {}", self.describe_caller(caller));
        self.stop_package_with(&package, PackageStop::ForceStop, || Ending {
            description: description.clone(),
            ..PackageStop::ForceStop.ending()
        });
        Ok(())
    }

    fn describe_caller(&self, caller: Caller) -> String {
        match self.process_of(caller).and_then(|process| self.process(process)) {
            Some(record) => record.to_string(),
            None => format!("pid {}, uid {}", caller.pid, caller.uid),
        }
    }

    /// Kills the processes of `package` that do nothing more important than run a service.
    pub fn kill_background_processes(&mut self, caller: Caller, package: String) -> Result<()> {
        self.enforce_permission(
            caller,
            permission::KILL_BACKGROUND_PROCESSES,
            "killBackgroundProcesses()",
        )?;
        if self.package_uid(&package) != Some(caller.uid) {
            self.enforce_permission(
                caller,
                permission::KILL_ALL_BACKGROUND_PROCESSES,
                "killing another app's processes",
            )?;
        }
        self.kill_from_adj(caller, self.processes_of_package(&package), adj::SERVICE);
        Ok(())
    }

    /// Kills every cached process.
    pub fn kill_all_background_processes(&mut self, caller: Caller) -> Result<()> {
        self.enforce_permission(
            caller,
            permission::KILL_ALL_BACKGROUND_PROCESSES,
            "killAllBackgroundProcesses()",
        )?;
        self.kill_from_adj(
            caller,
            self.processes.records.keys().copied().collect(),
            adj::CACHED_MIN,
        );
        Ok(())
    }

    fn kill_from_adj(&mut self, caller: Caller, mut processes: Vec<ProcessId>, from: i32) {
        processes.retain(|process| self.process(*process).is_some_and(|it| it.kernel.adj >= from));
        let description =
            format!("it was killed in the background by {}", self.describe_caller(caller));
        self.drop_provider_references(&processes);
        for process in processes {
            let ending = Ending::new(ExitReason::UserRequested, description.clone());
            self.kill(process, ending.because(ExitSubreason::KillBackground));
        }
    }

    /// The user has removed a task of `process`, which is killed once nothing important is left in it.
    pub(crate) fn kill_for_removed_task(&mut self, process: ProcessId) {
        let serving = self.has_foreground_service(process);
        if let Some(record) = self.process_mut(process).filter(|it| !serving && !it.persistent) {
            record.task_removed = true;
            self.rank_changed(process);
        }
    }

    /// Ends the process that `target` names, as if it had crashed.
    pub fn crash_application(
        &mut self,
        caller: Caller,
        target: String,
        message: String,
    ) -> Result<()> {
        self.enforce_permission(caller, permission::FORCE_STOP_PACKAGES, "crashApplication()")?;
        let process = self.target_process(&target)?;
        if process == self.processes.system {
            return Err(Error::illegal_argument("the system process cannot be crashed"));
        }
        self.crash_process(process, message);
        Ok(())
    }

    /// The processes that a user means by a pid, a process name or a package, the likeliest first.
    pub(super) fn processes_named(&self, target: &str) -> Vec<ProcessId> {
        let pid = target.parse::<Pid>().ok();
        let mut found = self.processes.lru();
        found.retain(|(_, it)| {
            *it.name == *target || it.runs(target) || (pid.is_some() && it.pid == pid)
        });
        found.sort_by_key(|(_, record)| *record.name != *target);
        found.into_iter().map(|(process, _)| process).collect()
    }

    pub(super) fn target_process(&self, target: &str) -> Result<ProcessId> {
        let unknown = || Error::illegal_argument(format!("Unknown process: {}", Escaped(target)));
        self.processes_named(target).first().copied().ok_or_else(unknown)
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
        self.enforce_permission(caller, permission::SET_DEBUG_APP, "setDebugOptions()")?;
        let unknown = || Error::illegal_argument(format!("package {package:?} is not installed"));
        let installed =
            self.package(&package).filter(|it| it.uid != SYSTEM_UID).ok_or_else(unknown)?;
        // A wrapper runs as the app, and so can read its data.
        if !installed.info.debuggable && caller.uid != SYSTEM_UID {
            return Err(Error::security(format!(
                "Permission Denial: {package} is not debuggable, so only root may debug it"
            )));
        }
        let usable =
            |it: &String| !it.trim().is_empty() && it.len() <= WRAPPER_BYTES && !it.contains('\0');
        if !options.invoke_with.as_ref().is_none_or(usable) {
            return Err(Error::illegal_argument(format!(
                "a wrapper must be a command of 1 to {WRAPPER_BYTES} bytes"
            )));
        }
        let name = installed.info.name.clone();
        self.restart_for(&package, "it was stopped so that it could be debugged");
        let until = self.now + self.config.scaled(self.config.timeout_attach);
        self.processes.launches.debug = Some((name, options, until));
        Ok(())
    }

    /// Force-stops `package` on the system's own account.
    pub(super) fn restart_for(&mut self, package: &str, description: &str) {
        self.stop_package_with(package, PackageStop::ForceStop, || Ending {
            description: description.to_owned(),
            ..PackageStop::ForceStop.ending()
        });
    }

    /// The living processes, last used first. An ordinary app sees only its own.
    pub fn get_running_app_processes(&self, caller: Caller) -> Result<Vec<RunningProcess>> {
        let mut running = self.running_processes();
        if !self.holds_permission(caller, permission::REAL_GET_TASKS) {
            running.retain(|process| process.uid == caller.uid);
        }
        Ok(running)
    }

    /// Every process that has a pid, but for clients, last used first.
    pub fn running_processes(&self) -> Vec<RunningProcess> {
        let describe = |(_, record): (ProcessId, &ProcessRecord)| {
            Some(RunningProcess {
                name: record.name.to_string(),
                pid: record.pid?,
                uid: record.uid,
                packages: record.packages().map(|package| package.to_string()).collect(),
                adj: record.kernel.adj,
                state: record.rank.state,
                reason: record.rank.reason.label().to_owned(),
                frozen: record.freezer == Freezer::Frozen,
            })
        };
        self.processes.lru().into_iter().filter_map(describe).collect()
    }
}
