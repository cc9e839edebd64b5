//! Intents that another app may send as their creator.

use amsd_model::protocol::{PendingIntentInfo, PendingIntentKind, PendingIntentRequest};
use amsd_model::{Error, Intent, PendingIntentToken, Result, Value};

use crate::ActivityManager;

/// The right to send one intent with its creator's identity. It travels as an extra.
///
/// ```no_run
/// # use amsd_app::{pending_flags, Context, Intent, PendingIntent, PendingIntentKind, Result};
/// # fn ask(cx: &Context) -> Result<()> {
/// let (kind, reply) = (PendingIntentKind::Broadcast, cx.intent_for(".Reply"));
/// let reply = PendingIntent::get(kind, 0, reply, pending_flags::IMMUTABLE)?;
/// cx.send_broadcast(Intent::new("com.example.ASK").with_extra("reply", reply))?;
/// # Ok(())
/// # }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PendingIntent(PendingIntentToken);

impl PendingIntent {
    /// Makes one, or finds an equal one, with bits of [`pending_flags`](crate::pending_flags).
    ///
    /// # Errors
    ///
    /// `IllegalArgument` if the flags contradict each other, or if they have `NO_CREATE` and there
    /// is none.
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
    ///
    /// # Errors
    ///
    /// An error if it has been canceled, or if its creator could not have made the call itself.
    pub fn send(self, code: i32, fill_in: Option<Intent>) -> Result<()> {
        ActivityManager::connect()?.send_pending_intent(self.0, code, fill_in, None)
    }

    /// Ends it for every holder. Only its creator may.
    ///
    /// # Errors
    ///
    /// `Security` if another uid made it.
    pub fn cancel(self) -> Result<()> {
        ActivityManager::connect()?.cancel_pending_intent(self.0)
    }

    /// Who made it and what it does, unless it has been canceled.
    ///
    /// # Errors
    ///
    /// Only the [errors of any call](crate#errors).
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
