//! The SDK: component traits for apps, and [`ActivityManager`] for tools and tests.
//!
//! An app implements [`Activity`], [`Service`], [`BroadcastReceiver`] or [`ContentProvider`] for
//! each class in its manifest, lists them in an [`App`], and passes that to [`main!`]. Each callback
//! gets a [`Context`], through which it calls the system.
//!
//! ```
//! use amsd_app::{Activity, ActivityContext, App};
//!
//! struct Main;
//!
//! impl Activity for Main {
//!     fn on_resume(&mut self, cx: &ActivityContext) {
//!         println!("Hello from {}", cx.package_name());
//!     }
//! }
//!
//! amsd_app::main!(App::new().activity(".Main", || Main));
//! # fn main() {}
//! ```
//!
//! # Errors
//!
//! Match on an [`Error`]'s [`kind`](Error::kind); its message is for people. Besides the errors that
//! a method lists, any call to the system can fail with these:
//!
//! | kind | when |
//! |---|---|
//! | [`Security`](ErrorKind::Security) | The caller lacks a permission, or is an isolated process. |
//! | [`LimitExceeded`](ErrorKind::LimitExceeded) | The call would pass a limit of the configuration, or the server stayed busy. |
//! | [`TooLarge`](ErrorKind::TooLarge) | An intent or a bundle is larger than `limit.parcel_bytes`. |
//! | [`DeadObject`](ErrorKind::DeadObject) | The system has stopped, or the server died during a call that is unsafe to repeat. |
//! | [`Transport`](ErrorKind::Transport) | The Binder driver refused the call, as when the server's buffer is full. |
//! | [`Unsupported`](ErrorKind::Unsupported) | The server is older than this SDK, and lacks the call. |
//!
//! # Compatibility
//!
//! An app keeps working on later servers without being rebuilt. It tells the server which
//! [`ProtocolVersion`] it understands, and is sent no callback that is newer.

#![warn(clippy::missing_errors_doc)]

mod activity;
mod activity_thread;
mod app;
mod broadcast;
#[doc(hidden)]
pub mod builtin;
mod calls;
mod connection;
pub mod content;
mod context;
mod crash;
mod instrumentation;
mod list_slices;
mod looper;
mod manager;
mod package_manager;
mod pending_intent;
mod service;
mod sync;
mod window_manager;

pub use amsd_model::protocol::{
    bind_flags, keys, notify, pending_flags, receiver_flags, start_flags, trim, uid_events,
    ActivityResult, ActivityType, BroadcastRequest, BroadcastResult, Caller, DebugOptions,
    EnabledState, ExitInfo, ExitReason, ExitSubreason, InstallOptions, LaunchState, PackageSummary,
    PendingIntentInfo, PendingIntentKind, PermissionSummary, ProcessChange, ProcessEvent,
    ProcessState, ProtocolVersion, ResolveInfo, RunningProcess, RunningService, StackInfo,
    StartCode, StartMode, StartRequest, StartResult, TaskInfo, Transition, UidEvent, UidWatch,
    WaitResult, WindowEvent, HOME_STACK, RESULT_CANCELED, RESULT_OK,
};
// The messages and arguments of the raw protocol. They were released, so they stay, but hidden.
#[doc(hidden)]
pub use amsd_model::protocol::{
    self, activities, broadcasts, observers, packages, pending_intents, process_state, processes,
    providers, services, window, ActivityMessage, BindApplication, BindRequest, BroadcastDelivery,
    BroadcastMessage, CrashInfo, InstrumentationStart, LaunchActivity, Message,
    PendingIntentRequest, ProcessMessage, ProviderMessage, ProviderStart, ReceiverTarget,
    ServiceMessage, Transaction,
};
// The server's own types, likewise. This `Query` is the filter's; apps want `content::Query`.
#[doc(hidden)]
pub use amsd_model::{
    config, filter, package, text, ActivityInfo, BinderHandle, BindingId, BroadcastId, Code,
    ComponentInfo, ConnectionId, DeliveryId, Dice, DocumentLaunchMode, FilterKey, LaunchMode,
    ObserverId, PackageInfo, PathPermission, PermissionInfo, ProcessId, ProviderInfo, Publication,
    Query, ReceiverId, ReceiverInfo, ServiceInfo, WaitId,
};
pub use amsd_model::{
    configuration, intent, permission, uri, ActivityId, Authority, BadComponentName, Bundle,
    ComponentKind, ComponentName, Configuration, Error, ErrorKind, Id, InstrumentationInfo, Intent,
    IntentFilter, Match, Mismatch, Orientation, Pattern, PatternKind, PendingIntentToken, Pid,
    ProtectionLevel, ProviderId, Result, Selector, ServiceId, StackId, TaskId, Uid, Uri, Value,
    SYSTEM_UID,
};

pub use crate::activity::{Activity, ActivityContext, Stage};
#[doc(hidden)]
pub use crate::activity_thread::run_app;
pub use crate::app::{App, Application, ANY_CLASS};
pub use crate::broadcast::{Broadcast, BroadcastReceiver};
pub use crate::calls::Calls;
pub use crate::connection::{Pending, Registration};
pub use crate::content::{ContentProvider, ContentResolver, ProviderClient, ProviderContext};
pub use crate::context::Context;
pub use crate::instrumentation::{Instrumentation, InstrumentationContext};
pub use crate::looper::Posted;
pub use crate::manager::ActivityManager;
pub use crate::package_manager::PackageManager;
pub use crate::pending_intent::PendingIntent;
pub use crate::service::{Service, ServiceConnection, ServiceContext, ServiceEvent, StartCommand};

/// What an app needs to serve and to call AIDL interfaces of its own, with either Binder library.
pub mod binder {
    use amsd_ipc::backend::{self, Status};
    pub use amsd_ipc::backend::{caller, cast, to_status, BinderResult, Interface, Strong};
    pub use amsd_ipc::{new_binder, Binder, DeathLink};

    /// The error behind a failed call of an AIDL method.
    pub fn from_status(status: Status) -> crate::Error {
        crate::connection::busy_as_limit(backend::from_status(status))
    }
}

/// How many bytes of a component's dump are sent.
const MAX_DUMP: usize = 64 * 1024;

/// Logs the failure of a call whose caller can do nothing about it.
fn log_failure<T>(result: Result<T>) {
    if let Err(error) = result {
        log::warn!(target: "ActivityThread", "{error}");
    }
}
