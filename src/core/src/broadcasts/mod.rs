//! Broadcasts and their receivers.
//!
//! Each process has a queue, and works on one broadcast at a time. A normal broadcast enters the
//! queues of all its recipients at once, and an ordered one enters each only when its turn has
//! come. So nothing in a queue waits for another process, and a slow receiver holds up only its own
//! process and the ordered broadcast that it is handling.

mod check;
mod controller;
mod dump;
pub(crate) mod handover;
mod history;
mod process_queue;
mod protected;
mod queue;
mod receivers;
mod record;
mod skip_policy;
mod sticky;
#[cfg(test)]
mod tests;

pub(crate) use self::check::{charges, check};
pub(crate) use self::controller::BroadcastController;
pub(crate) use self::dump::dump;
