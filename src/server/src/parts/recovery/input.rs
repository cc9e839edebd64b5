//! Everything that can change the core, as one enum that is generated from the call tables.

use amsd_core::{Core, Event, InstallRequest};
use amsd_ipc::call_types::*;
use serde::{Deserialize, Serialize};

/// Defines [`Input`] and [`Output`], with a variant for each of these methods of the core.
macro_rules! define_inputs {
    ($(fn $name:ident($($arg:ident: $type:ty),*) -> $result:ty;)*) => {
        /// A call of the core's method of the same name, with its arguments.
        #[derive(Serialize, Deserialize)]
        // An input lives on the stack for one step, and boxing would allocate for each call.
        #[allow(missing_docs, non_camel_case_types, clippy::large_enum_variant)]
        pub enum Input {
            $($name($($type),*),)*
        }

        /// What the core's method of the same name returned.
        #[allow(missing_docs, non_camel_case_types)]
        #[cfg_attr(test, derive(Debug))]
        pub enum Output {
            $($name($result),)*
        }

        impl Input {
            /// The name of the method, for the watchdog's report.
            pub(crate) fn name(&self) -> &'static str {
                match self {
                    $(Self::$name(..) => stringify!($name),)*
                }
            }

            /// Makes the call. A live call and its replay both come here.
            #[allow(clippy::unit_arg)]
            pub(super) fn apply(self, core: &mut Core) -> Output {
                match self {
                    $(Self::$name($($arg),*) => Output::$name(core.$name($($arg),*)),)*
                }
            }
        }
    };
}

/// Passes the server's own inputs on, and those rows of the call tables that change the core.
macro_rules! select_inputs {
    ({ $($own:tt)* } $(
        $(#[$doc:meta])*
        $(query fn $query:ident $query_args:tt -> $query_result:ty = $query_aidl:ident)?
        $(server fn $server:ident $server_args:tt -> $server_result:ty = $server_aidl:ident)?
        $($(command)? $(report)? $(durable)? fn $name:ident($($arg:ident: $type:ty),* $(,)?) -> $result:ty = $aidl:ident)?
        ;
    )*) => {
        define_inputs! {
            $($own)*
            $($(fn $name(caller: Caller $(, $arg: $type)*) -> Result<$result>;)?)*
        }
    };
}

// A service whose table is missing here cannot answer a command: that does not compile.
amsd_ipc::join_tables! {
    [activity_manager_calls package_manager_calls permission_controller_calls] select_inputs,

    // What the server itself calls, for an event or for a `server` row.
    {
        fn handle(event: Event) -> ();
        fn attach_application(caller: Caller, process: ProcessId, protocol: ProtocolVersion) -> Result<ProcessId>;
        fn attach_client(caller: Caller, name: String, protocol: ProtocolVersion) -> Result<ProcessId>;
        fn reattach(caller: Caller) -> Result<ProcessId>;
        fn claim_window_manager(caller: Caller) -> Result<()>;
        fn set_window_manager_registered(registered: bool) -> ();
        fn request_top_dump(caller: Caller) -> Result<()>;
        fn request_service_dump(caller: Caller, name: ComponentName, request: WaitId) -> Result<ProcessId>;
        fn begin_open_file(caller: Caller, uri: Uri) -> Result<WaitId>;
        fn finish_open_file(caller: Caller, request: WaitId) -> Result<()>;
        fn get_pending_intent(caller: Caller, request: PendingIntentRequest, secret: u128) -> Result<Option<PendingIntentToken>>;
        fn install_package(caller: Caller, request: InstallRequest) -> Result<Uid>;
        fn uninstall_package(caller: Caller, name: String, keep_data: bool) -> Result<()>;
        fn clear_package_state(caller: Caller, name: String) -> Result<Uid>;
    }
}
