//! Test runners, which run inside the app that they test.

use amsd_model::protocol::{Caller, InstrumentationStart, ProcessMessage, RESULT_CANCELED};
use amsd_model::text::Escaped;
use amsd_model::{Bundle, Error, ProcessId, Result, WaitId};

use super::list::{ProcessDeath, ProcessList};
use super::record::{ActiveInstrumentation, StartCause};
use super::starter::ProcessStarter;
use crate::env::{Env, Notice};
use crate::packages::PackageManager;

/// A run that has been allowed, and begins once its target has been stopped.
pub(crate) struct PendingRun {
    package: String,
    process_name: String,
    run: ActiveInstrumentation,
}

/// Starts test runners, and passes their reports on.
pub(crate) struct Instrumentation<'a> {
    pub env: &'a mut Env,
    pub packages: &'a PackageManager,
    pub processes: &'a mut ProcessList,
}

impl Instrumentation<'_> {
    /// Checks that the caller may start a runner, and has the runner's target stopped.
    pub fn prepare(
        &mut self,
        caller: Caller,
        start: InstrumentationStart,
        wait: WaitId,
    ) -> Result<PendingRun> {
        if !caller.is_privileged() {
            return Err(Error::security(format!(
                "Permission Denial: starting instrumentation from pid={}, uid={} requires root or \
                 the shell",
                caller.pid, caller.uid
            )));
        }
        let watcher = self.processes.calling_process(caller)?;
        let InstrumentationStart { name: runner, arguments } = &start;
        self.env.enforce_size("the bundle of arguments", arguments.wire_size(), Some(arguments))?;
        let missing =
            |what| Error::illegal_argument(format!("Unable to find instrumentation {what}"));
        let own = self.packages.get(&runner.package);
        let declared =
            own.and_then(|own| own.info.instrumentation.iter().find(|it| it.name == *runner));
        let (Some(own), Some(declared)) = (own, declared) else {
            return Err(missing(format!("info for: ComponentInfo{{{}}}", Escaped(runner))));
        };
        let package = declared.target_package.clone();
        let Some(target) = self.packages.enabled(&package) else {
            return Err(missing(format!("target package: {}", Escaped(&package))));
        };
        if target.uid != own.uid {
            return Err(Error::security(format!(
                "Permission Denial: {} cannot instrument {package}: they do not share a uid",
                runner.package
            )));
        }
        self.env
            .post(Notice::force_stop(&package, "it was stopped so that a test runner could start"));
        let run = ActiveInstrumentation { start, watcher, wait };
        Ok(PendingRun { package, process_name: target.info.process.to_string(), run })
    }

    /// Starts the target's main process with the runner in it.
    pub fn start(&mut self, pending: PendingRun) -> Result<()> {
        let PendingRun { package, process_name, run } = pending;
        let mut starter = ProcessStarter::new(self.env, self.packages, self.processes);
        let process =
            starter.start_process(&package, &process_name, StartCause::Instrumentation)?;
        let Some(record) = self.processes.get_mut(process).filter(|record| !record.attached) else {
            let cause = format!("process {process_name} is kept running by another package");
            return Err(Error::illegal_state(cause));
        };
        record.add_package(&run.start.name.package);
        record.instrumentation = Some(Box::new(run));
        Ok(())
    }

    /// Passes the progress of the caller's runner on.
    pub fn send_status(&mut self, caller: Caller, code: i32, results: Bundle) -> Result<()> {
        let (_, watcher, wait) = self.runner_of(caller, &results)?;
        self.env.send(watcher, ProcessMessage::InstrumentationStatus { wait, code, results });
        Ok(())
    }

    /// Passes the result of the caller's runner on, and stops its package.
    pub fn finish(&mut self, caller: Caller, code: i32, results: Bundle) -> Result<()> {
        let (process, watcher, wait) = self.runner_of(caller, &results)?;
        self.env.send(watcher, ProcessMessage::InstrumentationFinished { wait, code, results });
        if let Some(record) = self.processes.get_mut(process) {
            record.instrumentation = None;
            let description = "it was stopped because its test runner had finished";
            self.env.post(Notice::force_stop(&record.package, description));
        }
        Ok(())
    }

    pub fn on_process_died(&mut self, death: &ProcessDeath) {
        let Some(run) = &death.record.instrumentation else { return };
        let results = Bundle::new()
            .with("shortMsg", "Process crashed.")
            .with("longMsg", death.cause.as_str());
        let (wait, code) = (run.wait, RESULT_CANCELED);
        self.env.send(run.watcher, ProcessMessage::InstrumentationFinished { wait, code, results });
    }

    /// The caller's process, and where its runner reports to.
    fn runner_of(
        &self,
        caller: Caller,
        results: &Bundle,
    ) -> Result<(ProcessId, ProcessId, WaitId)> {
        let record = self.processes.calling_record(caller)?;
        let Some(run) = &record.instrumentation else {
            return Err(Error::security(format!("pid {} is not being instrumented", caller.pid)));
        };
        self.env.enforce_size("the bundle of results", results.wire_size(), Some(results))?;
        Ok((record.id, run.watcher, run.wait))
    }
}
