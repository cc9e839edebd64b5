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

/// Hands every call of IActivityManager to the macro `$then`, after any tokens in `$first`.
///
/// A row is `KIND fn name(arg: Type, …) -> Type = aidlName;`, in the types of
/// [`call_types`](crate::call_types). The kinds:
///
/// - `query`: the core's method of that name, which changes nothing.
/// - `command`: the core's method of that name. The server journals the call.
/// - `report`: a command that is harmless when repeated, as the SDK does after a reconnect.
/// - `durable`: a command that, for root or the shell, returns once its change is on the disk.
/// - `server`: the server's own function of that name, for what needs a Binder object or I/O.
///
/// Each row is also a method of the SDK. One that only the SDK itself should call is
/// `#[doc(hidden)]`.
#[macro_export]
macro_rules! activity_manager_calls {
    ($then:path $(, $($first:tt)*)?) => {
        $crate::join_tables! {
            [
                native_calls attach_calls process_calls activity_calls service_calls broadcast_calls
                provider_calls uri_grant_calls pending_intent_calls
            ]
            $then, $($($first)*)?
        }
    };
}
