//! The intents that one service is bound with, and the objects that it publishes for them.

use amsd_model::protocol::ServiceMessage;
use amsd_model::{BindingId, ComponentName, ConnectionId};

use super::connections::Connections;
use super::executing::{Callback, ExecutingServices};
use super::record::{BindResult, BindState, ServiceRecord, ServiceState};
use crate::context::Context;
use crate::env::Env;

/// What a client is told once the service has answered onBind.
pub(super) fn connected_message(
    result: &BindResult,
    connection: ConnectionId,
    name: &ComponentName,
) -> Option<ServiceMessage> {
    let BindResult::Published(binder) = result else { return None };
    let component = name.clone();
    Some(match binder.clone() {
        Some(binder) => ServiceMessage::Connected { connection, component, binder },
        None => ServiceMessage::NullBinding { connection, component },
    })
}

/// Tells a running service what it has yet to hear about the clients of `binding`.
pub(super) fn update(
    cx: &mut Context,
    executing: &mut ExecutingServices,
    record: &mut ServiceRecord,
    binding: BindingId,
) {
    let ServiceState::Running(_) = record.state else { return };
    let service = record.id;
    let Some(bound) = record.bindings.get_mut(&binding) else { return };
    let has_clients = !bound.connections.is_empty();
    let intent = || bound.intent.clone();
    let (state, callback, message) = match (has_clients, &bound.result, bound.state) {
        (true, BindResult::NotRequested, _) => {
            let message = ServiceMessage::Bind { service, binding, intent: intent() };
            bound.result = BindResult::Requested;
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
    executing.call(cx, record, callback, message);
}

/// A binding that the service has seen stays, since its object serves later clients too.
pub(super) fn remove_if_unused(env: &mut Env, record: &mut ServiceRecord, binding: BindingId) {
    let Some(bound) = record.bindings.get(&binding) else { return };
    if !bound.connections.is_empty() || !matches!(bound.result, BindResult::NotRequested) {
        return;
    }
    if let Some(bound) = record.bindings.remove(&binding) {
        record.binding_of.remove(&bound.intent.filter_key());
        env.quotas.refund(bound.charge);
    }
}

/// The service's objects are gone. Tells the clients that had one, and keeps their connections.
pub(super) fn disconnect_clients(env: &mut Env, record: &mut ServiceRecord) {
    for bound in record.bindings.values_mut() {
        let result = std::mem::replace(&mut bound.result, BindResult::NotRequested);
        if let BindResult::Published(Some(_)) = result {
            for &(client, connection) in &bound.connections {
                let component = record.info.name.clone();
                env.send(client, ServiceMessage::Disconnected { connection, component });
            }
        }
        bound.state = BindState::Unbound;
    }
    remove_all_unused(env, record);
}

/// The service is ending: it is unbound, and its connections die.
pub(super) fn remove_all(
    cx: &mut Context,
    executing: &mut ExecutingServices,
    connections: &mut Connections,
    record: &mut ServiceRecord,
) {
    for (&binding, bound) in &record.bindings {
        if bound.state == BindState::Bound {
            let message = ServiceMessage::Unbind {
                service: record.id,
                binding,
                intent: bound.intent.clone(),
            };
            executing.call(cx, record, Callback::Unbind(binding), message);
        }
    }
    disconnect_clients(cx.env, record);
    let keys: Vec<_> = record.bindings.values().flat_map(|it| &it.connections).copied().collect();
    for (client, connection) in keys {
        let component = record.info.name.clone();
        cx.env.send(client, ServiceMessage::BindingDied { connection, component });
        connections.remove(cx, record, (client, connection));
    }
    remove_all_unused(cx.env, record);
}

fn remove_all_unused(env: &mut Env, record: &mut ServiceRecord) {
    let bindings: Vec<_> = record.bindings.keys().copied().collect();
    for binding in bindings {
        remove_if_unused(env, record, binding);
    }
}
