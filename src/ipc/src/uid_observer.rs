//! The two ends of IUidObserver.

use crate::aidl::android::app as wire;
use crate::call_types::*;

/// The call table of IUidObserver.
#[macro_export]
macro_rules! uid_observer_calls {
    ($then:path $(, $($first:tt)*)?) => {
        $then! {
            $($($first)*)?
            /// The uid's last process has ended.
            report fn on_uid_gone(uid: Uid, disabled: bool) -> () = onUidGone;
            /// The uid has left the background.
            report fn on_uid_active(uid: Uid) -> () = onUidActive;
            /// The uid has been in the background for a while.
            report fn on_uid_idle(uid: Uid, disabled: bool) -> () = onUidIdle;
            /// The best state of the uid's processes has changed.
            report fn on_uid_state_changed(uid: Uid, state: ProcessState, sequence: u64, capability: u32) -> () = onUidStateChanged;
            /// The lowest oom_score_adj of the uid's processes has changed.
            report fn on_uid_proc_adj_changed(uid: Uid, adj: i32) -> () = onUidProcAdjChanged;
        }
    };
}

crate::interface!(
    wire::IUidObserver,
    BnUidObserver,
    uid_observer_calls,
    UidObserverProxy,
    UidObserverService
);
