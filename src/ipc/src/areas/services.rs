//! The wire forms and calls of services.

use amsd_model::protocol::{BindRequest, RunningService, ServiceMessage, StartMode};

use crate::aidl::amsd::services as wire;
use crate::{codes, parcelable, union};

codes!(StartMode as i32 { StickyCompatibility = 0, Sticky = 1, NotSticky = 2, RedeliverIntent = 3 });

union!(ServiceMessage = wire::ServiceMessage {
    Create { wire::CreateService: service, component },
    Start { wire::StartCommand: service, start_id = startId, flags, intent, foreground },
    TaskRemoved { wire::TaskRemoved: service, intent },
    Bind { wire::BindingCallback: service, binding, intent },
    Rebind { wire::BindingCallback: service, binding, intent },
    Unbind { wire::BindingCallback: service, binding, intent },
    Destroy(_),
    Dump { wire::DumpService: service, request },
    Connected { wire::ServiceConnected: connection, component, binder },
    NullBinding { wire::ConnectionCallback: connection, component },
    Disconnected { wire::ConnectionCallback: connection, component },
    BindingDied { wire::ConnectionCallback: connection, component },
});

parcelable!(BindRequest = wire::BindRequest {
    intent, resolved_type = resolvedType, connection, flags, activity,
});

parcelable!(RunningService = wire::RunningService {
    component, process, pid, uid, started, foreground, client_count = clientCount,
    crash_count = crashCount, active_since = activeSince, last_activity = lastActivity, restarting,
});

/// The call table of services; see [`activity_manager_calls`](crate::activity_manager_calls).
#[macro_export]
macro_rules! service_calls {
    ($then:path $(, $($first:tt)*)?) => {
        $then! {
            $($($first)*)?
            /// Starts a service, and returns it unless there is none. With `foreground`, it must call `start_foreground` in time.
            command fn start_service(intent: Intent, resolved_type: Option<String>, foreground: bool) -> Option<ComponentName> = startService;
            /// Undoes every start of a service. Returns whether it was running.
            command fn stop_service(intent: Intent, resolved_type: Option<String>) -> bool = stopService;
            /// A service stops itself, unless there is a later start than `start_id`. Returns whether it did.
            #[doc(hidden)]
            command fn stop_self(service: ServiceId, start_id: Option<i32>) -> bool = stopSelf;
            /// A service enters the foreground, with some of the types that it declares; -1 means all.
            report fn start_foreground(service: ServiceId, notification_id: i32, types: u32) -> () = startForeground;
            /// A service leaves the foreground.
            #[doc(hidden)]
            report fn stop_foreground(service: ServiceId) -> () = stopForeground;
            /// Connects to a service. Returns false if there is none.
            #[doc(hidden)]
            command fn bind_service(request: BindRequest) -> bool = bindService;
            /// Ends a connection. Returns whether the server had it.
            #[doc(hidden)]
            report fn unbind_service(connection: ConnectionId) -> bool = unbindService;
            /// Lists the caller's services, or with REAL_GET_TASKS everyone's.
            query fn get_services(max: usize) -> Vec<RunningService> = getServices;
            /// Reports that onCreate has returned.
            #[doc(hidden)]
            report fn service_created(service: ServiceId) -> () = serviceCreated;
            /// Reports what onStartCommand returned.
            #[doc(hidden)]
            report fn service_started(service: ServiceId, start_id: i32, mode: StartMode) -> () = serviceStarted;
            /// Reports that onTaskRemoved has returned.
            #[doc(hidden)]
            report fn service_task_removed(service: ServiceId) -> () = serviceTaskRemoved;
            /// Reports what onBind returned.
            #[doc(hidden)]
            report fn publish_service(service: ServiceId, binding: BindingId, binder: Option<BinderHandle>) -> () = publishService;
            /// Reports that onRebind has returned.
            #[doc(hidden)]
            report fn service_rebound(service: ServiceId, binding: BindingId) -> () = serviceRebound;
            /// Reports what onUnbind returned: whether the service wants onRebind.
            #[doc(hidden)]
            report fn service_unbound(service: ServiceId, binding: BindingId, rebind: bool) -> () = serviceUnbound;
            /// Reports that onDestroy has returned.
            #[doc(hidden)]
            report fn service_destroyed(service: ServiceId) -> () = serviceDestroyed;
            /// Reports what a service's dump returned.
            #[doc(hidden)]
            server fn service_dumped(request: WaitId, text: String) -> () = serviceDumped;
        }
    };
}
