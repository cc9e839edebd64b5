//! How the model's errors travel over Binder, whichever library carries them.

use amsd_model::text::truncated;
use amsd_model::{Error, ErrorKind};

use crate::aidl::android::app::IActivityManager as codes;

/// What a service answers with, beside a message.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Exception {
    Security,
    IllegalArgument,
    Unsupported,
    IllegalState,
    /// With one of IActivityManager's codes.
    Specific(i32),
}

/// Any other kind or exception is an illegal state. An exception is read as its first kind here.
const EXCEPTIONS: [(ErrorKind, Exception); 8] = [
    (ErrorKind::Security, Exception::Security),
    (ErrorKind::IllegalArgument, Exception::IllegalArgument),
    (ErrorKind::Unsupported, Exception::Unsupported),
    (ErrorKind::LimitExceeded, Exception::Specific(codes::ERROR_LIMIT_EXCEEDED)),
    (ErrorKind::Busy, Exception::Specific(codes::ERROR_LIMIT_EXCEEDED)),
    (ErrorKind::TooLarge, Exception::Specific(codes::ERROR_TOO_LARGE)),
    (ErrorKind::DeadObject, Exception::Specific(codes::ERROR_DEAD_OBJECT)),
    (ErrorKind::Transport, Exception::Specific(codes::ERROR_TRANSPORT)),
];

pub(super) fn to_exception(error: &Error) -> (Exception, &str) {
    let pair = EXCEPTIONS.iter().find(|(kind, _)| *kind == error.kind);
    // A message may quote what the caller sent, and must itself fit a reply.
    (pair.map_or(Exception::IllegalState, |pair| pair.1), truncated(&error.message, 16 * 1024))
}

pub(super) fn from_exception(exception: Exception, message: String) -> Error {
    let pair = EXCEPTIONS.iter().find(|(_, paired)| *paired == exception);
    Error::new(pair.map_or(ErrorKind::IllegalState, |pair| pair.0), message)
}

/// A transaction's failure, which comes without a message.
pub(super) enum Fault {
    DeadObject,
    FailedTransaction,
    UnknownTransaction,
    PermissionDenied,
    BadValue,
    BadType,
    WouldBlock,
    Other(String),
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        let (kind, message) = match fault {
        Fault::DeadObject => (ErrorKind::DeadObject, "the other process is gone"),
        Fault::FailedTransaction => (
            ErrorKind::Transport,
            "the Binder driver refused the transaction: it is too large for the other process's \
             buffer, or that process is frozen",
        ),
        Fault::UnknownTransaction => (ErrorKind::Unsupported, "the service has no such call"),
        Fault::PermissionDenied => (ErrorKind::Security, "permission denied"),
        Fault::BadValue => (ErrorKind::IllegalArgument, "the service refused the arguments"),
        Fault::BadType => (ErrorKind::IllegalArgument, "the object has another interface"),
        Fault::WouldBlock => (ErrorKind::Busy, "the service is busy"),
        Fault::Other(other) => return Error::illegal_state(format!("the Binder call failed: {other}")),
        };
        Self::new(kind, message)
    }
}
