//! What process observers and uid observers ask for, and what they are told.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::ProcessState;
use crate::{Pid, Uid};

/// What a process observer is told.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ProcessEvent {
    /// The name of the process.
    pub name: String,
    /// Its pid.
    pub pid: Pid,
    /// Its uid.
    pub uid: Uid,
    /// What has happened to it.
    pub change: ProcessChange,
}

/// What can happen to an observed process.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ProcessChange {
    /// It has attached.
    Started,
    /// It has come to have, or no longer has, an activity that is not stopped.
    ForegroundActivities(bool),
    /// It has come to have, or no longer has, a foreground service.
    ForegroundServices(bool),
    /// It has ended.
    Died,
}

/// What a uid observer is told: the methods of Android's IUidObserver.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs)] // The comment of a variant covers its fields.
pub enum UidEvent {
    /// The uid's last process has ended.
    Gone(Uid),
    /// The uid has left the background.
    Active(Uid),
    /// The uid has been in the background for a while.
    Idle(Uid),
    /// The best state of the uid's processes has changed. `sequence` grows with each change.
    State { uid: Uid, state: ProcessState, sequence: u64 },
    /// The lowest oom_score_adj of the uid's processes has changed.
    Adj { uid: Uid, adj: i32 },
}

/// Which events a uid observer wants.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct UidWatch {
    /// Bits from [`uid_events`].
    pub events: u32,
    /// If set, a change of state is told only when it crosses this state's number.
    pub cutpoint: Option<i32>,
    /// If set, the only uids to tell of.
    pub uids: Option<BTreeSet<Uid>>,
}

/// The bits of [`UidWatch::events`]. The numbers are Android's.
pub mod uid_events {
    /// [`UidEvent::State`](super::UidEvent::State).
    pub const STATE: u32 = 1;
    /// [`UidEvent::Gone`](super::UidEvent::Gone).
    pub const GONE: u32 = 2;
    /// [`UidEvent::Idle`](super::UidEvent::Idle).
    pub const IDLE: u32 = 4;
    /// [`UidEvent::Active`](super::UidEvent::Active).
    pub const ACTIVE: u32 = 8;
    /// [`UidEvent::Adj`](super::UidEvent::Adj).
    pub const ADJ: u32 = 64;
}
