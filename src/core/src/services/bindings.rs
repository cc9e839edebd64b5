//! Binding to services: connections, and the objects that services publish for them.

use std::collections::BTreeSet;

use amsd_model::protocol::{bind_flags, BindRequest, Caller, ServiceMessage};
use amsd_model::*;

use super::callbacks::Callback;
use super::record::{BindState, Binding, Connection, ConnectionKey, Life, Object};
use crate::quota::Held;
use crate::Core;

/// Flags that would let an app give away more than it has.
const SYSTEM_FLAGS: u64 = bind_flags::SCHEDULE_LIKE_TOP_APP;
/// Flags that bear on the rank of the client as well.
const CLIENT_FLAGS: u64 = bind_flags::ABOVE_CLIENT;

impl Core {
    /// Connects the caller to the service that the request names. Returns false if there is none.
    pub fn bind_service(&mut self, caller: Caller, request: BindRequest) -> Result<bool> {
        let client = self.calling_process(caller)?;
        self.check_bind_request(caller, client, &request)?;
        let BindRequest { intent, resolved_type, connection, flags, activity } = request;
        let bytes = self.enforce_intent_size(&intent)?;
        let found =
            self.find_service(caller, &intent, resolved_type.as_deref(), "binding to service")?;
        let Some(info) = found else { return Ok(false) };
        let intent_key = intent.filter_key();
        let record =
            self.services.by_name.get(&info.name).and_then(|id| self.services.records.get(id));
        let known = record.and_then(|record| record.binding_of.get(&intent_key)).copied();
        self.enforce_quota(caller.uid, Held::Connections, 0)?;
        if known.is_none() {
            self.enforce_quota(caller.uid, Held::BindIntents, bytes)?;
        }
        let creates = flags & bind_flags::AUTO_CREATE != 0;
        let service = self.request_service(caller, info, creates)?;
        let Some(record) = self.services.records.get_mut(&service) else { return Ok(false) };

        let id = known.unwrap_or_else(|| self.services.binding_ids.next());
        let binding = record.bindings.entry(id).or_insert_with(|| {
            record.binding_of.insert(intent_key, id);
            Binding {
                intent,
                object: Object::NotAsked,
                state: BindState::Unbound,
                connections: BTreeSet::new(),
                charge: self.quotas.charge(caller.uid, Held::BindIntents, bytes),
            }
        });
        let key = (client, connection);
        binding.connections.insert(key);
        record.connections += 1;
        record.creators += usize::from(creates);
        let greeting = greeting(&binding.object, connection, &record.info.name);
        let host = record.host();

        let charge = self.quotas.charge(caller.uid, Held::Connections, 0);
        let made = Connection { client, service, flags, activity, binding: id, charge };
        self.services.connections.insert(key, made);
        if let Some(activity) = activity {
            self.services.by_activity.entry(activity).or_default().insert(key);
        }
        self.connection_changed(client, host, flags);
        if let Some(message) = greeting {
            self.send(client, message);
        }
        self.update_binding(service, id);
        Ok(true)
    }

    fn check_bind_request(
        &self,
        caller: Caller,
        client: ProcessId,
        request: &BindRequest,
    ) -> Result<()> {
        let Caller { pid, uid, .. } = caller;
        if self.services.connections.contains_key(&(client, request.connection)) {
            return Err(Error::illegal_argument(format!(
                "connection {} is bound already",
                request.connection
            )));
        }
        if let Some(activity) =
            request.activity.filter(|it| self.activity_process(*it) != Some(client))
        {
            return Err(Error::security(format!(
                "Permission Denial: activity token {activity} does not belong to pid={pid}, uid={uid}"
            )));
        }
        if request.flags & SYSTEM_FLAGS != 0 && !caller.is_privileged() {
            return Err(Error::security(format!(
                "Permission Denial: BIND_SCHEDULE_LIKE_TOP_APP from pid={pid}, uid={uid} is for the system only"
            )));
        }
        if request.flags & bind_flags::TREAT_LIKE_ACTIVITY != 0 {
            self.enforce_permission(
                caller,
                permission::MANAGE_ACTIVITY_TASKS,
                "BIND_TREAT_LIKE_ACTIVITY",
            )?;
        }
        Ok(())
    }

