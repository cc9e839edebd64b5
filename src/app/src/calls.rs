//! Every call of IActivityManager, generated from the call tables.

use std::any::Any;

use amsd_ipc::call_types::*;

use crate::connection::{Connection, Idempotent};

/// The calls of IActivityManager that need no more than their arguments.
///
/// Use them through [`ActivityManager`](crate::ActivityManager), which dereferences to this. The
/// calls by which the SDK attaches and answers callbacks are here too, but hidden.
///
/// If the server dies, new calls wait for the next one. A call in flight is repeated if that is
/// harmless, and otherwise fails with [`ErrorKind::DeadObject`].
#[derive(Clone, Copy)]
pub struct Calls(pub(crate) &'static Connection);

macro_rules! idempotent {
    (query) => {
        Idempotent::Yes
    };
    (report) => {
        Idempotent::Yes
    };
    ($other:ident) => {
        Idempotent::No
    };
}

macro_rules! methods {
    ($($(#[$doc:meta])* $kind:ident fn $name:ident($($arg:ident: $type:ty),* $(,)?) -> $result:ty = $aidl:ident;)*) => {$(
        $(#[$doc])*
        ///
        /// # Errors
        ///
        /// The server's refusal of the arguments, or one of the [errors of any call](crate#errors).
        pub fn $name(&self, $($arg: $type),*) -> Result<$result> {
            let result = self.0.call(stringify!($name), idempotent!($kind), |server| server.$name($(&$arg),*));
            result.map_err(|error| explain_if_too_large(error, &[$(&$arg),*]))
        }
    )*};
}

#[allow(clippy::too_many_arguments)]
impl Calls {
    amsd_ipc::activity_manager_calls!(methods);
}

/// The driver refuses a call that is too large without a word of why, so this finds the cause.
fn explain_if_too_large(error: Error, arguments: &[&dyn Any]) -> Error {
    if error.kind != ErrorKind::Transport {
        return error;
    }
    let limit = amsd_sys::load_config().unwrap_or_default().limit_parcel_bytes;
    let payloads = arguments.iter().filter_map(|argument| payload(*argument));
    let Some((what, size, bundle)) = payloads.max_by_key(|it| it.1).filter(|it| it.1 > limit)
    else {
        return error;
    };
    let mut message = format!("{what} is {size} bytes: the limit is {limit} (limit.parcel_bytes)");
    if let Some((key, size)) = bundle.largest_key() {
        message += &format!("; its largest key is {key:?}, with {size} bytes");
    }
    Error::new(ErrorKind::TooLarge, message)
}

/// What an argument carries of the app's data: its name, its size, and the bundle in it.
fn payload(argument: &dyn Any) -> Option<(&'static str, usize, &Bundle)> {
    fn get<T: 'static>(argument: &dyn Any) -> Option<&T> {
        argument.downcast_ref().or_else(|| argument.downcast_ref::<Option<T>>()?.as_ref())
    }
    let intent = get::<Intent>(argument)
        .or_else(|| Some(&get::<StartRequest>(argument)?.intent))
        .or_else(|| Some(&get::<BindRequest>(argument)?.intent))
        .or_else(|| Some(&get::<BroadcastRequest>(argument)?.intent))
        .or_else(|| Some(&get::<PendingIntentRequest>(argument)?.intent))
        .or_else(|| {
            let intents = get::<Vec<StartRequest>>(argument)?.iter().map(|it| &it.intent);
            intents.max_by_key(|intent| intent.wire_size())
        });
    if let Some(intent) = intent {
        return Some(("the intent", intent.wire_size(), &intent.extras));
    }
    let bundle = get(argument).or_else(|| get::<BroadcastResult>(argument)?.extras.as_ref())?;
    Some(("the bundle", bundle.wire_size(), bundle))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refused_transaction_is_blamed_on_an_intent_only_if_that_is_too_large() {
        let refused = || Error::new(ErrorKind::Transport, "refused");
        let request = |bytes| {
            StartRequest::new(
                Intent::new("a").with_extra("b", 1).with_extra("photo", vec![0u8; bytes]),
            )
        };
        assert_eq!(explain_if_too_large(refused(), &[&1, &request(1000)]), refused());
        let error = explain_if_too_large(refused(), &[&1, &request(2_000_000)]);
        assert_eq!(error.kind, ErrorKind::TooLarge);
        for part in ["the intent is 2000", "the limit is 500000", "\"photo\""] {
            assert!(error.message.contains(part), "{error}");
        }
    }
}
