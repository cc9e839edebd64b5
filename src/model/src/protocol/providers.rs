//! Calls and messages about content providers. Their data never passes through the server.

use serde::{Deserialize, Serialize};

use crate::{BinderHandle, ComponentName, ObserverId, ProviderId, Uri, WaitId};

/// What the server tells a process about providers.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[allow(missing_docs)] // The comment of a variant covers its fields.
pub enum ProviderMessage {
    /// Create and publish a provider that was not in BindApplication.
    Install(ProviderStart),
    /// Call getType on a provider of this process, and answer with `report_provider_type`.
    GetType { request: WaitId, provider: ProviderId, uri: Uri },
    /// Call openFile for reading, and answer with `report_opened_file`. Access has been checked.
    OpenFile { request: WaitId, provider: ProviderId, uri: Uri },

    /// Answers `get_content_provider`. The process now holds a reference.
    Acquired { wait: WaitId, provider: ProviderId, binder: BinderHandle },
    /// Answers `get_content_provider`: the provider did not come up.
    Unavailable { wait: WaitId, cause: String },
    /// A provider of the system process has a new object, after a restart of the server.
    Republished { provider: ProviderId, binder: BinderHandle },
    /// A provider is gone, and the reference to it with it.
    Died(ProviderId),
    /// Answers `get_provider_mime_type`.
    MimeType { wait: WaitId, mime_type: Option<String> },
    /// For a content observer, with the flags of `notify_change`.
    Change { observer: ObserverId, uri: Uri, flags: u32 },
}

impl ProviderMessage {
    /// The Binder object that the message hands over, if any.
    pub fn binder_mut(&mut self) -> Option<&mut BinderHandle> {
        match self {
            Self::Acquired { binder, .. } | Self::Republished { binder, .. } => Some(binder),
            _ => None,
        }
    }
}

/// A provider to create.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ProviderStart {
    /// The token to publish it with.
    pub provider: ProviderId,
    /// Its class.
    pub name: ComponentName,
    /// The authorities that it answers for.
    pub authorities: Vec<String>,
}

/// The flags of `notify_change`. The numbers are Android's.
pub mod notify {
    /// Leave out observers of exactly this URI that also watch its descendants.
    pub const SKIP_NOTIFY_FOR_DESCENDANTS: u32 = 0x2;
    /// The change is an insert.
    pub const INSERT: u32 = 0x4;
    /// The change is an update.
    pub const UPDATE: u32 = 0x8;
    /// The change is a delete.
    pub const DELETE: u32 = 0x10;
}
