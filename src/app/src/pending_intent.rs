//! Intents that another app may send as their creator.

use amsd_model::protocol::{PendingIntentInfo, PendingIntentKind, PendingIntentRequest};
use amsd_model::{Error, Intent, PendingIntentToken, Result, Value};

use crate::ActivityManager;

/// The right to send one intent with its creator's identity. It travels as an extra.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PendingIntent(PendingIntentToken);

impl PendingIntent {
    /// Makes one, or finds an equal one, with bits of [`pending_flags`](crate::pending_flags).
    ///
    /// With `NO_CREATE`, it is an error if there is none.
    pub fn get(
        kind: PendingIntentKind,
        request_code: i32,
        intent: Intent,
        flags: u32,
    ) -> Result<Self> {
        let manager = ActivityManager::connect()?;
        let resolved_type = manager.resolve_type(&intent);
        let request = PendingIntentRequest { kind, request_code, intent, resolved_type, flags };
        let token = manager.get_pending_intent(request)?;
        token.map(Self).ok_or_else(|| Error::illegal_argument("there is no such pending intent"))
    }

    /// Sends it. A broadcast starts with the result `code`; `fill_in` counts only if it is mutable.
    pub fn send(self, code: i32, fill_in: Option<Intent>) -> Result<()> {
        ActivityManager::connect()?.send_pending_intent(self.0, code, fill_in, None)
    }

    /// Ends it for every holder. Only its creator may.
    pub fn cancel(self) -> Result<()> {
        ActivityManager::connect()?.cancel_pending_intent(self.0)
    }

    /// Who made it and what it does, unless it has been canceled.
    pub fn info(self) -> Result<Option<PendingIntentInfo>> {
        ActivityManager::connect()?.get_pending_intent_info(self.0)
    }
}

impl From<PendingIntentToken> for PendingIntent {
    fn from(token: PendingIntentToken) -> Self {
        Self(token)
    }
}

impl From<PendingIntent> for Value {
    fn from(pending: PendingIntent) -> Self {
        pending.0.into()
    }
}
