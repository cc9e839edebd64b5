//! Answers the rows of a call table.

/// Implements a service's trait from its call table, for a struct with a field `system`.
///
/// A `query` row calls the core's method, and a `server` row calls the function of its name that
/// is in scope. Every other row becomes an `Input`, which is journalled and applied to the core.
///
/// ```
/// # use amsd_ipc::call_types::*;
/// # struct Service { system: amsd_server::macro_support::System }
/// impl Service {
///     amsd_server::answer_calls! {
///         command fn tune(key: String, value: String) -> String = tune;
///         query fn explain_last_start() -> String = explainLastStart;
///     }
/// }
/// ```
///
/// A query is given only `&Core`, so it cannot change the state behind the journal's back:
///
/// ```compile_fail,E0596
/// # use amsd_ipc::call_types::*;
/// # struct Service { system: amsd_server::macro_support::System }
/// impl Service {
///     amsd_server::answer_calls! {
///         query fn tune(key: String, value: String) -> String = tune;
///         query fn explain_last_start() -> String = explainLastStart;
///     }
/// }
/// ```
///
/// A command that is not a variant of `Input` could not be replayed, so it is refused too:
///
/// ```compile_fail,E0599
/// # use amsd_ipc::call_types::*;
/// # struct Service { system: amsd_server::macro_support::System }
/// impl Service {
///     amsd_server::answer_calls! {
///         command fn tune(key: String, value: String) -> String = tune;
///         command fn explain_last_start() -> String = explainLastStart;
///     }
/// }
/// ```
#[doc(hidden)]
#[macro_export]
macro_rules! answer_calls {
    ($($(#[$doc:meta])* $kind:ident fn $name:ident($($arg:ident: $type:ty),* $(,)?) -> $result:ty = $aidl:ident;)*) => {$(
        fn $name(&self, caller: Caller, $($arg: $type),*) -> Result<$result> {
            $crate::answer_calls!(@$kind self.system, $name(caller $(, $arg)*))
        }
    )*};
    (@query $system:expr, $name:ident($($arg:ident),*)) => {
        $system.lock().core().$name($($arg),*)
    };
    (@server $system:expr, $name:ident($($arg:ident),*)) => {
        $name(&$system, $($arg),*)
    };
    (@durable $system:expr, $name:ident($caller:ident $(, $arg:ident)*)) => {{
        let result = $crate::apply!($system.lock(), $name($caller $(, $arg)*))?;
        $system.store_change_of($caller)?;
        Ok(result)
    }};
    (@$command_or_report:ident $system:expr, $name:ident($($arg:ident),*)) => {
        $crate::apply!($system.lock(), $name($($arg),*))
    };
}
pub(crate) use answer_calls;
