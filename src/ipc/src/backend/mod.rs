//! The Binder library: rsbinder under Cargo, AOSP's `binder` under Soong.
//!
//! Both files offer the same items, and nothing else in the project names either library.

#[cfg(soong)]
mod android;
mod errors;
#[cfg(not(soong))]
mod linux;
#[cfg(not(soong))]
mod linux_guard;

#[cfg(soong)]
pub use android::*;
#[cfg(not(soong))]
pub use {linux::*, linux_guard::guard};
