//! What one area has to tell an area beside or above it, which it may not call.

use std::sync::Arc;
use std::time::Duration;

use amsd_model::protocol::ExitReason;
use amsd_model::{ActivityId, Intent, ProcessId};

use crate::exit_cause::{ExitCause, PackageStop};

/// Something that an area has posted with [`Env::post`](super::Env::post).
///
/// Notices are handled in order, in the same step, as soon as the area that posted them has
/// returned. So no record disappears while an area is working on it.
#[derive(Clone)]
pub(crate) enum Notice {
    /// The process is to be killed.
    Kill(ProcessId, Box<ExitCause>),
    /// The processes are to be killed, all for this cause and none as a dependent of another.
    KillAll(Vec<ProcessId>, Box<ExitCause>),
    /// The process has missed a deadline.
    NotResponding(Anr),
    /// All the providers that the process was started with are published.
    ProvidersPublished(ProcessId),

    /// The package has been force-stopped, or has been given a process since.
    SetPackageStopped(Arc<str>, bool),
    /// The package is installed or updated, and is to be started if it is persistent.
    PackageInstalled(Arc<str>),
    /// Everything of the package is to end.
    StopPackage(Arc<str>, PackageStop, Box<ExitCause>),
    /// The package has lost a permission. Its processes are killed, and may be started again.
    PermissionRevoked(Arc<str>),
    /// The system is to send this broadcast.
    SystemBroadcast(Box<Intent>),

    /// An activity has left its process, so the connections that it made end.
    ActivityGone(ActivityId),
    /// The user has removed a task of this package that began with this intent.
    TaskRemoved(Arc<str>, Box<Intent>),
    /// The user has removed a task that ran in the process.
    KillForRemovedTask(ProcessId),
    /// The first start of home has ended, whether or not it succeeded.
    BootFinished,
}

/// A deadline that a process has missed.
#[derive(Clone)]
pub(crate) struct Anr {
    pub process: ProcessId,
    /// What was waited for.
    pub what: String,
    /// When the wait began.
    pub began: Duration,
    /// The reason for the exit history.
    pub reason: ExitReason,
}

impl Notice {
    pub fn kill(process: ProcessId, cause: ExitCause) -> Self {
        Self::Kill(process, Box::new(cause))
    }

    pub fn stop_package(package: &str, why: PackageStop) -> Self {
        Self::StopPackage(package.into(), why, Box::new(why.exit_cause()))
    }

    /// A force-stop, with `description` for the exit history.
    pub fn force_stop(package: &str, description: impl Into<String>) -> Self {
        let why = PackageStop::ForceStop;
        let cause = ExitCause { description: description.into(), ..why.exit_cause() };
        Self::StopPackage(package.into(), why, Box::new(cause))
    }

    /// An ordinary ANR.
    pub fn anr(process: ProcessId, what: String, began: Duration) -> Self {
        Self::NotResponding(Anr { process, what, began, reason: ExitReason::Anr })
    }

    pub fn system_broadcast(intent: Intent) -> Self {
        Self::SystemBroadcast(Box::new(intent))
    }
}
