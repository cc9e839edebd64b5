//! The calls about services.

use amsd_model::protocol::{BindRequest, Caller, RunningService, StartMode};
use amsd_model::{
    BinderHandle, BindingId, ComponentName, ConnectionId, Intent, ProcessId, Result, ServiceId,
    WaitId,
};

use super::Core;
use crate::services::{self, BindController, Callback, StartController};

/// Started services.
impl Core {
    /// Starts the service that `intent` names, and returns it unless there is none.
    ///
    /// With `foreground`, the service must call [`start_foreground`](Self::start_foreground) in
    /// time.
    pub fn start_service(
        &mut self,
        caller: Caller,
        intent: Intent,
        resolved_type: Option<String>,
        foreground: bool,
    ) -> Result<Option<ComponentName>> {
        self.start_controller().start_service(caller, intent, resolved_type.as_deref(), foreground)
    }

    /// Undoes every start of the service that `intent` names. Returns whether it was running.
    pub fn stop_service(
        &mut self,
        caller: Caller,
        intent: Intent,
        resolved_type: Option<String>,
    ) -> Result<bool> {
        self.start_controller().stop_service(caller, &intent, resolved_type.as_deref())
    }

    /// A service is done with the starts up to `start_id`, or with all. Returns whether it stopped,
    /// which it does unless there is a later start.
    pub fn stop_self(
        &mut self,
        caller: Caller,
        service: ServiceId,
        start_id: Option<i32>,
    ) -> Result<bool> {
        self.start_controller().stop_self(caller, service, start_id)
    }

    /// Reports what onStartCommand returned.
    pub fn service_started(
        &mut self,
        caller: Caller,
        service: ServiceId,
        start_id: i32,
        mode: StartMode,
    ) -> Result<()> {
        self.start_controller().service_started(caller, service, start_id, mode)
    }

    /// A service enters the foreground, with some of the types that its manifest declares.
    pub fn start_foreground(
        &mut self,
        caller: Caller,
        service: ServiceId,
        notification_id: i32,
        types: u32,
    ) -> Result<()> {
        self.start_controller().start_foreground(caller, service, notification_id, types)
    }

    /// A service leaves the foreground.
    pub fn stop_foreground(&mut self, caller: Caller, service: ServiceId) -> Result<()> {
        self.start_controller().stop_foreground(caller, service)
    }

    /// Reports that onTaskRemoved has returned.
    pub fn service_task_removed(&mut self, caller: Caller, service: ServiceId) -> Result<()> {
        self.services.callback_done(
            &mut self.base.context(),
            caller,
            service,
            Callback::TaskRemoved,
        )?;
        Ok(())
    }

    fn start_controller(&mut self) -> StartController<'_> {
        StartController { services: &mut self.services, cx: self.base.context() }
    }
}

/// Bound services.
impl Core {
    /// Connects the caller to the service that the request names. Returns false if there is none.
    pub fn bind_service(&mut self, caller: Caller, request: BindRequest) -> Result<bool> {
        let activity_host = request.activity.and_then(|it| self.activities.host_of(it));
        self.bind_controller().bind_service(caller, request, activity_host)
    }

    /// Ends a connection of the caller's. Returns whether there was one.
    pub fn unbind_service(&mut self, caller: Caller, connection: ConnectionId) -> Result<bool> {
        self.bind_controller().unbind_service(caller, connection)
    }

    /// Reports what onBind returned, and hands it to the clients.
    pub fn publish_service(
        &mut self,
        caller: Caller,
        service: ServiceId,
        binding: BindingId,
        binder: Option<BinderHandle>,
    ) -> Result<()> {
        self.bind_controller().publish_service(caller, service, binding, binder)
    }

    /// Reports that onRebind has returned.
    pub fn service_rebound(
        &mut self,
        caller: Caller,
        service: ServiceId,
        binding: BindingId,
    ) -> Result<()> {
        self.services.callback_done(
            &mut self.base.context(),
            caller,
            service,
            Callback::Rebind(binding),
        )?;
        Ok(())
    }

    /// Reports what onUnbind returned: whether the service wants to hear of the next client.
    pub fn service_unbound(
        &mut self,
        caller: Caller,
        service: ServiceId,
        binding: BindingId,
        rebind: bool,
    ) -> Result<()> {
        self.bind_controller().service_unbound(caller, service, binding, rebind)
    }

    fn bind_controller(&mut self) -> BindController<'_> {
        BindController { services: &mut self.services, cx: self.base.context() }
    }
}

/// All services.
impl Core {
    /// Reports that onCreate has returned.
    pub fn service_created(&mut self, caller: Caller, service: ServiceId) -> Result<()> {
        self.services.callback_done(&mut self.base.context(), caller, service, Callback::Create)?;
        Ok(())
    }

    /// Reports that onDestroy has returned.
    pub fn service_destroyed(&mut self, caller: Caller, service: ServiceId) -> Result<()> {
        self.services.callback_done(
            &mut self.base.context(),
            caller,
            service,
            Callback::Destroy,
        )?;
        Ok(())
    }

    /// Up to `max` services: those of the caller's uid, or with REAL_GET_TASKS everyone's.
    pub fn get_services(&self, caller: Caller, max: usize) -> Result<Vec<RunningService>> {
        services::dump::running_services(&self.services, self.base.view(), caller, max)
    }

    /// Asks a running service for its dump, and returns the process that will answer.
    ///
    /// The answer goes to the thread that writes the dump, so the core keeps nothing.
    pub fn request_service_dump(
        &mut self,
        caller: Caller,
        name: ComponentName,
        request: WaitId,
    ) -> Result<ProcessId> {
        services::dump::request_from_app(
            &self.services,
            &mut self.base.context(),
            caller,
            &name,
            request,
        )
    }
}