    /// Ends a connection of the caller's. Returns whether there was one.
    pub fn unbind_service(&mut self, caller: Caller, connection: ConnectionId) -> Result<bool> {
        let client = self.calling_process(caller)?;
        Ok(self.end_connection((client, connection)))
    }

    /// Reports what onBind returned, and hands it to the clients.
    pub fn publish_service(
        &mut self,
        caller: Caller,
        service: ServiceId,
        binding: BindingId,
        binder: Option<BinderHandle>,
    ) -> Result<()> {
        let awaited = self.answer_callback(caller, service, Callback::Bind(binding))?;
        let host = self.calling_process(caller)?;
        let Some(record) = self.services.records.get_mut(&service).filter(|_| awaited) else {
            return Ok(());
        };
        let Some(bound) = record.bindings.get_mut(&binding) else { return Ok(()) };
        let named = binder.map(|binder| binder.published_by(host, Publication::Service(binding)));
        bound.object = Object::Published(named);
        let greet = |&(client, id): &ConnectionKey| {
            Some((client, greeting(&bound.object, id, &record.info.name)?))
        };
        for (client, message) in bound.connections.iter().filter_map(greet).collect::<Vec<_>>() {
            self.send(client, message);
        }
        Ok(())
    }

    /// Reports that onRebind has returned.
    pub fn service_rebound(
        &mut self,
        caller: Caller,
        service: ServiceId,
        binding: BindingId,
    ) -> Result<()> {
        self.answer_callback(caller, service, Callback::Rebind(binding)).map(drop)
    }

    /// Reports what onUnbind returned: whether the service wants to hear of the next client.
    pub fn service_unbound(
        &mut self,
        caller: Caller,
        service: ServiceId,
        binding: BindingId,
        rebind: bool,
    ) -> Result<()> {
        let awaited = self.answer_callback(caller, service, Callback::Unbind(binding))?;
        let record = self.services.records.get_mut(&service).filter(|_| awaited);
        if let Some(bound) = record.and_then(|record| record.bindings.get_mut(&binding)) {
            bound.state = if rebind { BindState::WantsRebind } else { BindState::Unbound };
            self.update_binding(service, binding);
        }
        Ok(())
    }

    /// Tells a running service what it has yet to hear about the clients of `binding`.
    pub(super) fn update_binding(&mut self, service: ServiceId, binding: BindingId) {
        let Some(record) = self.services.records.get_mut(&service) else { return };
        let (Life::Running(_), Some(bound)) = (record.life, record.bindings.get_mut(&binding))
        else {
            return;
        };
        let wanted = !bound.connections.is_empty();
        let intent = || bound.intent.clone();
        let (state, callback, message) = match (wanted, &bound.object, bound.state) {
            (true, Object::NotAsked, _) => {
                let message = ServiceMessage::Bind { service, binding, intent: intent() };
                bound.object = Object::Asked;
                (BindState::Bound, Callback::Bind(binding), message)
            }
            (true, _, BindState::WantsRebind) => {
                let message = ServiceMessage::Rebind { service, binding, intent: intent() };
                (BindState::Bound, Callback::Rebind(binding), message)
            }
            (false, _, BindState::Bound) => {
                let message = ServiceMessage::Unbind { service, binding, intent: intent() };
                (BindState::Unbinding, Callback::Unbind(binding), message)
            }
            _ => return,
        };
        bound.state = state;
        self.call_service(service, callback, message);
    }

    /// Returns whether there was such a connection.
    pub(super) fn end_connection(&mut self, key: ConnectionKey) -> bool {
        let Some((service, binding)) = self.remove_connection(key) else { return false };
        self.update_binding(service, binding);
        self.forget_unused_binding(service, binding);
        self.bring_down_unless_needed(service);
        true
    }

