//! What happens to the core without anybody calling it.

use std::time::Duration;

use amsd_model::{Pid, ProcessId};
use serde::{Deserialize, Serialize};

use crate::clocks::ClockOffsets;

/// An input from the server, the zygote or the kernel.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Event {
    /// The packages are loaded. Enter the server's own process, whose pid this is.
    Boot(Pid),
    /// A new server, with this pid, has taken the state over.
    Takeover(Pid),
    /// The time of [`Core::next_deadline`](crate::Core::next_deadline) has come.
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
    /// A process could not be frozen, because a Binder call was under way in it.
    FreezeFailed(ProcessId),
    /// This kernel can freeze no process.
    FreezerUnavailable,
    /// A two-way call to a process was refused while it was frozen.
    CalledWhileFrozen(ProcessId),
    /// What the threads of a process were doing at its ANR, in lines.
    ThreadsRead(ProcessId, String),
    /// A process that has ended left a tombstone, which begins with these lines.
    Tombstone(ProcessId, String),
    /// Memory is short. If it still is after one kill, this comes again.
    MemoryPressure(Pressure),
    /// The wall clock was set, or the machine was suspended, since the last step.
    ClocksChanged(ClockOffsets),
    /// No server has run since this monotonic time, so no app could be heard.
    Stalled(Duration),
}

/// How short memory is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Pressure {
    /// Apps are asked to trim.
    Moderate,
    /// Cached processes and old services are killed.
    Low,
    /// Anything but the foreground is killed.
    Critical,
}

impl Pressure {
    /// The name in dumps.
    pub fn name(self) -> &'static str {
        match self {
            Self::Moderate => "moderate",
            Self::Low => "low",
            Self::Critical => "critical",
        }
    }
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
