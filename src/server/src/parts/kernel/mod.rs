//! Acts on app processes through the kernel: priorities, the freezer, kills, and reports of their stacks.

mod anr;
mod backlog;
mod crash_dump;
mod freezer;
mod pressure;
mod process;
mod tombstones;

use std::collections::BTreeMap;
use std::io::{self, ErrorKind};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net::UnixListener;
use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use amsd_core::{Core, Event, KernelPriority};
use amsd_model::config::Config;
use amsd_model::{Pid, ProcessId, Uid};
use amsd_sys::clock;
use amsd_zygote::PidTable;
use nix::sys::socket::{getsockopt, sockopt};

use self::anr::AnrReport;
use self::backlog::{Backlog, Deferred};
use self::crash_dump::{CrashDumper, Occasion};
use self::freezer::Freezer;
use self::pressure::{LastKilled, PressureMonitor};
use self::process::Process;
use self::tombstones::Tombstone;
use crate::parts::event_queue::EventQueue;
use crate::parts::log_tags::TAG;
use crate::parts::threads::{self, lock};

/// No method waits for an app. An event that one returns is to be handed to the core.
pub(crate) struct Kernel {
    /// Set while a takeover adopts processes, which an earlier server may have prioritised.
    pub taking_over: bool,
    pid_table: PidTable,
    processes: BTreeMap<ProcessId, Process>,
    backlog: Backlog,
    freezer: Freezer,
    last_killed: LastKilled,
    dumper: CrashDumper,
    crash_socket: UnixListener,
    /// The processes whose crash handler has called, each with the start of its tombstone once
    /// that is known.
    crashed: BTreeMap<ProcessId, Arc<OnceLock<String>>>,
}

impl Kernel {
    pub fn new(config: &Config) -> io::Result<Self> {
        Ok(Self {
            taking_over: false,
            pid_table: PidTable::new(Path::new(&config.run_dir)),
            processes: BTreeMap::new(),
            backlog: Backlog::default(),
            freezer: Freezer::new(Path::new(&config.binder_device)),
            last_killed: LastKilled::default(),
            dumper: CrashDumper::default(),
            crash_socket: tombstones::listen(config)?,
            crashed: BTreeMap::new(),
        })
    }

    /// A monitor of the apps' memory, which posts to `events` from a thread of its own.
    pub fn pressure_monitor(&self, events: Arc<EventQueue>) -> PressureMonitor {
        PressureMonitor::new(self.pid_table.cgroups().cloned(), self.last_killed.clone(), events)
    }

    /// Makes no system call, for it is on the path of every cold start.
    pub fn adopt(&mut self, process: ProcessId, pid: Pid) {
        let priority = if self.taking_over { None } else { Some(KernelPriority::NEW) };
        self.processes.insert(process, Process::new(process, pid, priority));
    }

    pub fn forget(&mut self, process: ProcessId) -> Option<Event> {
        self.processes.remove(&process);
        Some(Event::Tombstone(process, self.crashed.remove(&process)?.get()?.clone()))
    }

    pub fn set_priority(&mut self, id: ProcessId, priority: KernelPriority) {
        let Some(process) = self.processes.get_mut(&id) else { return };
        if self.taking_over || process.is_step_down(priority) {
            self.backlog.add(id, clock::monotonic()).priority = Some(priority);
        } else {
            if let Some(deferred) = self.backlog.get_mut(id) {
                deferred.priority = None;
            }
            process.set_priority(&self.pid_table, priority);
        }
    }

    pub fn freeze(&mut self, process: ProcessId) -> Option<Event> {
        if let Some(deferred) = self.backlog.get_mut(process) {
            deferred.thaw = false;
        }
        self.freezer.freeze(process, self.processes.get_mut(&process)?.handles(&self.pid_table)?)
    }

    pub fn thaw(&mut self, process: ProcessId) -> Option<Event> {
        if self.taking_over {
            self.backlog.add(process, clock::monotonic()).thaw = true;
            return None;
        }
        self.freezer.thaw(process, self.processes.get_mut(&process)?.handles(&self.pid_table)?)
    }

    /// When to [`catch_up`](Self::catch_up).
    pub fn backlog_due(&self) -> Option<Duration> {
        self.backlog.due()
    }

