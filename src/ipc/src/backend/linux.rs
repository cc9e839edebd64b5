//! The backend on rsbinder.

use std::os::fd::OwnedFd;
use std::sync::{Arc, Weak};

use amsd_model::protocol::Caller;
use amsd_model::text::truncated;
use amsd_model::{Error, ErrorKind, Result};
use rsbinder::{hub, DeathRecipient, ExceptionCode, ProcessState, WIBinder};
pub use rsbinder::{
    BinderResult, FromIBinder, Interface, ParcelFileDescriptor, SIBinder as Binder, Status,
    StatusCode, Strong,
};

use crate::aidl::android::app::IActivityManager as codes;

/// `new_binder!(BnFoo, service)` makes a `Strong<dyn IFoo>`.
#[macro_export]
macro_rules! new_binder {
    ($native:ty, $service:expr) => {
        <$native>::new_binder($service)
    };
}

/// Implements [`Interface`] for `Type<S>`, with a body that answers the dump transaction.
#[doc(hidden)]
#[macro_export]
macro_rules! impl_dump {
    ($type:ident<S: $bound:path>, |$this:ident, $out:ident, $args:ident| $body:expr) => {
        impl<S: $bound> $crate::backend::Interface for $type<S> {
            fn dump(
                &self,
                $out: &mut dyn std::io::Write,
                $args: &[String],
            ) -> std::result::Result<(), $crate::backend::StatusCode> {
                let $this = self;
                $body.map_err($crate::backend::to_status_code)
            }
        }
    };
}

/// Opens the driver, once for the process. The pool may grow to `threads` beyond the first.
pub fn open(device: &str, threads: u32) -> Result<()> {
    let opened = ProcessState::init(device, threads);
    opened.map(drop).map_err(|error| Error::illegal_state(format!("cannot open {device}: {error}")))
}

/// Starts the first Binder thread, without which no call or death notice arrives.
pub fn start_thread_pool() {
    ProcessState::start_thread_pool();
}

/// Who made the call that this thread is answering. A stub asks once it has read the arguments.
pub fn caller() -> Caller {
    super::linux_guard::arguments_read();
    Caller { uid: rsbinder::get_calling_uid(), pid: rsbinder::get_calling_pid(), shell: false }
}

/// Registers `binder` with servicemanager.
pub fn add_service(name: &str, binder: Binder) -> Result<()> {
    hub::add_service(name, binder).map_err(from_status)
}

/// The service of this name, if there is one now.
pub fn check_service(name: &str) -> Result<Option<Binder>> {
    hub::try_get_service(name).map_err(from_code)
}

/// Waits until a service of this name is registered. Fails if there is no servicemanager.
pub fn wait_for_service(name: &str) -> Result<Binder> {
    let absent = || Error::new(ErrorKind::DeadObject, "servicemanager does not answer");
    hub::wait_for_service(name).ok_or_else(absent)
}

/// The names of all services.
pub fn list_services() -> Result<Vec<String>> {
    hub::try_list_services(hub::DUMP_FLAG_PRIORITY_ALL).map_err(from_status)
}

/// servicemanager's own object, whose death can be watched. AOSP's library does not hand it out.
pub fn service_manager() -> Option<Binder> {
    ProcessState::as_self().context_object().ok()
}

/// Whether the object's process answers.
pub fn is_alive(binder: &Binder) -> bool {
    binder.ping_binder().is_ok()
}

/// Takes `binder` to be of the interface `I`.
pub fn cast<I: FromIBinder + ?Sized>(binder: Binder) -> Result<Strong<I>> {
    I::try_from(binder).map_err(from_code)
}

/// Has a service of another process write its dump to `out`, and waits until it has.
pub fn dump(service: &Binder, out: OwnedFd, args: &[String]) -> Result<()> {
    let local = || Error::illegal_argument("the service is in this process");
    service.as_proxy().ok_or_else(local)?.dump(out, args).map_err(from_code)
}

/// Watches the process behind a Binder object, until dropped.
pub struct DeathLink {
    binder: Binder,
    recipient: Arc<dyn DeathRecipient>,
}

struct Recipient<F>(F);

impl<F: Fn() + Send + Sync> DeathRecipient for Recipient<F> {
    fn binder_died(&self, _: &WIBinder) {
        self.0();
    }
}

