//! Broadcasts and their receivers.

use serde::{Deserialize, Serialize};

use crate::processes::PackageStop;
use crate::Core;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Broadcasts {}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum BroadcastTimer {}

/// The hooks that the rest of the core calls.
impl Core {
    pub(crate) fn broadcasts_on_attach(&mut self, _process: amsd_model::ProcessId) {}

    /// The record of the process is gone already.
    pub(crate) fn broadcasts_on_death(
        &mut self,
        _process: amsd_model::ProcessId,
        _death: &crate::processes::Death,
    ) {
    }

    pub(crate) fn on_broadcast_timer(
        &mut self,
        timer: BroadcastTimer,
        _began: std::time::Duration,
    ) {
        match timer {}
    }

    pub(crate) fn broadcasts_idle(&self) -> bool {
        true
    }

    /// Called before the package's processes are killed.
    pub(crate) fn broadcasts_on_package_stop(&mut self, _package: &str, _why: PackageStop) {}

    pub(crate) fn check_broadcasts(&self) -> Result<(), String> {
        Ok(())
    }

    /// Runs at the end of every step, so it must cost nothing when nothing changed.
    pub(crate) fn settle_broadcasts(&mut self) {}

    pub(crate) fn send_boot_completed(&mut self) {}

    /// Sends a broadcast from the system, such as PACKAGE_ADDED.
    pub(crate) fn send_system_broadcast(&mut self, _intent: amsd_model::Intent) {}
}
