//! The two ends of IActivityManager.

use crate::aidl::android::app as wire;
use crate::call_types::*;

crate::interface!(
    wire::IActivityManager,
    BnActivityManager,
    activity_manager_calls,
    ActivityManagerProxy,
    ActivityManagerService
);
