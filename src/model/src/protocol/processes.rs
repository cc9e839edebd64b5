//! Messages about a process as a whole.

use serde::{Deserialize, Serialize};

use crate::{Configuration, WaitId};

/// What the server tells a process about itself.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum ProcessMessage {
    /// The first message of an app process.
    BindApplication(BindApplication),
    /// Answers `wait_for_idle`.
    Idle(WaitId),
}

/// Tells a new process what it is. It creates its Application.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct BindApplication {
    /// The package that the process was started for.
    pub package: String,
    /// The name of the process.
    pub process_name: String,
    /// The Application class, if the manifest names one.
    pub application_class: Option<String>,
    /// The package's target SDK.
    pub target_sdk: u32,
    /// The device configuration.
    pub configuration: Configuration,
}
