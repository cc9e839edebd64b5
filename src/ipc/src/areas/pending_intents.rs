//! The wire forms and calls of pending intents.

use amsd_model::protocol::{PendingIntentInfo, PendingIntentKind, PendingIntentRequest};

use crate::aidl::amsd::intents as wire;
use crate::{codes, parcelable};

codes!(PendingIntentKind as i32 { Broadcast = 1, Activity = 2, Service = 4, ForegroundService = 5 });

parcelable!(PendingIntentRequest = wire::PendingIntentRequest {
    kind, request_code = requestCode, intent, resolved_type = resolvedType, flags,
});

parcelable!(PendingIntentInfo = wire::PendingIntentInfo {
    kind, creator_uid = creatorUid, creator_package = creatorPackage, immutable,
});

/// The call table of pending intents; see [`activity_manager_calls`](crate::activity_manager_calls).
#[macro_export]
macro_rules! pending_intent_calls {
    ($then:path $(, $($first:tt)*)?) => {
        $then! {
            $($($first)*)?
            /// Finds or makes a pending intent of the caller's. There is none only with `NO_CREATE`.
            #[doc(hidden)]
            server fn get_pending_intent(request: PendingIntentRequest) -> Option<PendingIntentToken> = getPendingIntent;
            /// Sends a pending intent as its creator. `result_to` asks for a broadcast's `Finished` message, whatever the kind.
            #[doc(hidden)]
            command fn send_pending_intent(token: PendingIntentToken, code: i32, fill_in: Option<Intent>, result_to: Option<WaitId>) -> () = sendPendingIntent;
            /// Ends a pending intent. Only its creator's uid may.
            #[doc(hidden)]
            report fn cancel_pending_intent(token: PendingIntentToken) -> () = cancelPendingIntent;
            /// Describes a pending intent, unless it has been canceled.
            #[doc(hidden)]
            query fn get_pending_intent_info(token: PendingIntentToken) -> Option<PendingIntentInfo> = getPendingIntentInfo;
        }
    };
}
