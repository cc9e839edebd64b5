//! The backend on AOSP's `binder` crate.

use std::os::fd::OwnedFd;

use amsd_model::protocol::Caller;
use amsd_model::{Error, ErrorKind, Result, Uid};
use binder::binder_impl::IBinderInternal;
pub use binder::{
    BinderFeatures, FromIBinder, Interface, ParcelFileDescriptor, Result as BinderResult,
    SpIBinder as Binder, Status, StatusCode, Strong,
};
use binder::{DeathRecipient, ExceptionCode, IBinder, ProcessState, ThreadState};

use super::errors::{self, Exception, Fault};

/// `new_binder!(BnFoo, service)` makes a `Strong<dyn IFoo>`.
#[macro_export]
macro_rules! new_binder {
    ($native:ty, $service:expr) => {
        <$native>::new_binder($service, $crate::backend::BinderFeatures::default())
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
                words: &[&std::ffi::CStr],
            ) -> std::result::Result<(), $crate::backend::StatusCode> {
                let words: Vec<_> =
                    words.iter().map(|w| w.to_string_lossy().into_owned()).collect();
                let ($this, $args) = (self, &words[..]);
                $body.map_err($crate::backend::to_status_code)
            }
        }
    };
}

/// Sizes the thread pool. libbinder opens /dev/binder by itself, and no other device.
pub fn open(_device: &str, threads: u32) -> Result<()> {
    ProcessState::set_thread_pool_max_thread_count(threads);
    Ok(())
}

/// The same: the NDK has no say in the size of the buffer, or in the threads' priority.
pub fn open_as_server(device: &str, threads: u32) -> Result<()> {
    open(device, threads)
}

/// Starts the first Binder thread, without which no call or death notice arrives.
pub fn start_thread_pool() {
    ProcessState::start_thread_pool();
}

/// Who made the call that this thread is answering.
pub fn caller() -> Caller {
    Caller {
        uid: ThreadState::get_calling_uid(),
        pid: ThreadState::get_calling_pid(),
        shell: false,
    }
}

/// `service` itself: libbinder does not call the objects that it reads from a parcel.
pub fn guard(
    service: Binder,
    _account: impl Fn(Uid) -> Option<Uid> + Send + Sync + 'static,
) -> Result<Binder> {
    Ok(service)
}

/// Registers `binder` with servicemanager.
pub fn add_service(name: &str, binder: Binder) -> Result<()> {
    binder::add_service(name, binder).map_err(from_code)
}

/// The service of this name, if there is one now.
pub fn check_service(name: &str) -> Result<Option<Binder>> {
    Ok(binder::check_service(name))
}

/// Waits until a service of this name is registered.
pub fn wait_for_service(name: &str) -> Result<Binder> {
    let denied = || Error::new(ErrorKind::Security, format!("servicemanager withholds {name}"));
    binder::wait_for_service(name).ok_or_else(denied)
}

/// Fails: the NDK has no call that lists services.
pub fn list_services() -> Result<Vec<String>> {
    Err(Error::new(ErrorKind::Unsupported, "on Android, `service list` lists the services"))
}

/// Whether the object's process exists. One that is frozen, or whose buffer is full, does.
pub fn is_alive(binder: &Binder) -> bool {
    binder.clone().ping_binder() != Err(StatusCode::DEAD_OBJECT)
}

/// Takes `binder` to be of the interface `I`.
pub fn cast<I: FromIBinder + ?Sized>(binder: Binder) -> Result<Strong<I>> {
    I::try_from(binder).map_err(from_code)
}

/// Has a service write its dump to `out`, and waits until it has.
pub fn dump(service: &Binder, out: OwnedFd, args: &[String]) -> Result<()> {
    let args: Vec<&str> = args.iter().map(String::as_str).collect();
    service.clone().dump(&out, &args).map_err(from_code)
}

/// Watches the process behind a Binder object, until dropped.
pub struct DeathLink {
    /// A notice comes only while the object is referred to.
    _binder: Binder,
    /// Dropping it unlinks it.
    _recipient: DeathRecipient,
}

impl DeathLink {
    /// Calls `died` when the process ends. Fails if it is known to have, or is this process.
    pub fn new(mut binder: Binder, died: impl Fn() + Send + Sync + 'static) -> Result<Self> {
        if !binder.is_remote() {
            return Err(Error::illegal_argument("the object is in this process"));
        }
        let mut recipient = DeathRecipient::new(died);
        binder.link_to_death(&mut recipient).map_err(from_code)?;
        Ok(Self { _binder: binder, _recipient: recipient })
    }
}

/// The exception that tells a caller of `error`.
pub fn to_status(error: Error) -> Status {
    let (exception, message) = errors::to_exception(&error);
    let code = match exception {
        Exception::Security => ExceptionCode::SECURITY,
        Exception::IllegalArgument => ExceptionCode::ILLEGAL_ARGUMENT,
        Exception::Unsupported => ExceptionCode::UNSUPPORTED_OPERATION,
        Exception::IllegalState => ExceptionCode::ILLEGAL_STATE,
        Exception::Specific(code) => {
            return Status::new_service_specific_error_str(code, Some(message));
        }
    };
    Status::new_exception_str(code, Some(message))
}

/// The error behind a failed call. The NDK gives the message only within a description.
pub fn from_status(status: Status) -> Error {
    let exception = match status.exception_code() {
        ExceptionCode::TRANSACTION_FAILED => return from_code(status.transaction_error()),
        ExceptionCode::SECURITY => Exception::Security,
        ExceptionCode::ILLEGAL_ARGUMENT | ExceptionCode::NULL_POINTER => Exception::IllegalArgument,
        ExceptionCode::UNSUPPORTED_OPERATION => Exception::Unsupported,
        ExceptionCode::SERVICE_SPECIFIC => Exception::Specific(status.service_specific_error()),
        _ => Exception::IllegalState,
    };
    errors::from_exception(exception, status.get_description())
}

/// What is left of `error` in the reply to a dump, which has no room for a message.
#[doc(hidden)]
pub fn to_status_code(error: Error) -> StatusCode {
    match error.kind {
        ErrorKind::Security => StatusCode::PERMISSION_DENIED,
        ErrorKind::IllegalArgument => StatusCode::BAD_VALUE,
        ErrorKind::LimitExceeded => StatusCode::WOULD_BLOCK,
        _ => StatusCode::INVALID_OPERATION,
    }
}

fn from_code(code: StatusCode) -> Error {
    Error::from(match code {
        StatusCode::DEAD_OBJECT => Fault::DeadObject,
        StatusCode::FAILED_TRANSACTION => Fault::FailedTransaction,
        StatusCode::UNKNOWN_TRANSACTION => Fault::UnknownTransaction,
        StatusCode::PERMISSION_DENIED => Fault::PermissionDenied,
        StatusCode::BAD_VALUE => Fault::BadValue,
        StatusCode::BAD_TYPE => Fault::BadType,
        StatusCode::WOULD_BLOCK => Fault::WouldBlock,
        other => Fault::Other(format!("{other:?}")),
    })
}
