//! How a simulated app runs its activities.

use amsd_model::protocol::{ActivityMessage, Caller};

use super::Sim;

#[derive(Default)]
pub struct SimActivities {}

impl Sim {
    pub(super) fn answer_activity(&mut self, _caller: Caller, _message: ActivityMessage) {}
}
