//! Installed packages, intent resolution and permissions.

use amsd_model::protocol::Caller;
use amsd_model::{Error, Result, Uid};
use serde::{Deserialize, Serialize};

use crate::Core;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Packages {}

impl Core {
    pub(crate) fn package_uid(&self, _package: &str) -> Option<Uid> {
        None
    }

    /// Refuses a caller that lacks `permission`, which it needs in order to do `what`.
    pub fn enforce_permission(&self, caller: Caller, permission: &str, what: &str) -> Result<()> {
        caller.is_privileged().then_some(()).ok_or_else(|| {
            Error::security(format!(
                "Permission Denial: {what} from pid={}, uid={} requires {permission}",
                caller.pid, caller.uid
            ))
        })
    }
}
