//! The backend on rsbinder.

use std::os::fd::OwnedFd;
use std::sync::{Arc, Weak};

use amsd_model::protocol::Caller;
use amsd_model::{Error, ErrorKind, Result};
use rsbinder::{hub, DeathRecipient, ExceptionCode, ProcessState, WIBinder};
pub use rsbinder::{
    BinderResult, FromIBinder, Interface, ParcelFileDescriptor, SIBinder as Binder, Status,
    StatusCode, Strong,
};

use super::errors::{self, Exception, Fault};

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

/// As [`open`], for a process that every app calls.
///
/// All callers share its buffer, so it takes the largest that the driver gives. And its threads do
/// not take on a caller's lower priority, at which they would hold the state.
pub fn open_as_server(device: &str, threads: u32) -> Result<()> {
    let opened = ProcessState::init_with_mmap_size(device, threads, 4 << 20);
    let cannot_open = |error| Error::illegal_state(format!("cannot open {device}: {error}"));
    opened.map(|state| state.disable_background_scheduling(true)).map_err(cannot_open)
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

/// Whether the object's process exists. One that is frozen, or whose buffer is full, does.
pub fn is_alive(binder: &Binder) -> bool {
    binder.ping_binder() != Err(StatusCode::DeadObject)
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
    let (exception, message) = errors::to_exception(&error);
    let code = match exception {
        Exception::Security => ExceptionCode::Security,
        Exception::IllegalArgument => ExceptionCode::IllegalArgument,
        Exception::Unsupported => ExceptionCode::UnsupportedOperation,
        Exception::IllegalState => ExceptionCode::IllegalState,
        Exception::Specific(code) => {
            return Status::new_service_specific_error(code, Some(message.to_owned()));
        }
    };
    (code, message).into()
}

/// The error behind a failed call.
pub fn from_status(status: Status) -> Error {
    let exception = match status.exception_code() {
        ExceptionCode::TransactionFailed => return from_code(status.transaction_error()),
        ExceptionCode::Security => Exception::Security,
        ExceptionCode::IllegalArgument | ExceptionCode::NullPointer => Exception::IllegalArgument,
        ExceptionCode::UnsupportedOperation => Exception::Unsupported,
        ExceptionCode::ServiceSpecific => Exception::Specific(status.service_specific_error()),
        _ => Exception::IllegalState,
    };
    errors::from_exception(
        exception,
        status.message().map_or_else(|| status.to_string(), str::to_owned),
    )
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
    Error::from(match code {
        StatusCode::DeadObject => Fault::DeadObject,
        StatusCode::FailedTransaction => Fault::FailedTransaction,
        StatusCode::UnknownTransaction => Fault::UnknownTransaction,
        StatusCode::PermissionDenied => Fault::PermissionDenied,
        StatusCode::BadValue => Fault::BadValue,
        StatusCode::BadType => Fault::BadType,
        StatusCode::WouldBlock => Fault::WouldBlock,
        other => Fault::Other(other.to_string()),
    })
}