    /// Takes a connection out of every table, and tells nobody. Returns what it was to.
    fn remove_connection(&mut self, key: ConnectionKey) -> Option<(ServiceId, BindingId)> {
        let Connection { client, service, flags, activity, binding, charge } =
            self.services.connections.remove(&key)?;
        self.quotas.refund(charge);
        if let Some(activity) = activity {
            let by_activity = &mut self.services.by_activity;
            if by_activity
                .get_mut(&activity)
                .is_some_and(|keys| keys.remove(&key) && keys.is_empty())
            {
                by_activity.remove(&activity);
            }
        }
        let record = self.services.records.get_mut(&service)?;
        record.bindings.get_mut(&binding)?.connections.remove(&key);
        record.connections -= 1;
        record.creators -= usize::from(flags & bind_flags::AUTO_CREATE != 0);
        let host = record.host();
        self.connection_changed(client, host, flags);
        Some((service, binding))
    }

    fn connection_changed(&mut self, client: ProcessId, host: Option<ProcessId>, flags: u64) {
        if let Some(host) = host {
            self.rank_changed(host);
        }
        if flags & CLIENT_FLAGS != 0 {
            self.rank_changed(client);
        }
    }

    /// A binding that the service has seen stays, since its object serves later clients too.
    fn forget_unused_binding(&mut self, service: ServiceId, binding: BindingId) {
        let Some(record) = self.services.records.get_mut(&service) else { return };
        let unused = |bound: &Binding| {
            bound.connections.is_empty() && matches!(bound.object, Object::NotAsked)
        };
        if record.bindings.get(&binding).is_some_and(unused) {
            if let Some(bound) = record.bindings.remove(&binding) {
                record.binding_of.remove(&bound.intent.filter_key());
                self.quotas.refund(bound.charge);
            }
        }
    }

    /// The service's objects are gone. Tells the clients that had one, and keeps their connections.
    pub(super) fn disconnect_clients(&mut self, service: ServiceId) {
        let Some(record) = self.services.records.get_mut(&service) else { return };
        let component = record.info.name.clone();
        let mut connected = Vec::new();
        for bound in record.bindings.values_mut() {
            if let Object::Published(Some(_)) =
                std::mem::replace(&mut bound.object, Object::NotAsked)
            {
                connected.extend(&bound.connections);
            }
            bound.state = BindState::Unbound;
        }
        for binding in record.bindings.keys().copied().collect::<Vec<_>>() {
            self.forget_unused_binding(service, binding);
        }
        for (client, connection) in connected {
            self.send(
                client,
                ServiceMessage::Disconnected { connection, component: component.clone() },
            );
        }
    }

    /// The service is ending: it is unbound, and its connections die.
    pub(super) fn drop_bindings(&mut self, service: ServiceId) {
        let Some(record) = self.services.records.get(&service) else { return };
        let component = record.info.name.clone();
        let keys: Vec<_> =
            record.bindings.values().flat_map(|bound| &bound.connections).copied().collect();
        let bound = record.bindings.iter().filter(|(_, bound)| bound.state == BindState::Bound);
        for (binding, intent) in
            bound.map(|(id, bound)| (*id, bound.intent.clone())).collect::<Vec<_>>()
        {
            self.call_service(
                service,
                Callback::Unbind(binding),
                ServiceMessage::Unbind { service, binding, intent },
            );
        }
        self.disconnect_clients(service);
        for key @ (client, connection) in keys {
            self.send(
                client,
                ServiceMessage::BindingDied { connection, component: component.clone() },
            );
            if let Some((service, binding)) = self.remove_connection(key) {
                self.forget_unused_binding(service, binding);
            }
        }
    }
}

/// What a client is told once the service has answered onBind.
fn greeting(
    object: &Object,
    connection: ConnectionId,
    name: &ComponentName,
) -> Option<ServiceMessage> {
    let Object::Published(binder) = object else { return None };
    let component = name.clone();
    Some(match binder.clone() {
        Some(binder) => ServiceMessage::Connected { connection, component, binder },
        None => ServiceMessage::NullBinding { connection, component },
    })
}
