//! Why a process ends, and why a package is stopped.

use amsd_model::protocol::{ExitReason, ExitSubreason};
use amsd_model::text::truncated;

use crate::event::ExitStatus;

/// The most of an app's own message that is kept.
pub(crate) const MAX_MESSAGE_BYTES: usize = 1024;

/// Why a process ends, for the exit history.
#[derive(Clone)]
pub(crate) struct ExitCause {
    pub reason: ExitReason,
    pub subreason: ExitSubreason,
    pub status: i32,
    /// A clause for the user that begins "it".
    pub description: String,
    pub trace: String,
}

impl ExitCause {
    pub fn new(reason: ExitReason, description: impl Into<String>) -> Self {
        let (subreason, description) = (ExitSubreason::Unknown, description.into());
        Self { reason, subreason, status: 0, description, trace: String::new() }
    }

    pub fn because(self, subreason: ExitSubreason) -> Self {
        Self { subreason, ..self }
    }

    pub fn with_trace(self, trace: String) -> Self {
        Self { trace, ..self }
    }

    /// For a process that the system ends as if it had crashed with `message`.
    pub fn induced_crash(message: &str) -> Self {
        let message = truncated(message, MAX_MESSAGE_BYTES);
        Self::new(ExitReason::Crash, format!("it was crashed: {message}"))
    }

    pub fn spawn_failed(cause: &str) -> Self {
        Self::new(ExitReason::InitializationFailure, format!("it could not be started: {cause}"))
    }

    pub fn unreachable() -> Self {
        Self::new(ExitReason::ExcessiveResourceUsage, "it stopped reading its Binder buffer")
    }

    /// The caller has seen its call fail and takes the process for dead, so it has to be killed.
    pub fn called_while_frozen() -> Self {
        Self::new(ExitReason::Freezer, "it was sent a two-way Binder call while it was frozen")
            .because(ExitSubreason::FreezerBinderTransaction)
    }

    /// For a process that has ended by itself.
    pub fn exited(status: ExitStatus, attached: bool) -> Self {
        let mut cause = Self::from_status(status);
        if !attached {
            cause.description.push_str(", before it attached");
            if cause.reason == ExitReason::ExitSelf {
                cause.reason = ExitReason::InitializationFailure;
            }
        }
        cause
    }

    fn from_status(status: ExitStatus) -> Self {
        let (reason, status, description) = match status {
            ExitStatus::Code(code) => {
                (ExitReason::ExitSelf, code, format!("it exited with status {code}"))
            }
            ExitStatus::Signal(signal) => match fault_name(signal) {
                Some(name) => (
                    ExitReason::CrashNative,
                    signal,
                    format!("it crashed with signal {signal} ({name})"),
                ),
                None => (
                    ExitReason::Signaled,
                    signal,
                    format!("it was ended by signal {signal}, which amsd did not send"),
                ),
            },
            ExitStatus::Unknown => (
                ExitReason::Unknown,
                0,
                "it ended or closed Binder, and no exit status came".into(),
            ),
        };
        Self { status, ..Self::new(reason, description) }
    }
}

/// The name of a signal that a process brings on itself.
fn fault_name(signal: i32) -> Option<&'static str> {
    Some(match signal {
        4 => "SIGILL",
        5 => "SIGTRAP",
        6 => "SIGABRT",
        7 => "SIGBUS",
        8 => "SIGFPE",
        11 => "SIGSEGV",
        31 => "SIGSYS",
        _ => return None,
    })
}

/// Why everything of a package is ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PackageStop {
    ForceStop,
    Replaced,
    Disabled,
    DataCleared,
    Uninstalled,
}

impl PackageStop {
    pub fn exit_cause(self) -> ExitCause {
        match self {
            Self::ForceStop => ExitCause::new(ExitReason::UserRequested, "it was force-stopped")
                .because(ExitSubreason::ForceStop),
            Self::Replaced => ExitCause::new(
                ExitReason::PackageUpdated,
                "it was stopped for an update of its package",
            ),
            Self::Disabled => ExitCause::new(
                ExitReason::PackageStateChange,
                "it was stopped because its package or a component was disabled",
            ),
            Self::DataCleared => ExitCause::new(
                ExitReason::UserRequested,
                "it was stopped so that its data could be cleared",
            ),
            Self::Uninstalled => ExitCause::new(
                ExitReason::UserRequested,
                "it was stopped because its package was uninstalled",
            ),
        }
    }
}
