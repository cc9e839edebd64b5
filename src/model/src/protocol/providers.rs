//! Calls and messages about providers.

use serde::{Deserialize, Serialize};

/// What the server tells a process about providers.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum ProviderMessage {}

impl ProviderMessage {
    /// The Binder object that the message hands over, if any.
    pub fn binder_mut(&mut self) -> Option<&mut crate::BinderHandle> {
        match *self {}
    }
}
