//! How a simulated app runs its broadcasts.

use amsd_model::protocol::{BroadcastMessage, Caller};

use super::Sim;

#[derive(Default)]
pub struct SimBroadcasts {}

impl Sim {
    pub(super) fn answer_broadcast(&mut self, _caller: Caller, message: BroadcastMessage) {
        drop(message);
    }
}
