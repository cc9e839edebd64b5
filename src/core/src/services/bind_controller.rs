//! The calls that bind and unbind services, and that publish their objects.

use std::collections::BTreeSet;

use amsd_model::protocol::{bind_flags, BindRequest, Caller};
use amsd_model::{
    permission, BinderHandle, BindingId, ConnectionId, Error, ProcessId, Publication, Result,
    ServiceId,
};

use super::active_services::ActiveServices;
use super::bindings::{self, connected_message};
use super::executing::Callback;
use super::record::{BindResult, BindState, ConnectionRecord, IntentBindRecord};
use crate::context::Context;
use crate::env::Quota;

/// Takes the calls about bound services to [`ActiveServices`].
pub(crate) struct BindController<'a> {
    pub services: &'a mut ActiveServices,
    pub cx: Context<'a>,
}

impl BindController<'_> {
    /// `activity_host` is the process of the activity that the request names, if it has one.
    pub fn bind_service(
        &mut self,
        caller: Caller,
        request: BindRequest,
        activity_host: Option<ProcessId>,
    ) -> Result<bool> {
        let client = self.cx.processes.calling_process(caller)?;
        self.check_request(caller, client, &request, activity_host)?;
        let Self { services, cx } = self;
        let BindRequest { intent, resolved_type, connection, flags, activity } = request;
        let bytes = cx.env.enforce_intent_size(&intent)?;
        let found = ActiveServices::resolve(
            cx,
            caller,
            &intent,
            resolved_type.as_deref(),
            "binding to service",
        )?;
        let Some(info) = found else { return Ok(false) };
        let intent_key = intent.filter_key();
        let known =
            services.map.named(&info.name).and_then(|it| it.binding_of.get(&intent_key)).copied();
        cx.env.enforce_quota(caller.uid, Quota::Connections, 0)?;
        if known.is_none() {
            cx.env.enforce_quota(caller.uid, Quota::BindIntents, bytes)?;
        }
        let service = services.retrieve(cx, caller, info, flags & bind_flags::AUTO_CREATE != 0)?;
        let Some(record) = services.map.get_mut(service) else { return Ok(false) };

        let binding = known.unwrap_or_else(|| services.binding_ids.next());
        let bound = record.bindings.entry(binding).or_insert_with(|| {
            record.binding_of.insert(intent_key, binding);
            IntentBindRecord {
                intent,
                result: BindResult::NotRequested,
                state: BindState::Unbound,
                connections: BTreeSet::new(),
                charge: cx.env.quotas.charge(caller.uid, Quota::BindIntents, bytes),
            }
        });
        if let Some(message) = connected_message(&bound.result, connection, &record.info.name) {
            cx.env.send(client, message);
        }
        let charge = cx.env.quotas.charge(caller.uid, Quota::Connections, 0);
        let made = ConnectionRecord { client, service, flags, activity, binding, charge };
        services.connections.add(cx, record, (client, connection), made);
        bindings::update(cx, &mut services.executing, record, binding);
        Ok(true)
    }

    pub fn unbind_service(&mut self, caller: Caller, connection: ConnectionId) -> Result<bool> {
        let client = self.cx.processes.calling_process(caller)?;
        Ok(self.services.end_connection(&mut self.cx, (client, connection)))
    }

    pub fn publish_service(
        &mut self,
        caller: Caller,
        service: ServiceId,
        binding: BindingId,
        binder: Option<BinderHandle>,
    ) -> Result<()> {
        let Self { services, cx } = self;
        if !services.callback_done(cx, caller, service, Callback::Bind(binding))? {
            return Ok(());
        }
        let host = cx.processes.calling_process(caller)?;
        let Some(record) = services.map.get_mut(service) else { return Ok(()) };
        let Some(bound) = record.bindings.get_mut(&binding) else { return Ok(()) };
        let binder = binder.map(|binder| binder.published_by(host, Publication::Service(binding)));
        bound.result = BindResult::Published(binder);
        for &(client, connection) in &bound.connections {
            if let Some(message) = connected_message(&bound.result, connection, &record.info.name) {
                cx.env.send(client, message);
            }
        }
        Ok(())
    }

    pub fn service_unbound(
        &mut self,
        caller: Caller,
        service: ServiceId,
        binding: BindingId,
        rebind: bool,
    ) -> Result<()> {
        let Self { services, cx } = self;
        if !services.callback_done(cx, caller, service, Callback::Unbind(binding))? {
            return Ok(());
        }
        let Some(record) = services.map.get_mut(service) else { return Ok(()) };
        let Some(bound) = record.bindings.get_mut(&binding) else { return Ok(()) };
        bound.state = if rebind { BindState::WantsRebind } else { BindState::Unbound };
        bindings::update(cx, &mut services.executing, record, binding);
        Ok(())
    }

    fn check_request(
        &self,
        caller: Caller,
        client: ProcessId,
        request: &BindRequest,
        activity_host: Option<ProcessId>,
    ) -> Result<()> {
        let Caller { pid, uid, .. } = caller;
        if self.services.connections.get(&(client, request.connection)).is_some() {
            let cause = format!("connection {} is bound already", request.connection);
            return Err(Error::illegal_argument(cause));
        }
        if let Some(activity) = request.activity {
            if activity_host != Some(client) {
                return Err(Error::security(format!(
                    "Permission Denial: activity token {activity} does not belong to pid={pid}, \
                     uid={uid}"
                )));
            }
        }
        // This flag would let an app give away more priority than it has.
        if request.flags & bind_flags::SCHEDULE_LIKE_TOP_APP != 0 && !caller.is_privileged() {
            return Err(Error::security(format!(
                "Permission Denial: BIND_SCHEDULE_LIKE_TOP_APP from pid={pid}, uid={uid} is for \
                 the system only"
            )));
        }
        if request.flags & bind_flags::TREAT_LIKE_ACTIVITY != 0 {
            let needed = permission::MANAGE_ACTIVITY_TASKS;
            self.cx.enforce_permission(caller, needed, "BIND_TREAT_LIKE_ACTIVITY")?;
        }
        Ok(())
    }
}
