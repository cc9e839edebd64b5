//! Permissions on single URIs, which travel with intents.

use serde::{Deserialize, Serialize};

use crate::processes::PackageStop;
use crate::Core;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct UriGrants {}

/// The hooks that the rest of the core calls.
impl Core {
    /// Called before the package's processes are killed.
    pub(crate) fn uri_grants_on_package_stop(&mut self, _package: &str, _why: PackageStop) {}

    pub(crate) fn check_uri_grants(&self) -> Result<(), String> {
        Ok(())
    }
}
