//! The descriptors through which the server prioritises, freezes and kills one app process.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::time::Duration;

use amsd_core::{KernelPriority, SchedGroup};
use amsd_model::{Pid, ProcessId};
use amsd_sys::cgroup::Cgroup;
use amsd_sys::PidFd;
use amsd_zygote::PidTable;
use nix::sys::signal::Signal;

/// Apps compete by these only with each other. The top app's is the kernel's default.
fn cpu_weight(group: SchedGroup) -> &'static str {
    match group {
        SchedGroup::TopApp => "100",
        SchedGroup::Default => "50",
        SchedGroup::Background => "5",
    }
}

pub(super) struct Process {
    id: ProcessId,
    pid: Pid,
    /// What the kernel has, if that is known.
    priority: Option<KernelPriority>,
    handles: Option<ProcessHandles>,
}

/// Descriptors that name one process for good, whoever gets its pid later.
pub(super) struct ProcessHandles {
    pub pid: Pid,
    pub cgroup: Option<Cgroup>,
    pidfd: PidFd,
    oom_score_adj: File,
    cpu_weight: Option<File>,
}

impl ProcessHandles {
    /// Stops every thread where it is.
    pub fn stop(&self) {
        let _ = self.pidfd.signal(Signal::SIGSTOP);
    }

    /// Whether the pid and the cgroup's name are still this process's.
    pub fn is_alive(&self) -> bool {
        !self.pidfd.exits_within(Duration::ZERO)
    }
}

impl Process {
    pub fn new(id: ProcessId, pid: Pid, priority: Option<KernelPriority>) -> Self {
        Self { id, pid, priority, handles: None }
    }

    /// The same process without its descriptors, for another thread to kill.
    pub fn detached(&self) -> Self {
        Self::new(self.id, self.pid, self.priority)
    }

    /// Opens the descriptors when they are first needed. `None` if the process is gone.
    pub fn handles(&mut self, pid_table: &PidTable) -> Option<&ProcessHandles> {
        if self.handles.is_none() {
            let (pid, cgroup) = (self.pid, pid_table.cgroup(self.pid));
            let oom_score_adj =
                File::options().write(true).open(format!("/proc/{pid}/oom_score_adj")).ok()?;
            let cpu_weight = cgroup.as_ref().and_then(|cgroup| cgroup.control("cpu.weight").ok());
            // Opened last: if the pid is still this process's now, it was for the files above too.
            let pidfd = self.open(pid_table)?;
            self.handles = Some(ProcessHandles { pid, cgroup, pidfd, oom_score_adj, cpu_weight });
        }
        self.handles.as_ref()
    }

    fn open(&self, pid_table: &PidTable) -> Option<PidFd> {
        pid_table.get(self.pid).filter(|entry| entry.start_seq == self.id.0)?.open()
    }

    /// Whether `priority` only takes privilege away, so that nobody waits for it. An app that leaves the
    /// top steps down three times in a row, and a new one needs its descriptors opened first.
    pub fn is_step_down(&self, priority: KernelPriority) -> bool {
        let is_lower = |now: KernelPriority| priority.adj >= now.adj && priority.group <= now.group;
        self.priority.is_some_and(|now| now != priority && is_lower(now))
    }

    pub fn set_priority(&mut self, pid_table: &PidTable, priority: KernelPriority) {
        let before = self.priority.replace(priority);
        if before == Some(priority) {
            return;
        }
        let Some(handles) = self.handles(pid_table) else { return };
        // These fail only when the process has ended, which the zygote reports.
        if before.is_none_or(|before| before.adj != priority.adj) {
            let _ = handles.oom_score_adj.write_at(priority.adj.to_string().as_bytes(), 0);
        }
        if before.is_none_or(|before| before.group != priority.group) {
            if let Some(file) = &handles.cpu_weight {
                let _ = file.write_at(cpu_weight(priority.group).as_bytes(), 0);
            }
        }
    }

    /// Returns the process, unless it had ended. The zygote empties the cgroup of one that has.
    pub fn kill(mut self, pid_table: &PidTable) -> Option<PidFd> {
        let pidfd =
            self.handles.take().map(|handles| handles.pidfd).or_else(|| self.open(pid_table))?;
        if pidfd.exits_within(Duration::ZERO) {
            return None;
        }
        if let Some(cgroup) = pid_table.cgroup(self.pid) {
            // It needs the CPU to give its memory back.
            let _ = cgroup.set("cpu.weight", cpu_weight(SchedGroup::TopApp));
            cgroup.kill();
        }
        // A process that has just been forked may not have joined its cgroup yet.
        let _ = pidfd.signal(Signal::SIGKILL);
        Some(pidfd)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_priority_that_gains_in_either_part_is_not_put_off() {
        use SchedGroup::{Background, Default, TopApp};
        let priority = |(adj, group)| KernelPriority { adj, group };
        let process = Process::new(ProcessId(1), 1, Some(priority((100, Default))));
        for lower in [(200, Default), (100, Background), (900, Background)] {
            assert!(process.is_step_down(priority(lower)), "{lower:?}");
        }
        for other in [(100, Default), (0, Background), (200, TopApp), (0, TopApp)] {
            assert!(!process.is_step_down(priority(other)), "{other:?}");
        }
        assert!(!Process::new(ProcessId(1), 1, None).is_step_down(priority((900, Background))));
    }
}
