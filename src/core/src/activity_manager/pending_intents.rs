//! The calls about pending intents.

use amsd_model::protocol::{
    BroadcastMessage, BroadcastRequest, BroadcastResult, Caller, PendingIntentInfo,
    PendingIntentKind, PendingIntentRequest, StartRequest,
};
use amsd_model::{Error, Intent, PendingIntentToken, Result, WaitId};

use super::Core;
use crate::pending_intents::Sending;

impl Core {
    /// Finds or makes a pending intent of the caller's. A new one is named by `fresh`, a random
    /// number.
    pub fn get_pending_intent(
        &mut self,
        caller: Caller,
        request: PendingIntentRequest,
        fresh: u128,
    ) -> Result<Option<PendingIntentToken>> {
        self.pending_intents.get(&mut self.base.context(), caller, request, fresh)
    }

    /// Sends a pending intent with the identity of its creator, and `fill_in` as far as that
    /// allows.
    ///
    /// `result_to` asks for [`BroadcastMessage::Finished`]. A broadcast is then ordered, and its
    /// result begins with `code`.
    pub fn send_pending_intent(
        &mut self,
        caller: Caller,
        token: PendingIntentToken,
        code: i32,
        fill_in: Option<Intent>,
        result_to: Option<WaitId>,
    ) -> Result<()> {
        let result_to = self.base.processes.wait_address(caller, result_to)?;
        let sending = self.pending_intents.prepare_send(token, fill_in)?;
        let result = BroadcastResult { code, ..BroadcastResult::default() };
        if sending.kind == PendingIntentKind::Broadcast {
            let request = BroadcastRequest {
                resolved_type: sending.resolved_type,
                ordered: result_to.is_some(),
                initial: result,
                ..sending.intent.into()
            };
            let cx = &mut self.base.context();
            self.broadcasts.broadcast_intent(cx, sending.creator, request, result_to)?;
        } else {
            self.start_pending(sending)?;
            if let Some((process, wait)) = result_to {
                self.base.env.send(process, BroadcastMessage::Finished { wait, result });
            }
        }
        self.pending_intents.on_sent(&mut self.base.env, token);
        Ok(())
    }

    /// Starts the activity or the service of a pending intent.
    fn start_pending(&mut self, sending: Sending) -> Result<()> {
        let Sending { creator, kind, intent, resolved_type } = sending;
        let found = if kind == PendingIntentKind::Activity {
            let request = StartRequest { resolved_type, ..StartRequest::new(intent) };
            !self.start_activity(creator, request)?.code.is_error()
        } else {
            let foreground = kind == PendingIntentKind::ForegroundService;
            self.start_service(creator, intent, resolved_type, foreground)?.is_some()
        };
        if !found {
            let cause = "the pending intent names nothing that can be started";
            return Err(Error::illegal_state(cause));
        }
        Ok(())
    }

    /// Ends a pending intent that the caller's uid has made.
    pub fn cancel_pending_intent(
        &mut self,
        caller: Caller,
        token: PendingIntentToken,
    ) -> Result<()> {
        self.pending_intents.cancel(&mut self.base.env, caller, token)
    }

    /// Describes a pending intent to whoever holds it, unless it has been canceled.
    pub fn get_pending_intent_info(
        &self,
        _: Caller,
        token: PendingIntentToken,
    ) -> Result<Option<PendingIntentInfo>> {
        Ok(self.pending_intents.info(token))
    }
}
