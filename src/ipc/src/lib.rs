//! The one crate that knows which Binder library is in use.
//!
//! Above it, everything speaks the model's types. [`Wire`] says how each travels, and the call
//! tables in [`areas`] say which calls there are. Proxies and stubs are generated from the tables.

mod activity_manager;
mod application_thread;
pub mod areas;
pub mod backend;
mod content_provider;
mod dumpable;
mod interface;
mod package_manager;
mod permission_controller;
mod uid_observer;
mod window_manager;
mod wire;
mod wire_macros;

#[doc(hidden)]
pub use amsd_aidl::aidl;

pub use crate::activity_manager::{ActivityManagerProxy, ActivityManagerService};
pub use crate::application_thread::{ApplicationThread, Inbox};
pub use crate::backend::{Binder, DeathLink};
pub use crate::content_provider::{ContentProviderProxy, ContentProviderService, Table};
pub use crate::dumpable::{dump_service, Dump};
pub use crate::package_manager::{PackageManagerProxy, PackageManagerService};
pub use crate::permission_controller::{PermissionControllerProxy, PermissionControllerService};
pub use crate::uid_observer::{UidObserverProxy, UidObserverService};
pub use crate::window_manager::{WindowManagerProxy, WindowManagerService};
pub use crate::wire::{Nullable, Wire};

/// Every type that a call table may name.
pub mod call_types {
    pub use std::os::fd::OwnedFd;
    pub use std::time::Duration;

    pub use amsd_model::protocol::*;
    pub use amsd_model::*;

    pub use crate::areas::attach::PublishedBinder;
    pub use crate::{ApplicationThread, UidObserverProxy, WindowManagerProxy};
}
