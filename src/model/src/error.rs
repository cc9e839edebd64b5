//! The error that a call to the system can end in.

/// The result of a call to the system.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call was refused or failed.
///
/// Decide what to do by [`kind`](Self::kind). The message is for people.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    /// The class of the failure.
    pub kind: ErrorKind,
    /// The cause, in a sentence.
    pub message: String,
}

/// The classes of [`Error`]. The first four are Binder's exceptions of the same names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The caller lacks a permission, or does not own the token.
    Security,
    /// An argument is malformed or names nothing.
    IllegalArgument,
    /// The call is not possible now.
    IllegalState,
    /// The other side does not offer the call.
    Unsupported,
    /// A limit of the configuration was reached; the message names it.
    LimitExceeded,
    /// The data does not fit a Binder transaction.
    TooLarge,
    /// The other process is gone, or went away during the call.
    DeadObject,
    /// The Binder driver refused the transaction: the receiver's buffer is full, or it is frozen.
    Transport,
    /// The service has no thread to spare for the caller just now, and has not seen the call.
    ///
    /// The SDK repeats such a call for some seconds, and then reports [`Self::LimitExceeded`].
    Busy,
}

impl Error {
    /// An error of any class.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into() }
    }

    /// An [`ErrorKind::Security`] error.
    pub fn security(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Security, message)
    }

    /// An [`ErrorKind::IllegalArgument`] error.
    pub fn illegal_argument(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::IllegalArgument, message)
    }

    /// An [`ErrorKind::IllegalState`] error.
    pub fn illegal_state(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::IllegalState, message)
    }

    /// The refusal for going past the configuration key `key`, whose value is `limit`.
    pub fn limit(key: &str, limit: usize, what: impl std::fmt::Display) -> Self {
        Self::new(ErrorKind::LimitExceeded, format!("{what}: the limit is {limit} ({key})"))
    }
}
