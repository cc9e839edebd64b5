//! Services in the handover schema.

use amsd_handover::services as saved;

use super::active_services::ActiveServices;
use super::connections::Connections;
use super::executing::{Callback, Sent};
use super::record::{
    AfterDeath, BackOff, BindResult, BindState, ConnectionRecord, Foreground, IntentBindRecord,
    ServiceRecord, ServiceState, StartItem,
};
use crate::context::Context;
use crate::env::handover::recharge;
use crate::env::{Quota, Quotas};
use crate::uri_grants::handover::{load_needed, save_needed};

same_enum!(ServiceState, saved::ServiceState { Down, Starting(host), Running(host), Restarting(due) });
same_enum!(AfterDeath, saved::AfterDeath { Create, CreateAndStart, Stop });
same_enum!(BindResult, saved::BindResult { NotRequested, Requested, Published(binder) });
same_enum!(BindState, saved::BindState { Unbound, Bound, Unbinding, WantsRebind });
same_enum!(Callback, saved::Callback { Create, Start(id), TaskRemoved, Bind(id), Rebind(id), Unbind(id), Destroy });
same_struct!(Foreground, saved::Foreground { notification_id, types });
same_struct!(BackOff, saved::BackOff { delay, launched, crashes, restarts });

pub(crate) fn save(services: &ActiveServices) -> saved::Services {
    let ActiveServices { map, binding_ids, connections, executing } = services;
    let executing = executing.all().map(|(process, sent)| {
        let Sent { service, component, callback, foreground } = sent.clone();
        saved::SentCallback { process, service, component, callback: callback.into(), foreground }
    });
    saved::Services {
        last_id: map.ids.last(),
        last_binding_id: binding_ids.last(),
        records: map.all().map(|record| save_record(connections, record.clone())).collect(),
        executing: executing.collect(),
    }
}

/// It sets restart timers as a side effect, so the saved timers have to be loaded after it.
pub(crate) fn load(cx: &mut Context, state: saved::Services) -> Result<ActiveServices, String> {
    let mut services = ActiveServices::default();
    services.map.ids.skip_past(state.last_id);
    services.binding_ids.skip_past(state.last_binding_id);
    for record in state.records {
        load_record(cx, &mut services, record)?;
    }
    for saved::SentCallback { process, service, component, callback, foreground } in state.executing
    {
        let sent = Sent { service, component, callback: callback.into(), foreground };
        services.executing.insert(process, sent);
    }
    Ok(services)
}

fn save_record(connections: &Connections, record: ServiceRecord) -> saved::Service {
    let bindings = record.bindings.into_iter().map(|(id, binding)| {
        let connections = binding.connections.iter().filter_map(|key| {
            let ConnectionRecord { client, flags, activity, ref charge, .. } =
                *connections.get(key)?;
            Some(saved::Connection { client, id: key.1, flags, activity, charge: charge.into() })
        });
        saved::Binding {
            id,
            intent: binding.intent,
            result: binding.result.into(),
            state: binding.state.into(),
            connections: connections.collect(),
            charge: (&binding.charge).into(),
        }
    });
    saved::Service {
        id: record.id,
        name: record.info.name.clone(),
        uid: record.uid,
        state: record.state.into(),
        created: record.created,
        last_activity: record.last_activity,
        foreground_caller: record.foreground_caller,
        start_requested: record.start_requested,
        last_start_id: record.last_start_id,
        pending: record.pending.into_iter().map(save_start).collect(),
        delivered: record.delivered.into_iter().map(save_start).collect(),
        after_death: record.after_death.into(),
        foreground: record.foreground.map(Into::into),
        fg_required: record.fg_required,
        bindings: bindings.collect(),
        back_off: record.back_off.into(),
    }
}

fn load_record(
    cx: &mut Context,
    services: &mut ActiveServices,
    state: saved::Service,
) -> Result<(), String> {
    let quotas = &mut cx.env.quotas;
    let mut record = ServiceRecord {
        id: state.id,
        info: cx.packages.resolver().declared(&state.name)?,
        uid: state.uid,
        created: state.created,
        last_activity: state.last_activity,
        foreground_caller: state.foreground_caller,
        start_requested: state.start_requested,
        last_start_id: state.last_start_id,
        pending: state.pending.into_iter().map(|start| load_start(quotas, start)).collect(),
        delivered: state.delivered.into_iter().map(|start| load_start(quotas, start)).collect(),
        after_death: state.after_death.into(),
        foreground: state.foreground.map(Into::into),
        fg_required: state.fg_required,
        back_off: state.back_off.into(),
        // These are set below, through the tables that index them.
        state: ServiceState::Down,
        bindings: Default::default(),
        binding_of: Default::default(),
        connections: 0,
        auto_create_connections: 0,
    };
    for binding in state.bindings {
        load_binding(cx, &mut services.connections, &mut record, binding);
    }
    services.map.insert(record);
    services.map.set_state(cx, state.id, state.state.into());
    Ok(())
}

fn load_binding(
    cx: &mut Context,
    connections: &mut Connections,
    record: &mut ServiceRecord,
    state: saved::Binding,
) {
    let (service, binding) = (record.id, state.id);
    record.binding_of.insert(state.intent.filter_key(), binding);
    let bound = IntentBindRecord {
        intent: state.intent,
        result: state.result.into(),
        state: state.state.into(),
        connections: Default::default(),
        charge: recharge(&mut cx.env.quotas, Quota::BindIntents, state.charge),
    };
    record.bindings.insert(binding, bound);
    for saved::Connection { client, id, flags, activity, charge } in state.connections {
        let charge = recharge(&mut cx.env.quotas, Quota::Connections, charge);
        let connection = ConnectionRecord { client, service, flags, activity, binding, charge };
        connections.add(cx, record, (client, id), connection);
    }
}

fn save_start(start: StartItem) -> saved::Start {
    let StartItem { id, intent, grants, sent, deliveries, completions, charge } = start;
    let (grants, charge) = (save_needed(grants), (&charge).into());
    saved::Start { id, intent, grants, sent, deliveries, completions, charge }
}

fn load_start(quotas: &mut Quotas, start: saved::Start) -> StartItem {
    let saved::Start { id, intent, grants, sent, deliveries, completions, charge } = start;
    let (grants, charge) = (load_needed(grants), recharge(quotas, Quota::Starts, charge));
    StartItem { id, intent, grants, sent, deliveries, completions, charge }
}