impl DeathLink {
    /// Calls `died` when the process ends. Fails if it is known to have, or is this process.
    ///
    /// `died` may run inside any Binder call of any Binder thread, so it must take no lock that is
    /// held across such a call.
    pub fn new(binder: Binder, died: impl Fn() + Send + Sync + 'static) -> Result<Self> {
        if !binder.is_remote() {
            return Err(Error::illegal_argument("the object is in this process"));
        }
        let link = Self { binder, recipient: Arc::new(Recipient(died)) };
        link.binder.link_to_death(link.weak()).map_err(from_code)?;
        Ok(link)
    }

    fn weak(&self) -> Weak<dyn DeathRecipient> {
        Arc::downgrade(&self.recipient)
    }
}

impl Drop for DeathLink {
    fn drop(&mut self) {
        // It fails only when the notice has been sent.
        let _ = self.binder.unlink_to_death(self.weak());
    }
}

/// The exception that tells a caller of `error`.
pub fn to_status(error: Error) -> Status {
    // A message may quote what the caller sent, and must itself fit a reply.
    let message = truncated(&error.message, 16 * 1024);
    let specific = |code| Status::new_service_specific_error(code, Some(message.to_owned()));
    match error.kind {
        ErrorKind::Security => (ExceptionCode::Security, message).into(),
        ErrorKind::IllegalArgument => (ExceptionCode::IllegalArgument, message).into(),
        ErrorKind::Unsupported => (ExceptionCode::UnsupportedOperation, message).into(),
        ErrorKind::LimitExceeded => specific(codes::ERROR_LIMIT_EXCEEDED),
        ErrorKind::TooLarge => specific(codes::ERROR_TOO_LARGE),
        ErrorKind::DeadObject => specific(codes::ERROR_DEAD_OBJECT),
        ErrorKind::Transport => specific(codes::ERROR_TRANSPORT),
        _ => (ExceptionCode::IllegalState, message).into(),
    }
}

/// The error behind a failed call.
pub fn from_status(status: Status) -> Error {
    let kind = match status.exception_code() {
        ExceptionCode::TransactionFailed => return from_code(status.transaction_error()),
        ExceptionCode::Security => ErrorKind::Security,
        ExceptionCode::IllegalArgument | ExceptionCode::NullPointer => ErrorKind::IllegalArgument,
        ExceptionCode::UnsupportedOperation => ErrorKind::Unsupported,
        ExceptionCode::ServiceSpecific => match status.service_specific_error() {
            codes::ERROR_LIMIT_EXCEEDED => ErrorKind::LimitExceeded,
            codes::ERROR_TOO_LARGE => ErrorKind::TooLarge,
            codes::ERROR_DEAD_OBJECT => ErrorKind::DeadObject,
            codes::ERROR_TRANSPORT => ErrorKind::Transport,
            _ => ErrorKind::IllegalState,
        },
        _ => ErrorKind::IllegalState,
    };
    Error::new(kind, status.message().map_or_else(|| status.to_string(), str::to_owned))
}

/// What is left of `error` in the reply to a dump, which has no room for a message.
#[doc(hidden)]
pub fn to_status_code(error: Error) -> StatusCode {
    match error.kind {
        ErrorKind::Security => StatusCode::PermissionDenied,
        ErrorKind::IllegalArgument => StatusCode::BadValue,
        ErrorKind::LimitExceeded => StatusCode::WouldBlock,
        _ => StatusCode::InvalidOperation,
    }
}

pub(super) fn from_code(code: StatusCode) -> Error {
    let (kind, message) = match code {
        StatusCode::DeadObject => (ErrorKind::DeadObject, "the other process is gone"),
        StatusCode::FailedTransaction => (
            ErrorKind::Transport,
            "the Binder driver refused the transaction: it is too large for the other process's \
             buffer, or that process is frozen",
        ),
        StatusCode::UnknownTransaction => (ErrorKind::Unsupported, "the service has no such call"),
        StatusCode::PermissionDenied => (ErrorKind::Security, "permission denied"),
        StatusCode::BadValue => (ErrorKind::IllegalArgument, "the service refused the arguments"),
        StatusCode::BadType => (ErrorKind::IllegalArgument, "the object has another interface"),
        StatusCode::WouldBlock => (ErrorKind::LimitExceeded, "the service is busy"),
        other => return Error::illegal_state(format!("the Binder call failed: {other}")),
    };
    Error::new(kind, message)
}
