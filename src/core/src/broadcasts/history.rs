//! The latest broadcasts that finished, for the dump.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use amsd_model::{BroadcastId, Uid};
use serde::{Deserialize, Serialize};

use super::record::DeliveryStats;

const CAPACITY: usize = 50;

/// What is remembered of a finished broadcast.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Summary {
    pub id: BroadcastId,
    pub action: Arc<str>,
    pub sender: Uid,
    pub ordered: bool,
    pub took: Duration,
    pub stats: DeliveryStats,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct BroadcastHistory(VecDeque<Summary>);

impl BroadcastHistory {
    pub fn add(&mut self, summary: Summary) {
        if self.0.len() == CAPACITY {
            self.0.pop_front();
        }
        self.0.push_back(summary);
    }

    /// Oldest first.
    pub fn all(&self) -> impl DoubleEndedIterator<Item = &Summary> {
        self.0.iter()
    }
}
