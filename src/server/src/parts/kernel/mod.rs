//! Acts on app processes through the kernel: ranks, the freezer and kills.

mod anr;
mod backlog;
mod freezer;
mod pressure;
mod process;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use amsd_core::{Event, KernelRank};
use amsd_model::config::Config;
use amsd_model::{Pid, ProcessId};
use amsd_sys::clock;
use amsd_zygote::PidTable;

use self::backlog::{Backlog, Deferred};
use self::freezer::Freezer;
use self::pressure::{LastKilled, PressureMonitor};
use self::process::Process;
use crate::parts::event_queue::EventQueue;
use crate::parts::threads::lock;

/// No method waits for an app. An event that one returns is to be handed to the core.
pub(crate) struct Kernel {
    /// Set while a takeover adopts processes, which an earlier server may have ranked.
    pub taking_over: bool,
    pid_table: PidTable,
    processes: BTreeMap<ProcessId, Process>,
    backlog: Backlog,
    freezer: Freezer,
    last_killed: LastKilled,
    anr_dir: PathBuf,
}

impl Kernel {
    pub fn new(config: &Config) -> Self {
        Self {
            taking_over: false,
            pid_table: PidTable::new(Path::new(&config.run_dir)),
            processes: BTreeMap::new(),
            backlog: Backlog::default(),
            freezer: Freezer::new(Path::new(&config.binder_device)),
            last_killed: LastKilled::default(),
            anr_dir: Path::new(&config.state_dir).join("system/anr"),
        }
    }

    /// A monitor of the apps' memory, which posts to `events` from a thread of its own.
    pub fn pressure_monitor(&self, events: Arc<EventQueue>) -> PressureMonitor {
        PressureMonitor::new(self.pid_table.cgroups().cloned(), self.last_killed.clone(), events)
    }

    /// Makes no system call, for it is on the path of every cold start.
    pub fn adopt(&mut self, process: ProcessId, pid: Pid) {
        let rank = if self.taking_over { None } else { Some(KernelRank::NEW) };
        self.processes.insert(process, Process::new(process, pid, rank));
    }

    pub fn forget(&mut self, process: ProcessId) {
        self.processes.remove(&process);
    }

    pub fn set_rank(&mut self, id: ProcessId, rank: KernelRank) {
        let Some(process) = self.processes.get_mut(&id) else { return };
        if self.taking_over || process.is_step_down(rank) {
            self.backlog.add(id, clock::monotonic()).rank = Some(rank);
        } else {
            if let Some(deferred) = self.backlog.get_mut(id) {
                deferred.rank = None;
            }
            process.set_rank(&self.pid_table, rank);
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
            let Some((id, Deferred { rank, thaw })) = self.backlog.pop() else { break };
            if let (Some(process), Some(rank)) = (self.processes.get_mut(&id), rank) {
                process.set_rank(&self.pid_table, rank);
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

    /// Adds what the threads of `process` are doing to `text`, and files the report.
    pub fn report_anr(&mut self, process: ProcessId, text: &str) -> Option<Event> {
        let handles =
            self.processes.get_mut(&process).and_then(|process| process.handles(&self.pid_table));
        let threads = handles.map(|handles| anr::describe_threads(handles.pid));
        anr::file(&self.anr_dir, text, threads.as_deref().unwrap_or_default());
        threads.map(|threads| Event::ThreadsRead(process, threads))
    }
}
