//! Answers the rows of the call tables, and replays them from the journal.

use std::io::Write;
use std::sync::Arc;

use amsd_core::Core;
use amsd_ipc::call_types::*;
use amsd_ipc::{activity_manager_calls, ActivityManagerService, Dump};

use crate::inputs::input_calls;
use crate::system::System;

/// Implements a service's trait from its call table, for a struct whose `.0` is the [`System`].
macro_rules! answer_calls {
    ($($(#[$doc:meta])* $kind:ident fn $name:ident($($arg:ident: $type:ty),* $(,)?) -> $result:ty = $aidl:ident;)*) => {$(
        fn $name(&self, caller: Caller, $($arg: $type),*) -> Result<$result> {
            $crate::calls::answer_calls!(@$kind self.0, $name(caller $(, $arg)*))
        }
    )*};
    (@query $system:expr, $name:ident($($arg:ident),*)) => {
        $system.lock().core.$name($($arg),*)
    };
    (@server $system:expr, $name:ident($($arg:ident),*)) => {
        $system.$name($($arg),*)
    };
    (@$journalled:ident $system:expr, $name:ident($($arg:ident),*)) => {
        $system.lock().step(stringify!($name), ($($arg,)*), |core, ($($arg,)*)| core.$name($($arg),*))
    };
}
pub(crate) use answer_calls;

/// The service `activity`.
pub(crate) struct ActivityService(pub Arc<System>);

impl ActivityManagerService for ActivityService {
    activity_manager_calls!(answer_calls);
}

impl Dump for ActivityService {
    fn identify(&self, caller: Caller) -> Caller {
        self.0.identify(caller)
    }

    fn dump(&self, caller: Caller, out: &mut dyn Write, args: &[String]) -> Result<()> {
        self.0.dump(caller, out, || {
            self.0.prepare_activity_dump(caller, args)?;
            let records = self.0.lock().core.dump(caller, args)?;
            Ok(records + &self.0.dump_service_clients(caller, args)?)
        })
    }
}

impl System {
    /// The core has no randomness, so the secret of a new pending intent is drawn here.
    fn get_pending_intent(
        &self,
        caller: Caller,
        request: PendingIntentRequest,
    ) -> Result<Option<PendingIntentToken>> {
        let fresh = u128::from_ne_bytes(amsd_sys::random_bytes());
        self.lock().get_pending_intent(caller, request, fresh)
    }
}

/// Makes the journalled call `name` again. Its caller has had the result, or never will.
#[allow(clippy::let_unit_value)]
pub(crate) fn replay(core: &mut Core, name: &str, args: &[u8]) -> anyhow::Result<()> {
    macro_rules! row {
        (query $($rest:tt)*) => {};
        (server $($rest:tt)*) => {};
        ($kind:ident $name:ident($($arg:ident: $type:ty),*)) => {
            if name == stringify!($name) {
                let ($($arg,)*): ($($type,)*) = bincode::deserialize(args)?;
                let _ = core.$name($($arg),*);
                return Ok(());
            }
        };
    }
    macro_rules! inputs {
        ($($(#[$doc:meta])* fn $name:ident($($arg:ident: $type:ty),* $(,)?) -> $result:ty;)*) => {
            $(row!(input $name($($arg: $type),*));)*
        };
    }
    macro_rules! calls {
        ($($(#[$doc:meta])* $kind:ident fn $name:ident($($arg:ident: $type:ty),* $(,)?) -> $result:ty = $aidl:ident;)*) => {
            $(row!($kind $name(caller: Caller $(, $arg: $type)*));)*
        };
    }
    row!(input handle(event: amsd_core::Event));
    input_calls!(inputs);
    activity_manager_calls!(calls);
    anyhow::bail!("the journal holds the unknown call {name:?}")
}
