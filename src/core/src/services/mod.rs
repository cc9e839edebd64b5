//! Started and bound services.

use serde::{Deserialize, Serialize};

use crate::processes::PackageStop;
use crate::Core;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Services {}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum ServiceTimer {}

/// The hooks that the rest of the core calls.
impl Core {
    pub(crate) fn services_on_attach(&mut self, _process: amsd_model::ProcessId) {}

    /// The record of the process is gone already.
    pub(crate) fn services_on_death(
        &mut self,
        _process: amsd_model::ProcessId,
        _death: &crate::processes::Death,
    ) {
    }

    pub(crate) fn on_service_timer(&mut self, timer: ServiceTimer, _began: std::time::Duration) {
        match timer {}
    }

    pub(crate) fn services_idle(&self) -> bool {
        true
    }

    /// Called before the package's processes are killed.
    pub(crate) fn services_on_package_stop(&mut self, _package: &str, _why: PackageStop) {}

    pub(crate) fn check_services(&self) -> Result<(), String> {
        Ok(())
    }
}
