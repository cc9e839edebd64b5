//! The host commands, and the guest that they boot where the host has no Binder driver.
//!
//! A system runs either on this kernel (`local`) or in a QEMU guest (`guest`). A guest has the
//! driver, so starting a system in one is booting it and typing `amsd start` in its shell.

pub mod commands;
mod driver;
mod guest;
mod local;
mod program;
mod setup;
mod shell;
mod target;

pub use setup::cache_dir;
