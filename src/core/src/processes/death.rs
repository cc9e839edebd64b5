//! The end of a process: one path for every way that it can come.

use amsd_model::protocol::{ExitReason, ExitSubreason, ProcessChange, ProcessState};
use amsd_model::text::Escaped;
use amsd_model::ProcessId;

use super::{ProcessKind, ProcessRecord, ProcessTimer};
use crate::history::Subject;
use crate::uri_grants::GrantOwner;
use crate::{Core, Effect, ExitStatus, LogLevel};

/// How a process ended, for the areas that had components in it.
#[derive(Clone, Debug)]
pub(crate) struct Death {
    /// Whether it had attached. If not, what waited for it has failed to start.
    pub attached: bool,
    /// Whether it crashed or hung, as against being killed or exiting.
    pub crashed: bool,
    /// Whether it has crashed so often that nothing should start it again unasked.
    pub bad: bool,
    /// The cause, in a clause for the user that begins "it".
    pub cause: String,
}

/// Why a process ends, for the exit history.
pub(super) struct Ending {
    pub reason: ExitReason,
    pub subreason: ExitSubreason,
    pub status: i32,
    pub description: String,
    pub trace: String,
}

impl Ending {
    pub fn new(reason: ExitReason, description: impl Into<String>) -> Self {
        let (subreason, description) = (ExitSubreason::Unknown, description.into());
        Self { reason, subreason, status: 0, description, trace: String::new() }
    }

    pub fn because(self, subreason: ExitSubreason) -> Self {
        Self { subreason, ..self }
    }

    pub fn with_trace(self, trace: String) -> Self {
        Self { trace, ..self }
    }

    fn of(status: ExitStatus) -> Self {
        let (reason, status, description) = match status {
            ExitStatus::Code(code) => {
                (ExitReason::ExitSelf, code, format!("it exited with status {code}"))
            }
            ExitStatus::Signal(signal) => match fault_name(signal) {
                Some(name) => (
                    ExitReason::CrashNative,
                    signal,
                    format!("it crashed with signal {signal} ({name})"),
                ),
                None => (
                    ExitReason::Signaled,
                    signal,
                    format!("it was ended by signal {signal}, which amsd did not send"),
                ),
            },
            ExitStatus::Unknown => (
                ExitReason::Unknown,
                0,
                "it ended or closed Binder, and no exit status came".into(),
            ),
        };
        Self { status, ..Self::new(reason, description) }
    }
}

/// The name of a signal that a process brings on itself.
fn fault_name(signal: i32) -> Option<&'static str> {
    Some(match signal {
        4 => "SIGILL",
        5 => "SIGTRAP",
        6 => "SIGABRT",
        7 => "SIGBUS",
        8 => "SIGFPE",
        11 => "SIGSEGV",
        31 => "SIGSYS",
        _ => return None,
    })
}

impl Core {
    pub(crate) fn spawn_failed(&mut self, process: ProcessId, cause: String) {
        self.kill(
            process,
            Ending::new(
                ExitReason::InitializationFailure,
                format!("it could not be started: {cause}"),
            ),
        );
    }

    pub(crate) fn process_exited(&mut self, process: ProcessId, status: ExitStatus) {
        let mut ending = Ending::of(status);
        if !self.is_attached(process) {
            ending.description.push_str(", before it attached");
            if ending.reason == ExitReason::ExitSelf {
                ending.reason = ExitReason::InitializationFailure;
            }
        }
        self.kill(process, ending);
    }

    pub(crate) fn binder_died(&mut self, process: ProcessId) {
        match self.process_mut(process) {
            Some(record) if record.kind == ProcessKind::App => {
                record.dying = true;
                self.set_timeout(ProcessTimer::Exit(process), self.config.timeout_exit);
            }
            _ => self.process_exited(process, ExitStatus::Unknown),
        }
    }

    pub(crate) fn process_unreachable(&mut self, process: ProcessId) {
        self.kill(
            process,
            Ending::new(ExitReason::ExcessiveResourceUsage, "it stopped reading its Binder buffer"),
        );
    }

    /// `process` held a stable reference to a provider that is gone. Only an ordinary app dies of that.
    pub(crate) fn kill_dependent(&mut self, process: ProcessId, description: String) {
        if self.process(process).is_some_and(|it| it.kind == ProcessKind::App && !it.persistent) {
            self.kill(process, Ending::new(ExitReason::DependencyDied, description));
        }
    }

    /// Removes the record of `process`, and kills whatever is left of an app: it may have children.
    ///
    /// A client is only forgotten. The system process ends with the server, and no sooner.
    pub(super) fn kill(&mut self, process: ProcessId, ending: Ending) {
        let Some(record) = self.process(process) else { return };
        if process == self.processes.system {
            let text = format!("The system process is at fault: {}", Escaped(&ending.description));
            return self.log(LogLevel::Error, text);
        }
        if record.attached {
            self.tell_process_observers(process, ProcessChange::Died);
        }
        self.rank_changed_downstream(process);
        self.state_changed(process, ProcessState::Nonexistent);
        let Some(record) = self.remove_record(process) else { return };

        let crashed = matches!(ending.reason, ExitReason::Crash | ExitReason::CrashNative);
        let death = Death {
            attached: record.attached,
            crashed: crashed || ending.reason == ExitReason::Anr,
            bad: crashed && self.count_crash(&record),
            cause: Escaped(&ending.description).to_string(),
        };
        if record.kind == ProcessKind::App {
            self.emit(Effect::Kill(process));
            let failed = death.crashed || ending.reason == ExitReason::InitializationFailure;
            let level = if failed { LogLevel::Error } else { LogLevel::Info };
            self.log(level, format!("Process {record} has died: {}", death.cause));
            self.record(
                Some(process),
                Subject::Process(record.name.clone()),
                process,
                "died",
                ending.reason.code().into(),
            );
            self.remember_exit(process, &record, ending);
            if record.persistent {
                self.schedule_persistent_restart(&record);
            }
        }
        self.emit(Effect::Forget(process));

        self.idle_waiters.forget(process);
        self.processes.observers.forget(process, record.uid);
        self.instrumentation_on_death(&record, &death);
        self.release_uri_grants(GrantOwner::Process(process));
        self.providers_on_death(process, &record, &death);
        self.services_on_death(process, &death);
        self.broadcasts_on_death(process, &death);
        self.activities_on_death(process, &death);
    }

    fn remove_record(&mut self, process: ProcessId) -> Option<ProcessRecord> {
        let processes = &mut self.processes;
        let record = processes.records.remove(&process)?;
        // A successor may have the name or the pid already.
        let name = (record.uid, record.name.clone());
        if processes.by_name.get(&name) == Some(&process) {
            processes.by_name.remove(&name);
        }
        if let Some(pid) = record.pid.filter(|pid| processes.by_pid.get(pid) == Some(&process)) {
            processes.by_pid.remove(&pid);
        }
        processes.by_owner.remove(&(record.owner, process));
        processes.starting -= usize::from(!record.attached);
        processes.previous.take_if(|(previous, _)| *previous == process);
        processes.shelves.take(process, record.place);
        processes.uids.remove_process(record.uid, process);
        processes.changed.insert(process);
        for timer in
            [ProcessTimer::Attach, ProcessTimer::Exit, ProcessTimer::Rerank, ProcessTimer::Freeze]
        {
            self.cancel_timer(timer(process));
        }
        Some(record)
    }
}
