//! Versions of the protocol between the server and a process.
//!
//! A process cannot read a transaction that holds a message which it does not know, and would lose
//! the other messages in it too. So it says at attach which version it understands, and the server
//! sends it nothing newer.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{
    ActivityMessage, BroadcastMessage, Message, ProcessChange, ProcessMessage, ProviderMessage,
    ReceiverTarget, ServiceMessage, UidEvent,
};

/// A version of the protocol. Each has all the messages of the versions before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct ProtocolVersion(pub u32);

impl ProtocolVersion {
    /// The first release, and the version of any process that does not name one.
    pub const V1: Self = Self(1);
    /// Adds `Service.dump`.
    pub const V2: Self = Self(2);
    /// The newest version that this build understands.
    pub const CURRENT: Self = Self::V2;
}

impl fmt::Display for ProtocolVersion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Message {
    /// The first version of the protocol that has this message.
    // These matches have no wildcard, so that a new message does not compile without a version.
    pub fn since(&self) -> ProtocolVersion {
        match self {
            Message::Process(message) => process_since(message),
            Message::Activity(message) => activity_since(message),
            Message::Service(message) => service_since(message),
            Message::Broadcast(message) => broadcast_since(message),
            Message::Provider(message) => provider_since(message),
        }
    }
}

fn process_since(message: &ProcessMessage) -> ProtocolVersion {
    match message {
        ProcessMessage::BindApplication(_)
        | ProcessMessage::Idle(_)
        | ProcessMessage::TrimMemory(_)
        | ProcessMessage::LowMemory
        | ProcessMessage::InstrumentationStatus { .. }
        | ProcessMessage::InstrumentationFinished { .. } => ProtocolVersion::V1,
        ProcessMessage::ProcessObserved { event, .. } => match event.change {
            ProcessChange::Started
            | ProcessChange::ForegroundActivities(_)
            | ProcessChange::ForegroundServices(_)
            | ProcessChange::Died => ProtocolVersion::V1,
        },
        ProcessMessage::UidObserved { event, .. } => match event {
            UidEvent::Gone(_)
            | UidEvent::Active(_)
            | UidEvent::Idle(_)
            | UidEvent::State { .. }
            | UidEvent::Adj { .. } => ProtocolVersion::V1,
        },
    }
}

fn activity_since(message: &ActivityMessage) -> ProtocolVersion {
    match message {
        ActivityMessage::Launch(_)
        | ActivityMessage::Relaunch { .. }
        | ActivityMessage::Start(_)
        | ActivityMessage::Resume { .. }
        | ActivityMessage::Pause { .. }
        | ActivityMessage::Stop { .. }
        | ActivityMessage::Destroy { .. }
        | ActivityMessage::NewIntent { .. }
        | ActivityMessage::Result { .. }
        | ActivityMessage::ConfigurationChanged { .. }
        | ActivityMessage::Key { .. }
        | ActivityMessage::Dump { .. }
        | ActivityMessage::StartFinished { .. } => ProtocolVersion::V1,
    }
}

fn service_since(message: &ServiceMessage) -> ProtocolVersion {
    match message {
        ServiceMessage::Create { .. }
        | ServiceMessage::Start { .. }
        | ServiceMessage::TaskRemoved { .. }
        | ServiceMessage::Bind { .. }
        | ServiceMessage::Rebind { .. }
        | ServiceMessage::Unbind { .. }
        | ServiceMessage::Destroy(_)
        | ServiceMessage::Connected { .. }
        | ServiceMessage::NullBinding { .. }
        | ServiceMessage::Disconnected { .. }
        | ServiceMessage::BindingDied { .. } => ProtocolVersion::V1,
        ServiceMessage::Dump { .. } => ProtocolVersion::V2,
    }
}

fn broadcast_since(message: &BroadcastMessage) -> ProtocolVersion {
    match message {
        BroadcastMessage::Receive(delivery) => match delivery.target {
            ReceiverTarget::Registered(_) | ReceiverTarget::Manifest(_) => ProtocolVersion::V1,
        },
        BroadcastMessage::Finished { .. } => ProtocolVersion::V1,
    }
}

fn provider_since(message: &ProviderMessage) -> ProtocolVersion {
    match message {
        ProviderMessage::Install(_)
        | ProviderMessage::GetType { .. }
        | ProviderMessage::OpenFile { .. }
        | ProviderMessage::Acquired { .. }
        | ProviderMessage::Unavailable { .. }
        | ProviderMessage::Republished { .. }
        | ProviderMessage::Died(_)
        | ProviderMessage::MimeType { .. }
        | ProviderMessage::Change { .. } => ProtocolVersion::V1,
    }
}
