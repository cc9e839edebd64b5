//! Intents that another app may send as their creator.

use serde::{Deserialize, Serialize};

use crate::processes::PackageStop;
use crate::Core;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct PendingIntents {}

/// The hooks that the rest of the core calls.
impl Core {
    /// Called before the package's processes are killed.
    pub(crate) fn pending_intents_on_package_stop(&mut self, _package: &str, _why: PackageStop) {}

    pub(crate) fn check_pending_intents(&self) -> Result<(), String> {
        Ok(())
    }
}
