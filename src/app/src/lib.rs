//! The SDK: component traits for apps, and [`ActivityManager`] for tools and tests.
//!
//! An app implements [`Activity`], [`Service`], [`BroadcastReceiver`] or [`ContentProvider`] for
//! each class in its manifest, lists them in an [`App`], and hands that to [`main!`]. The model's
//! types, such as [`Intent`] and [`Bundle`], are all re-exported here.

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
mod looper;
mod manager;
mod package_manager;
mod pending_intent;
mod service;
mod sync;
mod window_manager;

pub use amsd_model::protocol::*;
pub use amsd_model::*;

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
    pub use amsd_ipc::backend::{
        caller, cast, from_status, to_status, BinderResult, Interface, Strong,
    };
    pub use amsd_ipc::{new_binder, Binder, DeathLink};
}

/// How many bytes of a component's dump are sent.
const MAX_DUMP: usize = 64 * 1024;

/// Logs the failure of a call whose caller can do nothing about it.
fn log_failure<T>(result: Result<T>) {
    if let Err(error) = result {
        log::warn!(target: "ActivityThread", "{error}");
    }
}
