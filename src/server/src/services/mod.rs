//! The Binder services. Each is a type that holds the [`System`](crate::system::System).

mod activity;
mod calls;
mod dump;
mod package;
mod permission;
pub(crate) mod stats;
mod window;

pub(crate) use self::activity::ActivityService;
pub(crate) use self::package::{Installer, PackageService};
pub(crate) use self::permission::PermissionService;
pub(crate) use self::window::WindowService;
