//! The wire forms and calls of processes.

use amsd_model::protocol::*;

use crate::aidl::amsd::processes as wire;
use crate::{parcelable, union};

union!(ProcessMessage = wire::ProcessMessage { Idle(_), BindApplication(_) });

parcelable!(BindApplication = wire::BindApplication {
    package = packageName,
    process_name = processName,
    application_class = applicationClass,
    target_sdk = targetSdk,
    configuration,
});

/// The call table of processes; see [`activity_manager_calls`](crate::activity_manager_calls).
#[macro_export]
macro_rules! process_calls {
    ($then:path) => {
        $then! {}
    };
}
