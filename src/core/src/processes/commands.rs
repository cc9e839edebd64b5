//! What a user can have done to processes: force-stop, kill, crash, trim and debug.

use amsd_model::protocol::{
    trim, Caller, DebugOptions, ExitReason, ExitSubreason, ProcessMessage, ProcessState,
};
use amsd_model::text::Escaped;
use amsd_model::{permission, Error, ProcessId, Result, SYSTEM_UID};

use super::list::ProcessList;
use super::oom_state::adj;
use super::record::ProcessRecord;
use crate::env::{Env, Notice};
use crate::exit_cause::ExitCause;
use crate::packages::PackageManager;

const MAX_WRAPPER_BYTES: usize = 4096;

/// Checks the commands of one caller, and posts the kills that they lead to.
pub(crate) struct ProcessCommands<'a> {
    pub env: &'a mut Env,
    pub packages: &'a PackageManager,
    pub processes: &'a ProcessList,
    pub caller: Caller,
}

impl<'a> ProcessCommands<'a> {
    /// Ends everything of a package and marks it stopped. As on Android, an unknown one is no
    /// error.
    pub fn force_stop_package(&mut self, package: &str) -> Result<()> {
        self.enforce(permission::FORCE_STOP_PACKAGES, "forceStopPackage()")?;
        let Some(installed) = self.packages.get(package) else { return Ok(()) };
        if installed.info.persistent || installed.uid == SYSTEM_UID {
            let cause = format!("{package} is persistent, and cannot be force-stopped");
            return Err(Error::illegal_state(cause));
        }
        self.env.post(Notice::SetPackageStopped(installed.info.name.clone(), true));
        let description = format!("it was force-stopped by {}", self.describe_caller());
        self.env.post(Notice::force_stop(package, description));
        Ok(())
    }

    /// Kills the processes of `package` that do nothing more important than run a service.
    pub fn kill_background_processes(&mut self, package: &str) -> Result<()> {
        self.enforce(permission::KILL_BACKGROUND_PROCESSES, "killBackgroundProcesses()")?;
        if self.packages.uid_of(package) != Some(self.caller.uid) {
            let needed = permission::KILL_ALL_BACKGROUND_PROCESSES;
            self.enforce(needed, "killing another app's processes")?;
        }
        self.kill_from_adj(self.processes.of_package(self.packages, package), adj::SERVICE);
        Ok(())
    }

    /// Kills every cached process.
    pub fn kill_all_background_processes(&mut self) -> Result<()> {
        self.enforce(permission::KILL_ALL_BACKGROUND_PROCESSES, "killAllBackgroundProcesses()")?;
        self.kill_from_adj(self.processes.all().map(|record| record.id).collect(), adj::CACHED_MIN);
        Ok(())
    }

    /// Ends the process that `target` names, as if it had crashed.
    pub fn crash_application(&mut self, target: &str, message: &str) -> Result<()> {
        self.enforce(permission::FORCE_STOP_PACKAGES, "crashApplication()")?;
        let process = self.target(target)?.id;
        if process == self.processes.system() {
            return Err(Error::illegal_argument("the system process cannot be crashed"));
        }
        self.env.post(Notice::kill(process, ExitCause::induced_crash(message)));
        Ok(())
    }

    /// Has the process that `target` names trim its memory.
    pub fn send_trim_memory(&mut self, target: &str, level: i32) -> Result<()> {
        self.enforce(permission::SET_DEBUG_APP, "sendTrimMemory()")?;
        let record = self.target(target)?;
        if !record.attached {
            return Err(Error::illegal_state("Process has no app thread"));
        }
        if !(1..=trim::COMPLETE).contains(&level) {
            return Err(Error::illegal_argument(format!("Unknown trim level: {level}")));
        }
        if level >= trim::UI_HIDDEN && record.oom.current.state <= ProcessState::ImportantForeground
        {
            return Err(Error::illegal_argument(
                "Unable to set a background trim level on a foreground process",
            ));
        }
        self.env.send(record.id, ProcessMessage::TrimMemory(level));
        Ok(())
    }

    /// Checks that `package` may be debugged with `options`, and has it stopped for that.
    pub fn stop_for_debugging(&mut self, package: &str, options: &DebugOptions) -> Result<()> {
        self.enforce(permission::SET_DEBUG_APP, "setDebugOptions()")?;
        let Some(installed) = self.packages.get(package).filter(|it| it.uid != SYSTEM_UID) else {
            return Err(Error::illegal_argument(format!("package {package:?} is not installed")));
        };
        // A wrapper runs as the app, and so can read its data.
        if !installed.info.debuggable && self.caller.uid != SYSTEM_UID {
            return Err(Error::security(format!(
                "Permission Denial: {package} is not debuggable, so only root may debug it"
            )));
        }
        if let Some(wrapper) = &options.invoke_with {
            if wrapper.trim().is_empty()
                || wrapper.len() > MAX_WRAPPER_BYTES
                || wrapper.contains('\0')
            {
                let cause =
                    format!("a wrapper must be a command of 1 to {MAX_WRAPPER_BYTES} bytes");
                return Err(Error::illegal_argument(cause));
            }
        }
        self.env.post(Notice::force_stop(package, "it was stopped so that it could be debugged"));
        Ok(())
    }

    fn enforce(&self, permission: &str, what: &str) -> Result<()> {
        self.packages.permissions().enforce(self.caller, permission, what)
    }

    fn target(&self, target: &str) -> Result<&'a ProcessRecord> {
        let unknown = || Error::illegal_argument(format!("Unknown process: {}", Escaped(target)));
        self.processes.named(target).first().copied().ok_or_else(unknown)
    }

    fn describe_caller(&self) -> String {
        match self.processes.record_of(self.caller) {
            Some(record) => record.to_string(),
            None => format!("pid {}, uid {}", self.caller.pid, self.caller.uid),
        }
    }

    fn kill_from_adj(&mut self, mut candidates: Vec<ProcessId>, min_adj: i32) {
        candidates
            .retain(|id| self.processes.get(*id).is_some_and(|it| it.oom.kernel.adj >= min_adj));
        let description = format!("it was killed in the background by {}", self.describe_caller());
        let cause = ExitCause::new(ExitReason::UserRequested, description)
            .because(ExitSubreason::KillBackground);
        self.env.post(Notice::KillAll(candidates, Box::new(cause)));
    }
}
