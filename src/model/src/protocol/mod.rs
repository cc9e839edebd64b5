//! What apps and the server say to each other, free of any Binder type.

pub mod activities;
pub mod broadcasts;
pub mod observers;
pub mod packages;
pub mod pending_intents;
pub mod process_state;
pub mod processes;
pub mod providers;
pub mod services;
mod version;
pub mod window;

use serde::{Deserialize, Serialize};

pub use self::activities::*;
pub use self::broadcasts::*;
pub use self::observers::*;
pub use self::packages::*;
pub use self::pending_intents::*;
pub use self::process_state::*;
pub use self::processes::*;
pub use self::providers::*;
pub use self::services::*;
pub use self::version::ProtocolVersion;
pub use self::window::*;
use crate::{BinderHandle, Pid, Uid, SYSTEM_UID};

/// Who makes a call, as the kernel tells it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Caller {
    /// The effective uid.
    pub uid: Uid,
    /// The process; 0 in a one-way call.
    pub pid: Pid,
    /// Whether the caller is an ordinary user in the configured shell group.
    pub shell: bool,
}

impl Caller {
    /// The system, acting by itself.
    pub const SYSTEM: Caller = Caller { uid: SYSTEM_UID, pid: 0, shell: false };

    /// Whether the caller is root or has the shell's rights.
    pub fn is_privileged(&self) -> bool {
        self.uid == SYSTEM_UID || self.shell
    }
}

/// One thing that the server tells a process.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Message {
    /// About the process as a whole.
    Process(ProcessMessage),
    /// About an activity.
    Activity(ActivityMessage),
    /// About a service or a connection to one.
    Service(ServiceMessage),
    /// About a broadcast.
    Broadcast(BroadcastMessage),
    /// About a content provider.
    Provider(ProviderMessage),
}

impl Message {
    /// The Binder object that the message hands over, if any.
    pub fn binder_mut(&mut self) -> Option<&mut BinderHandle> {
        match self {
            Message::Service(message) => message.binder_mut(),
            Message::Provider(message) => message.binder_mut(),
            Message::Process(_) | Message::Activity(_) | Message::Broadcast(_) => None,
        }
    }
}

macro_rules! areas {
    ($($variant:ident($type:ty),)*) => {$(
        impl From<$type> for Message {
            fn from(message: $type) -> Self {
                Message::$variant(message)
            }
        }
    )*};
}

areas! {
    Process(ProcessMessage),
    Activity(ActivityMessage),
    Service(ServiceMessage),
    Broadcast(BroadcastMessage),
    Provider(ProviderMessage),
}

/// The messages of one decision for one process, to be handled in order.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Transaction {
    /// How many messages the process was sent before these. A server that takes over may repeat some.
    pub sequence: u64,
    /// What to do.
    pub items: Vec<Message>,
}
