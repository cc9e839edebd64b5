//! What the core asks the server to do.

use amsd_model::protocol::{Transaction, UidEvent, WindowEvent};
use amsd_model::{Pid, ProcessId, Uid, WaitId};
use serde::{Deserialize, Serialize};

/// Something for the server to carry out. Repeating one after a crash does no harm.
#[derive(Clone, Debug, PartialEq)]
pub enum Effect {
    /// Have the zygote start a process.
    Spawn(Spawn),
    /// The process exists: take hold of it, so that a kill can never hit a reused pid.
    Adopt(ProcessId, Pid),
    /// Send a transaction to the process's IApplicationThread.
    Deliver(ProcessId, Transaction),
    /// Kill the process and everything in its cgroup.
    Kill(ProcessId),
    /// The record of the process is gone: drop whatever is held for it.
    Forget(ProcessId),
    /// Give the process this oom_score_adj and CPU weight.
    SetPriority(ProcessId, KernelPriority),
    /// Freeze the process: Binder first, then its cgroup.
    Freeze(ProcessId),
    /// Let the process run. It need not be frozen.
    Thaw(ProcessId),
    /// Log and keep the report of an ANR, with what the threads are doing. The kill comes next.
    ReportAnr {
        /// Who is not responding.
        process: ProcessId,
        /// Which timer fired, and when it began.
        text: String,
    },

    /// The uid has lost its last package, or got its first: drop what is kept for it.
    ResetUid(Uid),
    /// Tell the uid observers that are Binder objects.
    UidChanged(UidEvent),
    /// The file that [`Core::begin_open_file`](crate::Core::begin_open_file) asked for will not
    /// come.
    OpenFailed(WaitId, String),

    /// Tell the window manager.
    Window(WindowEvent),

    /// Write a part of the state to disk.
    Store(Stored),
    /// A setting was tuned. Processes other than the server need the new configuration too.
    ConfigChanged,
    /// The system has booted: home is resumed, or has failed to.
    Ready,
    /// Write a line to the log.
    Log(LogLevel, String),
}

/// What the zygote needs to start a process.
#[derive(Clone, Debug, PartialEq)]
pub struct Spawn {
    /// The record, and the number that the process attaches with.
    pub process: ProcessId,
    /// The name of the process.
    pub name: String,
    /// The uid that it runs as.
    pub uid: Uid,
    /// The package whose code it runs.
    pub package: String,
    /// Whether it runs without the package's data and permissions.
    pub isolated: bool,
    /// A command to run the process under, such as strace.
    pub invoke_with: Option<String>,
    /// Whether it waits for a debugger before it runs any of the app's code.
    pub wait_for_debugger: bool,
}

/// What the kernel is told of a process's importance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct KernelPriority {
    /// Its oom_score_adj.
    pub adj: i32,
    /// Its share of the CPU.
    pub group: SchedGroup,
}

impl KernelPriority {
    /// What the zygote gives a new process.
    pub const NEW: Self = Self { adj: 0, group: SchedGroup::TopApp };
}

/// A share of the CPU. More is greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum SchedGroup {
    /// The user is not waiting for it.
    Background,
    /// The user may notice it.
    Default,
    /// The user is working with it.
    TopApp,
}

impl SchedGroup {
    /// The name in dumps.
    pub fn name(self) -> &'static str {
        match self {
            Self::Background => "background",
            Self::Default => "default",
            Self::TopApp => "top-app",
        }
    }
}

/// The parts of the state that outlive a shutdown.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stored {
    /// The package of this name with its uid, grants and states, or the fact that it is gone.
    Package(std::sync::Arc<str>),
    /// Preferred activities, and the uid that was handed out last.
    PackageSettings,
    /// The list of recent tasks.
    Recents,
    /// Why processes ended.
    ExitHistory,
}

/// How much a log line matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LogLevel {
    /// Something happened that a user may look for.
    Info,
    /// An app misbehaved, or was slow.
    Warn,
    /// Something failed.
    Error,
    /// An app has crashed. This is an error in the crash buffer.
    Crash,
}
