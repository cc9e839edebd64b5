//! A Binder object as the model sees it: something to keep and hand on, never to call.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{BindingId, ProcessId, ProviderId};

/// What a process published a Binder object as.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Publication {
    /// The answer of a service to a bind.
    Service(BindingId),
    /// A content provider.
    Provider(ProviderId),
}

/// A reference to a Binder object, released when the last clone is dropped.
///
/// The object cannot be saved, so the core [names](Self::published_by) each handle that it keeps.
/// A server that takes over gets the object of that name from its owner again. For that reason a
/// handle leaves the server only inside a [`Message`](crate::protocol::Message), which can wait.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct BinderHandle {
    name: Option<(ProcessId, Publication)>,
    #[serde(skip)]
    object: Option<Arc<dyn Any + Send + Sync>>,
}

impl BinderHandle {
    /// Wraps an object of the Binder library.
    pub fn new(object: impl Any + Send + Sync) -> Self {
        Self { name: None, object: Some(Arc::new(object)) }
    }

    /// The same object, named after who published it and as what.
    pub fn published_by(self, owner: ProcessId, publication: Publication) -> Self {
        Self { name: Some((owner, publication)), ..self }
    }

    /// The object, if it is present and a `T`.
    pub fn object<T: Any>(&self) -> Option<&T> {
        self.object.as_deref()?.downcast_ref()
    }

    /// The name of the object, if it was lost with an earlier server.
    pub fn missing(&self) -> Option<(ProcessId, Publication)> {
        if self.object.is_some() {
            return None;
        }
        self.name
    }
}

impl PartialEq for BinderHandle {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl fmt::Debug for BinderHandle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("BinderHandle").field(&self.name).finish()
    }
}
