//! Calls and messages about broadcasts.

use serde::{Deserialize, Serialize};

/// What the server tells a process about broadcasts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum BroadcastMessage {}
