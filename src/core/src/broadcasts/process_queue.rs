//! The broadcasts that wait for one process, and the one that it is running.

use std::collections::VecDeque;

use amsd_model::{BroadcastId, DeliveryId, ProcessId};
use serde::{Deserialize, Serialize};

use super::record::{QueueKey, Receiver};

/// One broadcast for one receiver.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Item {
    pub broadcast: BroadcastId,
    pub receiver: Receiver,
}

/// The item that a process is running, or is being started for.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct ActiveItem {
    pub queue: QueueKey,
    pub item: Item,
    pub urgent: bool,
    /// What the receiver finishes with. There is none while the process is starting.
    pub delivery: Option<DeliveryId>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct BroadcastProcessQueue {
    /// Foreground broadcasts, which go before the others.
    pub urgent: VecDeque<Item>,
    pub normal: VecDeque<Item>,
    /// The process that has an [`ActiveItem`] of this queue.
    pub busy: Option<ProcessId>,
}

impl BroadcastProcessQueue {
    pub fn items_mut(&mut self, urgent: bool) -> &mut VecDeque<Item> {
        if urgent {
            &mut self.urgent
        } else {
            &mut self.normal
        }
    }

    /// Moves the items that `unwanted` picks to `removed`.
    pub fn remove_where(&mut self, unwanted: impl Fn(&Item) -> bool, removed: &mut Vec<Item>) {
        for items in [&mut self.urgent, &mut self.normal] {
            for item in std::mem::take(items) {
                if unwanted(&item) {
                    removed.push(item);
                } else {
                    items.push_back(item);
                }
            }
        }
    }
}
