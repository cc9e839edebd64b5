//! Content providers, references to them and content observers.

use serde::{Deserialize, Serialize};

use crate::processes::PackageStop;
use crate::Core;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Providers {}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum ProviderTimer {}

/// The hooks that the rest of the core calls.
impl Core {
    pub(crate) fn providers_on_attach(&mut self, _process: amsd_model::ProcessId) {}

    /// The record of the process is gone already.
    pub(crate) fn providers_on_death(
        &mut self,
        _process: amsd_model::ProcessId,
        _death: &crate::processes::Death,
    ) {
    }

    pub(crate) fn on_provider_timer(&mut self, timer: ProviderTimer, _began: std::time::Duration) {
        match timer {}
    }

    pub(crate) fn providers_idle(&self) -> bool {
        true
    }

    /// Called before the package's processes are killed.
    pub(crate) fn providers_on_package_stop(&mut self, _package: &str, _why: PackageStop) {}

    pub(crate) fn check_providers(&self) -> Result<(), String> {
        Ok(())
    }
}
