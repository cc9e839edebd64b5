//! Started and bound services.
//!
//! [`ActiveServices`] brings services up and down. [`StartController`] and [`BindController`] take
//! the calls of apps to it. The `starts` and `bindings` modules work on a single record.

mod active_services;
mod bind_controller;
mod bindings;
mod check;
mod connections;
pub(crate) mod dump;
mod executing;
pub(crate) mod handover;
mod map;
mod record;
mod restart;
mod start_controller;
mod starts;
#[cfg(test)]
mod tests;

pub(crate) use self::active_services::ActiveServices;
pub(crate) use self::bind_controller::BindController;
pub(crate) use self::check::{charges, check};
pub(crate) use self::executing::Callback;
pub(crate) use self::start_controller::StartController;
