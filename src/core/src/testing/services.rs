//! How a simulated app runs its services.

use amsd_model::protocol::{Caller, ServiceMessage};

use super::Sim;

#[derive(Default)]
pub struct SimServices {}

impl Sim {
    pub(super) fn answer_service(&mut self, _caller: Caller, message: ServiceMessage) {
        drop(message);
    }
}
