//! Test runners, which run inside the app that they test.

use amsd_model::protocol::{Caller, InstrumentationStart, ProcessMessage};
use amsd_model::text::Escaped;
use amsd_model::{Bundle, ComponentName, Error, ProcessId, Result, WaitId};
use serde::{Deserialize, Serialize};

use super::{Death, ProcessRecord, StartCause};
use crate::Core;

/// Android's RESULT_CANCELED.
const CANCELED: i32 = 0;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Instrumentation {
    pub start: InstrumentationStart,
    watcher: ProcessId,
    wait: WaitId,
}

impl Core {
    /// Restarts the target of `runner` with the runner in its main process.
    pub fn start_instrumentation(
        &mut self,
        caller: Caller,
        runner: ComponentName,
        arguments: Bundle,
        wait: WaitId,
    ) -> Result<()> {
        if !caller.is_privileged() {
            return Err(Error::security(format!(
                "Permission Denial: starting instrumentation from pid={}, uid={} requires root or the shell",
                caller.pid, caller.uid
            )));
        }
        let watcher = self.calling_process(caller)?;
        self.enforce_size("the bundle of arguments", arguments.wire_size(), Some(&arguments))?;
        let missing =
            |what: &str| Error::illegal_argument(format!("Unable to find instrumentation {what}"));
        let own = self.package(&runner.package);
        let declared = own.and_then(|own| {
            Some((own, own.info.instrumentation.iter().find(|it| it.name == runner)?))
        });
        let (own, declared) = declared
            .ok_or_else(|| missing(&format!("info for: ComponentInfo{{{}}}", Escaped(&runner))))?;
        let package = declared.target_package.clone();
        let target = self.package(&package).filter(|_| self.is_package_enabled(&package));
        let target =
            target.ok_or_else(|| missing(&format!("target package: {}", Escaped(&package))))?;
        if target.uid != own.uid {
            return Err(Error::security(format!(
                "Permission Denial: {} cannot instrument {package}: they do not share a uid",
                runner.package
            )));
        }
        let name = target.info.process.clone();
        self.restart_for(&package, "it was stopped so that a test runner could start");
        let process = self.start_process(&package, &name, StartCause::Instrumentation)?;
        let Some(record) = self.process_mut(process).filter(|record| !record.attached) else {
            return Err(Error::illegal_state(format!(
                "process {name} is kept running by another package"
            )));
        };
        record.add_package(&runner.package);
        let start = InstrumentationStart { name: runner, arguments };
        record.instrumentation = Some(Box::new(Instrumentation { start, watcher, wait }));
        Ok(())
    }

    /// Passes the progress of the caller's runner on.
    pub fn send_instrumentation_status(
        &mut self,
        caller: Caller,
        code: i32,
        results: Bundle,
    ) -> Result<()> {
        let (_, watcher, wait) = self.runner_of(caller, &results)?;
        self.send(watcher, ProcessMessage::InstrumentationStatus { wait, code, results });
        Ok(())
    }

    /// Passes the result of the caller's runner on, and stops its package.
    pub fn finish_instrumentation(
        &mut self,
        caller: Caller,
        code: i32,
        results: Bundle,
    ) -> Result<()> {
        let (process, watcher, wait) = self.runner_of(caller, &results)?;
        self.send(watcher, ProcessMessage::InstrumentationFinished { wait, code, results });
        if let Some(record) = self.process_mut(process) {
            record.instrumentation = None;
            let package = record.package.clone();
            self.restart_for(&package, "it was stopped because its test runner had finished");
        }
        Ok(())
    }

    /// The caller's process, and where its runner reports to.
    fn runner_of(
        &self,
        caller: Caller,
        results: &Bundle,
    ) -> Result<(ProcessId, ProcessId, WaitId)> {
        let process = self.calling_process(caller)?;
        let run = self.process(process).and_then(|record| record.instrumentation.as_ref());
        let run = run.ok_or_else(|| {
            Error::security(format!("pid {} is not being instrumented", caller.pid))
        })?;
        self.enforce_size("the bundle of results", results.wire_size(), Some(results))?;
        Ok((process, run.watcher, run.wait))
    }

    pub(super) fn instrumentation_on_death(&mut self, record: &ProcessRecord, death: &Death) {
        if let Some(run) = &record.instrumentation {
            let results = Bundle::new()
                .with("shortMsg", "Process crashed.")
                .with("longMsg", death.cause.as_str());
            let finished =
                ProcessMessage::InstrumentationFinished { wait: run.wait, code: CANCELED, results };
            self.send(run.watcher, finished);
        }
    }
}
