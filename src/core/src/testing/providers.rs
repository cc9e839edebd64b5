//! How a simulated app runs its providers.

use amsd_model::protocol::{Caller, ProviderMessage};

use super::Sim;

#[derive(Default)]
pub struct SimProviders {}

impl Sim {
    pub(super) fn answer_provider(&mut self, _caller: Caller, message: ProviderMessage) {
        drop(message);
    }
}
