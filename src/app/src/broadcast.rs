//! Sending and receiving broadcasts.

use std::mem;

use amsd_model::protocol::*;
use amsd_model::{Intent, IntentFilter, Result};

use crate::{log_failure, ActivityManager, App, Context, Pending, Registration};

/// A `<receiver>`. Each broadcast goes to a new instance, on the main thread.
///
/// ```no_run
/// use amsd_app::{Broadcast, BroadcastReceiver, BroadcastResult, Context, RESULT_OK};
///
/// struct Ping;
///
/// impl BroadcastReceiver for Ping {
///     fn on_receive(&mut self, _: &Context, mut broadcast: Broadcast) {
///         if broadcast.is_ordered() {
///             broadcast.set_result(BroadcastResult { code: RESULT_OK, ..Default::default() });
///         }
///     }
/// }
/// ```
pub trait BroadcastReceiver: 'static {
    /// A broadcast has come.
    fn on_receive(&mut self, cx: &Context, broadcast: Broadcast);
}

/// A broadcast, as one receiver gets it. The receiver has finished when this is dropped.
///
/// To go on after the callback has returned, as with Android's `goAsync`, keep it or move it to
/// another thread. The receiver's timeout runs until then, and its process keeps its oom adj.
pub struct Broadcast {
    manager: ActivityManager,
    delivery: BroadcastDelivery,
    aborted: bool,
}

impl Broadcast {
    fn new(manager: ActivityManager, delivery: BroadcastDelivery) -> Self {
        Self { manager, delivery, aborted: false }
    }

    /// What was sent. For a `<receiver>`, its component is that receiver.
    pub fn intent(&self) -> &Intent {
        &self.delivery.intent
    }

    /// Whether the receivers get it one at a time, and so can change the result or abort.
    pub fn is_ordered(&self) -> bool {
        self.delivery.ordered
    }

    /// Whether it is a sticky broadcast from before the receiver was registered.
    pub fn is_initial_sticky(&self) -> bool {
        self.delivery.initial_sticky
    }

    /// What the sender or the receiver before this one left.
    pub fn result(&self) -> &BroadcastResult {
        &self.delivery.result
    }

    /// Sets what the next receiver of an ordered broadcast sees.
    pub fn set_result(&mut self, result: BroadcastResult) {
        if self.check_ordered("set the result of") {
            self.delivery.result = result;
        }
    }

    /// Keeps an ordered broadcast from the later receivers. The sender still gets the result.
    pub fn abort(&mut self) {
        self.aborted = self.check_ordered("abort");
    }

    fn check_ordered(&self, what: &str) -> bool {
        if !self.is_ordered() && !self.is_initial_sticky() {
            let intent = self.intent();
            log::error!(target: "BroadcastReceiver", "cannot {what} a non-ordered broadcast: {intent}");
        }
        self.is_ordered()
    }
}

impl Drop for Broadcast {
    fn drop(&mut self) {
        let Some(delivery) = self.delivery.finish else { return };
        let result = mem::take(&mut self.delivery.result);
        let code = result.code;
        if let Err(error) = self.manager.finish_receiver(delivery, result, self.aborted) {
            // A result that is too large must not hold the broadcast up.
            log::error!(target: "BroadcastReceiver", "the result is lost: {error}");
            let bare = BroadcastResult { code, ..BroadcastResult::default() };
            log_failure(self.manager.finish_receiver(delivery, bare, self.aborted));
        }
    }
}

/// Delivers to a `<receiver>`.
pub(crate) fn receive(cx: Context, app: &App, delivery: BroadcastDelivery) {
    if let ReceiverTarget::Manifest(name) = &delivery.target {
        app.receivers.create(name).on_receive(&cx, Broadcast::new(cx.activity_manager(), delivery));
    }
}

/// Finishes a broadcast whose receiver was unregistered while it was on its way.
pub(crate) fn finish_unclaimed(manager: ActivityManager, message: BroadcastMessage) {
    if let BroadcastMessage::Receive(delivery) = message {
        drop(Broadcast::new(manager, delivery));
    }
}

pub(crate) fn final_result(message: Message) -> Option<BroadcastResult> {
    match message {
        Message::Broadcast(BroadcastMessage::Finished { result, .. }) => Some(result),
        _ => None,
    }
}

impl ActivityManager {
    /// Sends a broadcast: an [`Intent`], or a [`BroadcastRequest`] for a permission or a sticky one.
    ///
    /// # Errors
    ///
    /// `Security` for a protected action, or for a sticky broadcast without `BROADCAST_STICKY`. A
    /// receiver that the caller may not reach is skipped, which is no error.
    pub fn send_broadcast(&self, request: impl Into<BroadcastRequest>) -> Result<()> {
        let mut request = request.into();
        request.resolved_type =
            request.resolved_type.or_else(|| self.resolve_type(&request.intent));
        self.broadcast_intent(request)
    }

    /// Sends a broadcast to one receiver at a time. The answer is what the last one left.
    ///
    /// # Errors
    ///
    /// `Security` for a protected action, or for a sticky broadcast without `BROADCAST_STICKY`. A
    /// receiver that the caller may not reach is skipped, which is no error.
    pub fn send_ordered_broadcast(
        &self,
        request: impl Into<BroadcastRequest>,
    ) -> Result<Pending<BroadcastResult>> {
        let pending = Pending::new(*self, final_result)?;
        let result_to = Some(pending.id());
        self.send_broadcast(BroadcastRequest { ordered: true, result_to, ..request.into() })?;
        Ok(pending)
    }

    /// Receives the broadcasts that match `filter`, from senders that hold `permission`.
    ///
    /// `flags` is one of [`receiver_flags`]. Sticky broadcasts that match are delivered at once.
    ///
    /// # Errors
    ///
    /// `IllegalArgument` if `flags` has both values. `Security` if it has neither, and the target
    /// SDK requires one for this filter.
    pub fn register_receiver(
        &self,
        filter: IntentFilter,
        permission: Option<String>,
        flags: u32,
        mut on_receive: impl FnMut(Broadcast) + Send + 'static,
    ) -> Result<Registration> {
        let manager = *self;
        let callback = move |message| {
            if let Message::Broadcast(BroadcastMessage::Receive(delivery)) = message {
                on_receive(Broadcast::new(manager, delivery));
            }
        };
        let end = |manager: Self, id: u64| manager.unregister_receiver(id.into()).map(drop);
        let receiver = Registration::new(manager, callback, end)?;
        self.calls().register_receiver(Some(receiver.id()), filter, permission, flags)?;
        Ok(receiver)
    }
}