    /// Does what was put off, for at most `processes` of them.
    pub fn catch_up(&mut self, processes: usize) -> Vec<Event> {
        let mut events = Vec::new();
        for _ in 0..processes {
            let Some((id, Deferred { priority, thaw })) = self.backlog.pop() else { break };
            if let (Some(process), Some(priority)) = (self.processes.get_mut(&id), priority) {
                process.set_priority(&self.pid_table, priority);
            }
            if thaw {
                events.extend(self.thaw(id));
            }
        }
        events
    }

    /// Kills the process and whatever it has forked.
    pub fn kill(&mut self, id: ProcessId) {
        let mut process = self.processes.remove(&id);
        // A takeover repeats the last effects of the old server, for records that are gone by now.
        if process.is_none() && self.taking_over {
            let entry = self.pid_table.entries().into_iter().find(|entry| entry.start_seq == id.0);
            process = entry.map(|entry| Process::new(id, entry.pid, None));
        }
        let Some(process) = process else { return };
        if let Some(killed) = process.kill(&self.pid_table) {
            *lock(&self.last_killed) = Some(killed);
        }
    }

    /// Drops the CPU time of `uid`, and its right to the lines that it has logged.
    pub fn reset_uid(&self, uid: Uid) {
        self.pid_table.reset_uid(uid);
        // Without a logd there are no lines.
        let no_logd = [ErrorKind::NotFound, ErrorKind::ConnectionRefused];
        match amsd_sys::log::reset_uid(uid) {
            Err(error) if !no_logd.contains(&error.kind()) => {
                log::warn!(target: TAG, "uid {uid} can still read its old log lines: {error}");
            }
            _ => {}
        }
    }

    /// Adds what the threads of `id` are doing to `text`, and files the report.
    ///
    /// The process is stopped at once. Its kill is put off until its stacks have been read.
    pub fn report_anr(
        &mut self,
        config: &Config,
        events: &Arc<EventQueue>,
        id: ProcessId,
        text: &str,
    ) -> Option<Event> {
        let handles =
            self.processes.get_mut(&id).and_then(|process| process.handles(&self.pid_table));
        let Some(handles) = handles else {
            AnrReport::log(config, text, "").file_in_background("");
            return None;
        };
        let states = anr::describe_threads(handles.pid);
        let report = AnrReport::log(config, text, &states);
        handles.stop();
        match self.dumper.start(config, id, handles.pid, Occasion::Anr) {
            Ok(mut dump) => {
                let (process, events) = (self.processes.get(&id)?.detached(), events.clone());
                let pid_table = self.pid_table.clone();
                let spawned = threads::spawn("anr", move || {
                    let stacks = format!("\n{}", dump.finish());
                    events.post(Event::ThreadsRead(id, stacks.clone()));
                    process.kill(&pid_table);
                    report.file(&stacks);
                });
                if spawned.is_ok() {
                    self.processes.remove(&id);
                }
            }
            Err(error) => report.file_in_background(&format!("\nno stacks: {error}\n")),
        }
        Some(Event::ThreadsRead(id, states))
    }

    /// Readable when there is something for [`accept_crash`](Self::accept_crash).
    pub fn crash_socket(&self) -> BorrowedFd<'_> {
        self.crash_socket.as_fd()
    }

    /// Begins the tombstone of an app whose signal handler has called. It hangs up on anybody else.
    pub fn accept_crash(&mut self, core: &Core) {
        let Ok((handler, _)) = self.crash_socket.accept() else { return };
        let Ok(peer) = getsockopt(&handler, sockopt::PeerCredentials) else { return };
        let Some(app) = self.pid_table.get(peer.pid()) else { return };
        let id = ProcessId(app.start_seq);
        if !self.processes.contains_key(&id) || self.crashed.contains_key(&id) {
            return;
        }
        let summary = self.crashed.entry(id).or_default().clone();
        let tombstone = Tombstone::new(core.config(), &app, core.process_name(id));
        let begin = || {
            let occasion = Occasion::Crash(handler.try_clone()?);
            let dump = self.dumper.start(core.config(), id, app.pid, occasion)?;
            threads::spawn("tombstone", move || tombstone.complete(dump, handler, &summary))
        };
        if let Err(error) = begin() {
            log::warn!(target: TAG, "Process {} gets no tombstone: {error}", app.pid);
        }
    }
}
