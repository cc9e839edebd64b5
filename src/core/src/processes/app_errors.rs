//! Crashes, the rule against crash loops, and apps that do not respond.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use amsd_dump::Utc;
use amsd_model::protocol::{CrashInfo, ExitReason};
use amsd_model::text::{truncated, Escaped};
use amsd_model::{Error, ProcessId, Result, Uid};
use serde::{Deserialize, Serialize};

use super::record::{ProcessKind, ProcessRecord, StartCause};
use crate::effect::{Effect, LogLevel};
use crate::env::{Anr, Env, Notice};
use crate::exit_cause::{ExitCause, MAX_MESSAGE_BYTES};

pub(super) const MAX_TRACE_BYTES: usize = 8192;
const LOGGED_TRACE_LINES: usize = 64;
/// A process that has crashed this often within the window is bad when it crashes again.
const CRASHES_IN_WINDOW: u32 = 12;
const CRASH_WINDOW: Duration = Duration::from_secs(12 * 3600);

/// The crashes of one process name since it was last started on purpose.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct CrashCount {
    pub latest: Duration,
    pub window_began: Duration,
    pub in_window: u32,
    pub bad: bool,
}

/// What is remembered of crashes and ANRs.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct AppErrors {
    pub(super) counts: BTreeMap<(Uid, Arc<str>), CrashCount>,
    /// The report of the latest ANR.
    pub(super) last_anr: Option<(ProcessId, String)>,
}

impl AppErrors {
    /// The uid and name of each process that keeps crashing.
    pub fn bad_processes(&self) -> impl Iterator<Item = &(Uid, Arc<str>)> {
        self.counts.iter().filter(|(_, count)| count.bad).map(|(key, _)| key)
    }

    pub fn forget_crashes(&mut self, uid: Uid) {
        self.counts.retain(|(owner, _), _| *owner != uid);
    }

    pub fn last_anr(&self) -> Option<&str> {
        self.last_anr.as_ref().map(|(_, report)| report.as_str())
    }

    /// Logs the panic that an app reports, and has the app killed.
    pub(super) fn handle_crash(
        env: &mut Env,
        record: &ProcessRecord,
        crash: &CrashInfo,
    ) -> Result<()> {
        if record.kind != ProcessKind::App {
            return Err(Error::illegal_state("only an app's process can report a crash"));
        }
        let message = truncated(&crash.message, MAX_MESSAGE_BYTES);
        let trace = truncated(&crash.backtrace, MAX_TRACE_BYTES);
        env.log(LogLevel::Crash, format!("FATAL EXCEPTION in {record}: {}", Escaped(message)));
        for line in trace.lines().take(LOGGED_TRACE_LINES) {
            env.log(LogLevel::Crash, format!("    {}", Escaped(line)));
        }
        let cause = ExitCause::new(ExitReason::Crash, format!("it crashed: {message}"));
        env.post(Notice::kill(record.id, cause.with_trace(trace.to_owned())));
        Ok(())
    }

    /// Counts a crash, and returns whether it makes the process bad.
    pub(super) fn count_crash(&mut self, env: &mut Env, record: &ProcessRecord) -> bool {
        if record.kind != ProcessKind::App || record.persistent || record.is_isolated() {
            return false;
        }
        let (now, key) = (env.now, (record.uid, record.name.clone()));
        let before = self.counts.get(&key);
        let soon = before.is_some_and(|it| now - it.latest < env.config.process_crash_interval);
        let window = before.filter(|it| now - it.window_began < CRASH_WINDOW);
        let (window_began, earlier) = window.map_or((now, 0), |it| (it.window_began, it.in_window));
        let bad = soon || earlier >= CRASHES_IN_WINDOW;
        self.counts
            .insert(key, CrashCount { latest: now, window_began, in_window: earlier + 1, bad });
        if bad {
            let text = format!(
                "Process {record} has crashed too many times: broadcasts will not start it"
            );
            env.log(LogLevel::Warn, text);
        }
        bad
    }

    /// Refuses to start a bad process for a broadcast. Any other start clears its crashes.
    pub(super) fn admit_start(
        &mut self,
        uid: Uid,
        name: &Arc<str>,
        cause: StartCause,
    ) -> Result<()> {
        let key = (uid, name.clone());
        if cause != StartCause::Broadcast {
            self.counts.remove(&key);
        } else if self.counts.get(&key).is_some_and(|count| count.bad) {
            let name = Escaped(name);
            return Err(Error::illegal_state(format!("process {name} is bad: it keeps crashing")));
        }
        Ok(())
    }

    /// Reports an ANR, and has the process killed unless it is the system, a client, or debugged.
    pub(super) fn app_not_responding(&mut self, env: &mut Env, record: &ProcessRecord, anr: &Anr) {
        // The exit status that is about to come will say why it did not answer.
        if record.dying {
            return;
        }
        let what = truncated(&anr.what, MAX_MESSAGE_BYTES);
        if record.kind != ProcessKind::App || record.is_debugged() {
            let what = Escaped(what);
            let text = format!("Process {record} is not responding, and is left running: {what}");
            env.log(LogLevel::Warn, text);
            return;
        }
        let text = format!(
            "ANR in {}\nPID: {}\nReason: {}\n\
             Timer: began at {} (uptime {} ms), fired {} ms later\nRank: adj {}, {}\n",
            Escaped(&record.name),
            record.pid.unwrap_or(0),
            Escaped(what),
            Utc(env.clocks.wall_time(anr.began)),
            anr.began.as_millis(),
            env.now.saturating_sub(anr.began).as_millis(),
            record.oom.kernel.adj,
            record.oom.current.state.name(),
        );
        record.trace(env, "anr", 0);
        self.last_anr = Some((record.id, text.clone()));
        env.emit(Effect::ReportAnr { process: record.id, text: text.clone() });
        let cause = ExitCause::new(anr.reason, format!("it was not responding: {what}"));
        env.post(Notice::kill(record.id, cause.with_trace(text)));
    }

    pub(super) fn extend_anr_report(&mut self, process: ProcessId, threads: &str) {
        match &mut self.last_anr {
            Some((last, report)) if *last == process => report.push_str(threads),
            _ => {}
        }
    }
}
