//! Freezes a process's Binder, and then its cgroup. In that order, no caller is left waiting.

use std::path::Path;

use amsd_core::Event;
use amsd_model::ProcessId;
use amsd_sys::binder::Driver;
use amsd_sys::cgroup::Cgroup;

use super::process::ProcessHandles;
use crate::parts::log_tags::TAG;

/// Holds the driver, if that can freeze.
pub(super) struct Freezer(Option<Driver>);

fn set_frozen(cgroup: &Cgroup, frozen: bool) -> std::io::Result<()> {
    cgroup.set("cgroup.freeze", if frozen { "1" } else { "0" })
}

impl Freezer {
    pub fn new(device: &Path) -> Self {
        // Thawing ourselves changes nothing, and fails where the request is unknown.
        let can_freeze =
            |driver: &Driver| driver.set_frozen(std::process::id() as i32, false).is_ok();
        Self(Driver::open(device).ok().filter(can_freeze))
    }

    pub fn freeze(&self, id: ProcessId, process: &ProcessHandles) -> Option<Event> {
        let (Some(driver), Some(cgroup)) = (&self.0, &process.cgroup) else {
            let missing = if self.0.is_none() { "Binder freezer" } else { "cgroup v2" };
            log::warn!(target: TAG, "Cached apps are not frozen: this kernel has no {missing}");
            return Some(Event::FreezerUnavailable);
        };
        if !process.is_alive() {
            return None;
        }
        let frozen = driver.set_frozen(process.pid, true).is_ok()
            && set_frozen(cgroup, true).is_ok()
            // It may have begun a call of its own between the two.
            && driver.frozen_status(process.pid).is_ok_and(|status| !status.busy);
        if frozen {
            return None;
        }
        self.thaw(id, process);
        Some(Event::FreezeFailed(id))
    }

    pub fn thaw(&self, id: ProcessId, process: &ProcessHandles) -> Option<Event> {
        let (driver, cgroup) = (self.0.as_ref()?, process.cgroup.as_ref()?);
        if !process.is_alive() {
            return None;
        }
        // Read first, because thawing resets it.
        let status = driver.frozen_status(process.pid);
        let _ = driver.set_frozen(process.pid, false);
        let _ = set_frozen(cgroup, false);
        if status.is_ok_and(|status| status.refused_call) {
            return Some(Event::CalledWhileFrozen(id));
        }
        None
    }
}
