//! The commands that are typed on the developer's machine.
//!
//! A system runs either on this kernel (`local`) or in a QEMU guest (`guest`). A guest has the
//! driver, so starting a system in one means booting it and running `amsd start` in its shell.
//!
//! - `commands`: `amsd setup`, `start`, `shell`, `status` and the rest.
//! - `adb`: the stand-in for Android's `adb`.
//! - `setup`: gets the packages, servicemanager and kernel that the host lacks.
//! - `guest`: boots and stops a guest, and carries its shell.
//! - `health`: asks a system whether it works.
//! - `target`: the running system, whichever kind it is.

pub mod adb;
pub mod commands;
mod driver;
mod guest;
mod health;
mod local;
mod program;
mod setup;
mod target;
