//! Calls and messages about services.

use serde::{Deserialize, Serialize};

/// What the server tells a process about services.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum ServiceMessage {}

impl ServiceMessage {
    /// The Binder object that the message hands over, if any.
    pub fn binder_mut(&mut self) -> Option<&mut crate::BinderHandle> {
        match *self {}
    }
}
