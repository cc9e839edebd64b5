//! The deadlines that are set.

use std::time::Duration;

use amsd_model::{ActivityId, ProcessId, ServiceId, Uid, WaitId};
use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize)]
pub struct Deadline {
    pub timer: Timer,
    pub began: Duration,
    pub due: Duration,
}

/// What is waited for.
#[derive(Clone, Serialize, Deserialize)]
pub enum Timer {
    Attach(ProcessId),
    ExitStatus(ProcessId),
    OomAdjUpdate(ProcessId),
    Freeze(ProcessId),
    RestartPersistent(Uid),
    UidIdle(Uid),
    PressureEnds,
    ActivityReport(ActivityId),
    Key(ActivityId),
    HomeRetry,
    ServiceCallback(ProcessId),
    StartForeground(ServiceId),
    RestartService(ServiceId),
    Receiver(ProcessId),
    PublishProviders(ProcessId),
    ProviderRequest(WaitId),
}
