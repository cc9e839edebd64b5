//! Crashes, the rule against crash loops, and apps that do not respond.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use amsd_model::protocol::{Caller, CrashInfo, ExitReason};
use amsd_model::text::{truncated, Escaped};
use amsd_model::{Error, ProcessId, Result, Uid};
use serde::{Deserialize, Serialize};

use super::death::Ending;
use super::{ProcessKind, ProcessRecord, StartCause};
use crate::history::Subject;
use crate::{Core, Effect, LogLevel};

const MESSAGE_BYTES: usize = 1024;
const TRACE_BYTES: usize = 8192;
const LOGGED_TRACE_LINES: usize = 64;
/// A process that has crashed this often within the window is bad when it crashes again.
const CRASHES_IN_WINDOW: u32 = 12;
const CRASH_WINDOW: Duration = Duration::from_secs(12 * 3600);

/// The crashes of one process name since it was last started on purpose.
#[derive(Clone, Serialize, Deserialize)]
struct CrashCount {
    latest: Duration,
    window_began: Duration,
    in_window: u32,
    bad: bool,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Crashes {
    counts: BTreeMap<(Uid, Arc<str>), CrashCount>,
    /// The report of the latest ANR.
    last_anr: Option<(ProcessId, String)>,
}

impl Crashes {
    /// The uid and name of each bad process.
    pub fn bad(&self) -> impl Iterator<Item = &(Uid, Arc<str>)> {
        self.counts.iter().filter(|(_, count)| count.bad).map(|(key, _)| key)
    }

    pub fn forget(&mut self, uid: Uid) {
        self.counts.retain(|(owner, _), _| *owner != uid);
    }

    pub fn last_anr(&self) -> Option<&str> {
        self.last_anr.as_ref().map(|(_, report)| report.as_str())
    }
}

impl Core {
    /// An app reports its own panic.
    pub fn handle_application_crash(&mut self, caller: Caller, crash: CrashInfo) -> Result<()> {
        let process = self.calling_process(caller)?;
        let Some(record) = self.process(process).filter(|it| it.kind == ProcessKind::App) else {
            return Err(Error::illegal_state("only an app's process can report a crash"));
        };
        let message = truncated(&crash.message, MESSAGE_BYTES);
        let trace = truncated(&crash.backtrace, TRACE_BYTES);
        self.log(LogLevel::Error, format!("FATAL EXCEPTION in {record}: {}", Escaped(message)));
        for line in trace.lines().take(LOGGED_TRACE_LINES) {
            self.log(LogLevel::Error, format!("    {}", Escaped(line)));
        }
        self.kill(
            process,
            Ending::new(ExitReason::Crash, format!("it crashed: {message}"))
                .with_trace(trace.to_owned()),
        );
        Ok(())
    }

    /// Ends `process` as if it had crashed with `message`.
    pub(crate) fn crash_process(&mut self, process: ProcessId, message: String) {
        let description = format!("it was crashed: {}", truncated(&message, MESSAGE_BYTES));
        self.kill(process, Ending::new(ExitReason::Crash, description));
    }

    /// Counts a crash, and returns whether it makes the process bad.
    pub(super) fn count_crash(&mut self, record: &ProcessRecord) -> bool {
        if record.kind != ProcessKind::App || record.persistent || record.is_isolated() {
            return false;
        }
        let (now, key) = (self.now, (record.uid, record.name.clone()));
        let before = self.processes.crashes.counts.get(&key);
        let soon = before.is_some_and(|it| now - it.latest < self.config.process_crash_interval);
        let window = before.filter(|it| now - it.window_began < CRASH_WINDOW);
        let (window_began, earlier) = window.map_or((now, 0), |it| (it.window_began, it.in_window));
        let bad = soon || earlier >= CRASHES_IN_WINDOW;
        let count = CrashCount { latest: now, window_began, in_window: earlier + 1, bad };
        self.processes.crashes.counts.insert(key, count);
        if bad {
            let text = format!(
                "Process {record} has crashed too many times: broadcasts will not start it"
            );
            self.log(LogLevel::Warn, text);
        }
        bad
    }

    /// Refuses to start a bad process in the background. Any other start gives it a clean slate.
    pub(super) fn admit_start(
        &mut self,
        uid: Uid,
        name: &Arc<str>,
        cause: StartCause,
    ) -> Result<()> {
        let (counts, key) = (&mut self.processes.crashes.counts, (uid, name.clone()));
        if cause != StartCause::Broadcast {
            counts.remove(&key);
        } else if counts.get(&key).is_some_and(|count| count.bad) {
            return Err(Error::illegal_state(format!(
                "process {} is bad: it keeps crashing",
                Escaped(name)
            )));
        }
        Ok(())
    }

    /// `process` has let a timer that `began` then run out. It is reported, and killed unless it is
    /// the system, a client, or under a debugger.
    pub(crate) fn app_not_responding(&mut self, process: ProcessId, what: String, began: Duration) {
        self.hung(process, ExitReason::Anr, &what, began);
    }

    /// As [`app_not_responding`](Self::app_not_responding), with the reason for the exit history.
    pub(crate) fn hung(
        &mut self,
        process: ProcessId,
        reason: ExitReason,
        what: &str,
        began: Duration,
    ) {
        // One that is dying is about to be accounted for by its exit status.
        let Some(record) = self.process(process).filter(|record| !record.dying) else { return };
        let what = truncated(what, MESSAGE_BYTES);
        if record.kind != ProcessKind::App || record.is_debugged() {
            let text = format!(
                "Process {record} is not responding, and is left running: {}",
                Escaped(what)
            );
            return self.log(LogLevel::Warn, text);
        }
        let text = format!(
            "ANR in {}\nPID: {}\nReason: {}\nTimer: began at {} (uptime {} ms), fired {} ms later\nRank: adj {}, {}\n",
            Escaped(&record.name),
            record.pid.unwrap_or(0),
            Escaped(what),
            amsd_dump::Utc(self.epoch + began),
            began.as_millis(),
            self.now.saturating_sub(began).as_millis(),
            record.kernel.adj,
            record.rank.state.name(),
        );
        self.record(Some(process), Subject::Process(record.name.clone()), process, "anr", 0);
        self.processes.crashes.last_anr = Some((process, text.clone()));
        self.emit(Effect::ReportAnr { process, text: text.clone() });
        self.kill(
            process,
            Ending::new(reason, format!("it was not responding: {what}")).with_trace(text),
        );
    }

    /// The server has read what the threads of a process were doing at its ANR.
    pub(crate) fn threads_read(&mut self, process: ProcessId, threads: String) {
        let threads = truncated(&threads, TRACE_BYTES);
        if let Some((_, report)) =
            self.processes.crashes.last_anr.as_mut().filter(|it| it.0 == process)
        {
            report.push_str(threads);
        }
        self.extend_exit_trace(process, threads);
    }
}
