//! Typed ids of the server's records. None is ever reused, so a late message cannot reach the wrong record.

use serde::{Deserialize, Serialize};

/// A Linux user id.
pub type Uid = u32;
/// A Linux process id.
pub type Pid = i32;

/// The uid of the server, which holds every permission.
pub const SYSTEM_UID: Uid = 0;

/// What all ids have in common: they are a `long` on the wire, counted from 1.
pub trait Id: Copy + From<u64> + Into<u64> {}

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident,)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(Serialize, Deserialize)]
        pub struct $name(pub u64);

        impl Id for $name {}

        impl From<u64> for $name {
            fn from(id: u64) -> Self {
                Self(id)
            }
        }

        impl From<$name> for u64 {
            fn from(id: $name) -> u64 {
                id.0
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                self.0.fmt(f)
            }
        }
    )*};
}

ids! {
    /// One run of a process. It is also the start sequence number that the process attaches with.
    ProcessId,

    /// An activity's token.
    ActivityId,
    /// A task.
    TaskId,
    /// A stack of tasks. The home stack is 0.
    StackId,

    /// A service's token.
    ServiceId,
    /// One intent that a service is bound with, and so one Binder object that it publishes.
    BindingId,
    /// One client's connection to a service.
    ConnectionId,

    /// A receiver registered at run time.
    ReceiverId,
    /// A broadcast.
    BroadcastId,
    /// One broadcast at one receiver, which the server waits for.
    DeliveryId,

    /// A content provider in one process.
    ProviderId,
    /// A content observer.
    ObserverId,

    /// Chosen by a caller for a call that is answered later, and repeated in the answer.
    WaitId,
}
