//! What follows the end of a child, for the zygote and the reaper alike.

use std::io;
use std::os::unix::process::ExitStatusExt;

use amsd_model::Pid;
use amsd_sys::cgroup::Cgroup;
use amsd_sys::process;
use nix::sys::signal::{SigSet, Signal};
use nix::sys::signalfd::{SfdFlags, SignalFd};

use crate::pid_table::{AppProcess, PidTable};
use crate::protocol::{Channel, Notice, Report, WaitStatus};

/// Reaps this process's descendants, and reports those that were apps.
pub(crate) struct ExitCollector {
    /// Readable when a child has ended.
    pub signals: SignalFd,
    pid_table: PidTable,
    /// Cgroups whose last processes are still dying. We are their subreaper, so we see them exit.
    emptying: Vec<Cgroup>,
}

impl ExitCollector {
    pub fn new(pid_table: PidTable) -> io::Result<Self> {
        nix::sys::prctl::set_child_subreaper(true)?;
        let mask = SigSet::from(Signal::SIGCHLD);
        mask.thread_block()?;
        let signals = SignalFd::with_flags(&mask, SfdFlags::SFD_CLOEXEC | SfdFlags::SFD_NONBLOCK)?;
        Ok(Self { signals, pid_table, emptying: Vec::new() })
    }

    /// Reaps the children that have ended. `on_end` sees each first, and may give the cause of a
    /// failed start.
    pub fn collect(
        &mut self,
        channel: &Channel,
        mut on_end: impl FnMut(Pid, WaitStatus) -> Option<String>,
    ) -> io::Result<()> {
        self.signals.read_signal()?;
        while let Ok(Some((pid, status))) = process::ended_child() {
            let status = match (status.code(), status.signal()) {
                (Some(code), _) => WaitStatus::Code(code),
                (None, Some(signal)) => WaitStatus::Signal(signal),
                (None, None) => WaitStatus::Unknown,
            };
            let cause = on_end(pid, status);
            // The zombie is reaped last. If we die first, whoever inherits it does all this again.
            match self.pid_table.get(pid) {
                Some(entry) => self.report(channel, &entry, status, cause)?,
                None => self.clear(pid),
            }
            process::reap(pid);
        }
        self.emptying.retain(|cgroup| cgroup.remove().is_err());
        Ok(())
    }

    /// Tells the server that an app has ended, and cleans up after it.
    pub fn report(
        &mut self,
        channel: &Channel,
        entry: &AppProcess,
        status: WaitStatus,
        cause: Option<String>,
    ) -> io::Result<()> {
        let AppProcess { pid, start_seq, .. } = *entry;
        channel.notify(&Notice::Report(match cause {
            Some(cause) => Report::Failed { start_seq, cause },
            None => Report::Exited { start_seq, pid, status },
        }))?;
        self.pid_table.remove(entry);
        self.clear(pid);
        Ok(())
    }

    /// Removes the cgroup of `pid`, and with it whatever that process forked.
    fn clear(&mut self, pid: Pid) {
        let Some(cgroup) = self.pid_table.cgroup(pid) else { return };
        if cgroup.remove().is_err() {
            cgroup.kill();
            self.emptying.push(cgroup);
        }
    }
}
