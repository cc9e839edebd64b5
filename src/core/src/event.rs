//! What happens to the core without anybody calling it.

use amsd_model::{Pid, ProcessId};
use serde::{Deserialize, Serialize};

use crate::Core;

/// An input from the server, the zygote or the kernel.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Event {
    /// The packages are loaded. Enter the server's own process, whose pid this is.
    Boot(Pid),
    /// A new server, with this pid, has taken the state over.
    Takeover(Pid),
    /// The time of [`Core::next_deadline`] has come.
    Deadline,
    /// The zygote has started a process.
    Started(ProcessId, Pid),
    /// A process could not be started, or its code could not be loaded, for this cause.
    SpawnFailed(ProcessId, String),
    /// A process has ended.
    Exited(ProcessId, ExitStatus),
    /// A process's IApplicationThread is dead. For an app, the exit status should follow.
    BinderDied(ProcessId),
    /// A process has left its Binder buffer unread for so long that nothing more fits.
    Unreachable(ProcessId),
}

/// How a process ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ExitStatus {
    /// It exited with this code.
    Code(i32),
    /// It was ended by this signal.
    Signal(i32),
    /// It ended unobserved.
    Unknown,
}

impl Core {
    /// Acts on `event`. One that names a record which is gone is ignored.
    pub fn handle(&mut self, event: Event) {
        match event {
            Event::Boot(pid) => self.boot(pid),
            Event::Takeover(pid) => self.take_over(pid),
            Event::Deadline => self.fire_due_timers(),
            Event::Started(process, pid) => self.process_started(process, pid),
            Event::SpawnFailed(process, cause) => self.spawn_failed(process, cause),
            Event::Exited(process, status) => self.process_exited(process, status),
            Event::BinderDied(process) => self.binder_died(process),
            Event::Unreachable(process) => self.process_unreachable(process),
        }
    }
}
