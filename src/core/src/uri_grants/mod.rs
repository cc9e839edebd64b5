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

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct NeededGrants {}

impl NeededGrants {
    pub fn is_empty(&self) -> bool {
        true
    }
}

pub(crate) enum GrantOwner {
    Activity(amsd_model::ActivityId),
    ServiceStart(amsd_model::ServiceId, i32),
    Process(amsd_model::ProcessId),
}

impl Core {
    pub(crate) fn check_intent_grants(
        &self,
        _: amsd_model::protocol::Caller,
        _: &str,
        _: &amsd_model::Intent,
    ) -> amsd_model::Result<NeededGrants> {
        Ok(NeededGrants {})
    }

    pub(crate) fn grant_uris(&mut self, _: NeededGrants, _: GrantOwner) {}

    pub(crate) fn release_uri_grants(&mut self, _: GrantOwner) {}
}
