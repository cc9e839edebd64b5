//! Calls and messages about activities.

use serde::{Deserialize, Serialize};

/// What the server tells a process about activities.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum ActivityMessage {}
