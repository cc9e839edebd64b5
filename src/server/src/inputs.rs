//! The core's methods that the server calls with arguments of its own.

use amsd_ipc::call_types::*;

use crate::state::State;

/// Each row is a method of the core, and becomes a journalled method of [`State`].
macro_rules! input_calls {
    ($then:path) => {
        $then! {
            fn attach_application(caller: Caller, process: ProcessId, protocol: ProtocolVersion) -> Result<ProcessId>;
            fn attach_client(caller: Caller, name: String, protocol: ProtocolVersion) -> Result<ProcessId>;
            fn seat_window_manager(seated: bool) -> ();
            fn request_top_dump(caller: Caller) -> Result<()>;
            fn request_service_dump(caller: Caller, name: ComponentName, request: WaitId) -> Result<ProcessId>;
            fn reattach(caller: Caller) -> Result<ProcessId>;
            fn begin_open_file(caller: Caller, uri: Uri) -> Result<WaitId>;
            fn finish_open_file(caller: Caller, request: WaitId) -> Result<()>;
            fn get_pending_intent(caller: Caller, request: PendingIntentRequest, fresh: u128) -> Result<Option<PendingIntentToken>>;

            fn install_package(caller: Caller, request: amsd_core::InstallRequest) -> Result<Uid>;
            fn uninstall_package(caller: Caller, name: String, keep_data: bool) -> Result<()>;
            fn clear_package_state(caller: Caller, name: String) -> Result<Uid>;
            fn set_preferred_activity(caller: Caller, intent: Intent, chosen: ComponentName) -> Result<()>;
            fn clear_preferred_activities(caller: Caller, name: String) -> Result<()>;
            fn set_application_enabled_setting(caller: Caller, name: String, state: EnabledState) -> Result<()>;
            fn set_component_enabled_setting(caller: Caller, name: ComponentName, state: EnabledState, dont_kill: bool) -> Result<()>;
            fn grant_runtime_permission(caller: Caller, name: String, permission: String) -> Result<()>;
            fn revoke_runtime_permission(caller: Caller, name: String, permission: String) -> Result<()>;
        }
    };
}
pub(crate) use input_calls;

macro_rules! journalled {
    ($($(#[$doc:meta])* fn $name:ident($($arg:ident: $type:ty),* $(,)?) -> $result:ty;)*) => {$(
        $(#[$doc])*
        pub fn $name(&mut self, $($arg: $type),*) -> $result {
            self.step(stringify!($name), ($($arg,)*), |core, ($($arg,)*)| core.$name($($arg),*))
        }
    )*};
}

impl State {
    input_calls!(journalled);
}
