//! Hands out ids.

use amsd_model::Id;
use serde::{Deserialize, Serialize};

/// Counts the ids of one type from 1, and never gives one twice.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct IdSource<T>(T);

impl<T: Id> IdSource<T> {
    pub fn next(&mut self) -> T {
        self.0 = T::from(self.0.into() + 1);
        self.0
    }

    /// The id that was handed out last.
    pub fn last(&self) -> T {
        self.0
    }

    /// Counts `id`, which an earlier server handed out, as used.
    pub fn skip_past(&mut self, id: T) {
        self.0 = T::from(self.0.into().max(id.into()));
    }
}
