//! The calls about broadcasts.

use amsd_model::protocol::{BroadcastRequest, BroadcastResult, Caller};
use amsd_model::{DeliveryId, Intent, IntentFilter, ReceiverId, Result};

use super::Core;

impl Core {
    /// Sends a broadcast, without waiting for any receiver.
    pub fn broadcast_intent(&mut self, caller: Caller, request: BroadcastRequest) -> Result<()> {
        let result_to = self.base.processes.wait_address(caller, request.result_to)?;
        self.broadcasts.broadcast_intent(&mut self.base.context(), caller, request, result_to)
    }

    /// Forgets the sticky broadcast that equals `intent` but for flags and extras.
    pub fn remove_sticky_broadcast(&mut self, caller: Caller, intent: Intent) -> Result<()> {
        self.broadcasts.remove_sticky_broadcast(&mut self.base.context(), caller, &intent)
    }

    /// Adds a filter to a receiver of the caller's, and sends it the sticky broadcasts that match.
    ///
    /// Returns the first of those. Without a receiver, that is all that it does.
    pub fn register_receiver(
        &mut self,
        caller: Caller,
        receiver: Option<ReceiverId>,
        filter: IntentFilter,
        permission: Option<String>,
        flags: u32,
    ) -> Result<Option<Intent>> {
        self.broadcasts.register_receiver(
            &mut self.base.context(),
            caller,
            receiver,
            filter,
            permission,
            flags,
        )
    }

    /// Removes a receiver of the caller's with all its filters. Returns whether there was one.
    ///
    /// A broadcast that it was sent still has to be finished.
    pub fn unregister_receiver(&mut self, caller: Caller, receiver: ReceiverId) -> Result<bool> {
        self.broadcasts.unregister_receiver(&mut self.base.context(), caller, receiver)
    }

    /// Reports that a receiver is done. A late or repeated report is ignored.
    pub fn finish_receiver(
        &mut self,
        caller: Caller,
        delivery: DeliveryId,
        result: BroadcastResult,
        abort: bool,
    ) -> Result<()> {
        self.broadcasts.finish_receiver(&mut self.base.context(), caller, delivery, result, abort)
    }
}
