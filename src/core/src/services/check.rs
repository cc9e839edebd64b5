//! The invariants of services.

use amsd_model::protocol::bind_flags;
use amsd_model::{ActivityId, ProcessId};

use super::active_services::ActiveServices;
use super::record::{BindResult, BindState, ServiceRecord, ServiceState};
use crate::context::View;
use crate::env::{Charge, ServiceTimer};
use crate::invariant::require;

/// Everything that counts against somebody's limits.
pub(crate) fn charges(services: &ActiveServices) -> impl Iterator<Item = &Charge> {
    let of_records = services.map.all().flat_map(|record| {
        let starts = record.pending.iter().chain(&record.delivered).map(|start| &start.charge);
        starts.chain(record.bindings.values().map(|binding| &binding.charge))
    });
    of_records.chain(services.connections.all().map(|connection| &connection.charge))
}

/// `activity_host` gives the process of an activity.
pub(crate) fn check(
    services: &ActiveServices,
    view: View,
    activity_host: impl Fn(ActivityId) -> Option<ProcessId>,
) -> Result<(), String> {
    for record in services.map.all() {
        let name = &record.info.name;
        check_record(services, view, record).map_err(|fault| format!("service {name} {fault}"))?;
    }
    check_tables(services, view, activity_host).map_err(|fault| format!("services: {fault}"))
}

fn check_record(
    services: &ActiveServices,
    view: View,
    record: &ServiceRecord,
) -> Result<(), &'static str> {
    let running = matches!(record.state, ServiceState::Running(_));
    let fits_process = match record.state {
        ServiceState::Down => !record.is_needed() && record.connections > 0,
        ServiceState::Starting(host) => view.processes.get(host).is_some_and(|it| !it.attached),
        ServiceState::Running(host) => view.processes.is_attached(host),
        ServiceState::Restarting(_) => view.env.is_timer_set(ServiceTimer::Restart(record.id)),
    };
    require(fits_process, "is in the wrong state for its process")?;
    require(record.state == ServiceState::Down || record.is_needed(), "is kept for nobody")?;
    require(running || record.foreground.is_none(), "is in the foreground without a process")?;

    let has_starts = record.pending.len() + record.delivered.len() > 0;
    require(record.start_requested || !has_starts, "has starts but is not started")?;
    let stranded = if running { &record.pending } else { &record.delivered };
    require(stranded.is_empty(), "has stranded starts")?;

    let keys: Vec<_> = record.bindings.values().flat_map(|bound| &bound.connections).collect();
    let connections = keys.iter().filter_map(|key| services.connections.get(key));
    let connections: Vec<_> = connections.filter(|it| it.service == record.id).collect();
    let counted = keys.len() == record.connections && connections.len() == record.connections;
    require(counted, "miscounts its connections")?;
    let creating = connections.iter().filter(|it| it.flags & bind_flags::AUTO_CREATE != 0).count();
    require(
        creating == record.auto_create_connections,
        "miscounts the connections that create it",
    )?;
    require(record.bindings.len() == record.binding_of.len(), "has a stale index of bindings")?;

    let is_informed = record.bindings.values().all(|bound| {
        let requested = !matches!(bound.result, BindResult::NotRequested);
        let has_clients = !bound.connections.is_empty();
        let stale = if has_clients { BindState::WantsRebind } else { BindState::Bound };
        requested == running && (requested || has_clients) && bound.state != stale
    });
    require(is_informed, "has not been told of its clients")
}

fn check_tables(
    services: &ActiveServices,
    view: View,
    activity_host: impl Fn(ActivityId) -> Option<ProcessId>,
) -> Result<(), &'static str> {
    for connection in services.connections.all() {
        require(view.processes.get(connection.client).is_some(), "a dead client has a connection")?;
        let has_activity =
            connection.activity.is_none_or(|it| activity_host(it) == Some(connection.client));
        require(has_activity, "a connection outlives its activity")?;
    }
    services.map.check()?;
    services.connections.check()?;
    let counted: usize = services.map.all().map(|record| record.connections).sum();
    require(counted == services.connections.all().len(), "a connection has no service")?;
    require(services.executing.is_consistent(view.processes), "callbacks are awaited from nobody")
}
