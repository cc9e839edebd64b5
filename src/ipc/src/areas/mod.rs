//! For each area of the system: the wire forms of its types, and the table of its calls.

pub mod activities;
pub mod attach;
pub mod broadcasts;
pub mod content;
pub mod native;
pub mod pending_intents;
pub mod processes;
pub mod providers;
pub mod services;
pub mod uri_grants;

/// Hands every call of IActivityManager to the macro `$then`, one table at a time.
///
/// A row is `KIND fn name(arg: Type, …) -> Type = aidlName;`, in the types of
/// [`call_types`](crate::call_types). The kinds:
///
/// - `query`: the core's method of that name, which changes nothing.
/// - `command`: the core's method of that name. The server journals the call.
/// - `report`: a command that is harmless when repeated, as the SDK does after a reconnect.
/// - `server`: the server's own method of that name, for what needs a Binder object or I/O.
#[macro_export]
macro_rules! activity_manager_calls {
    ($then:path) => {
        $crate::native_calls!($then);
        $crate::attach_calls!($then);
        $crate::process_calls!($then);
        $crate::activity_calls!($then);
        $crate::service_calls!($then);
        $crate::broadcast_calls!($then);
        $crate::provider_calls!($then);
        $crate::uri_grant_calls!($then);
        $crate::pending_intent_calls!($then);
    };
}
