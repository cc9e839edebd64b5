//! The wire forms and calls of broadcasts.

use amsd_model::protocol::{
    BroadcastDelivery, BroadcastMessage, BroadcastRequest, BroadcastResult, ReceiverTarget,
};

use crate::aidl::amsd::broadcasts as wire;
use crate::{parcelable, union};

parcelable!(BroadcastResult = wire::BroadcastResult { code, data, extras });

parcelable!(BroadcastRequest = wire::BroadcastRequest {
    intent, resolved_type = resolvedType, receiver_permission = receiverPermission, ordered, sticky,
    initial, result_to = resultTo,
});

union!(ReceiverTarget = wire::ReceiverTarget { Registered(_), Manifest(_) });

parcelable!(BroadcastDelivery = wire::BroadcastDelivery {
    target, intent, ordered, initial_sticky = initialSticky, result, finish,
});

union!(BroadcastMessage = wire::BroadcastMessage {
    Receive(_),
    Finished { wire::BroadcastFinished: wait = waitId, result },
});

/// The call table of broadcasts; see [`activity_manager_calls`](crate::activity_manager_calls).
#[macro_export]
macro_rules! broadcast_calls {
    ($then:path $(, $($first:tt)*)?) => {
        $then! {
            $($($first)*)?
            /// Sends a broadcast, without waiting for any receiver.
            #[doc(hidden)]
            command fn broadcast_intent(request: BroadcastRequest) -> () = broadcastIntent;
            /// Adds a filter to a receiver, if one is given, and returns a sticky broadcast that matches. Senders must hold `permission`.
            #[doc(hidden)]
            command fn register_receiver(receiver: Option<ReceiverId>, filter: IntentFilter, permission: Option<String>, flags: u32) -> Option<Intent> = registerReceiver;
            /// Removes a receiver with all its filters. Returns whether the server had it.
            #[doc(hidden)]
            report fn unregister_receiver(receiver: ReceiverId) -> bool = unregisterReceiver;
            /// Reports that a receiver is done. Only in an ordered broadcast do `result` and `abort` count.
            #[doc(hidden)]
            report fn finish_receiver(delivery: DeliveryId, result: BroadcastResult, abort: bool) -> () = finishReceiver;
            /// Forgets the sticky broadcast that equals `intent` but for flags and extras.
            report fn remove_sticky_broadcast(intent: Intent) -> () = removeStickyBroadcast;
        }
    };
}
