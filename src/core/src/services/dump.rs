//! `getServices` and `dumpsys activity services`.

use amsd_dump::activity::{
    Service, ServiceBinding, ServiceConnection, ServiceDetails, ServiceStart, ServicesDump,
};
use amsd_dump::{millis, DumpOptions};
use amsd_model::protocol::{Caller, RunningService, ServiceMessage};
use amsd_model::{
    permission, BindingId, ComponentName, Error, ErrorKind, ProcessId, Result, WaitId,
};

use super::active_services::ActiveServices;
use super::record::{
    AfterDeath, BindResult, BindState, IntentBindRecord, ServiceRecord, ServiceState, StartItem,
};
use crate::context::{Context, View};

/// Asks a running service to describe itself, and returns the process that will answer.
pub(crate) fn request_from_app(
    active: &ActiveServices,
    cx: &mut Context,
    caller: Caller,
    name: &ComponentName,
    request: WaitId,
) -> Result<ProcessId> {
    cx.enforce_permission(caller, permission::DUMP, "dump ActivityManager")?;
    let Some(&ServiceRecord { id: service, state: ServiceState::Running(host), .. }) =
        active.map.named(name)
    else {
        return Err(Error::illegal_state("The service is not running."));
    };
    let message = ServiceMessage::Dump { service, request }.into();
    if !cx.processes.get(host).is_some_and(|record| record.try_send(cx.env, message)) {
        let cause = "The app was not asked: its SDK is older than Service.dump.";
        return Err(Error::new(ErrorKind::Unsupported, cause));
    }
    Ok(host)
}

/// Up to `max` services: those of the caller's uid, or with REAL_GET_TASKS everyone's.
pub(crate) fn running_services(
    active: &ActiveServices,
    view: View,
    caller: Caller,
    max: usize,
) -> Result<Vec<RunningService>> {
    view.env.enforce_not_isolated(caller, "getServices")?;
    let all = view.packages.permissions().holds(caller, permission::REAL_GET_TASKS);
    let visible = active.map.all().filter(|record| all || record.uid == caller.uid);
    let describe = |record: &ServiceRecord| RunningService {
        component: record.info.name.clone(),
        process: record.info.process.to_string(),
        pid: record.host().and_then(|host| view.processes.pid_of(host)),
        uid: record.uid,
        started: record.start_requested,
        foreground: record.foreground.is_some(),
        client_count: record.connections as u32,
        crash_count: record.back_off.crashes,
        active_since: record.created,
        last_activity: record.last_activity,
        restarting: record.restart_time(),
    };
    Ok(visible.take(max).map(describe).collect())
}

/// The services whose name contains one of the arguments, or all.
pub(crate) fn services(active: &ActiveServices, view: View, options: &DumpOptions) -> ServicesDump {
    let mut services = Vec::new();
    for record in active.map.all() {
        if shows(options, &record.info.name) {
            services.push(dump_service(active, view, record));
        }
    }
    ServicesDump { services }
}

fn dump_service(active: &ActiveServices, view: View, record: &ServiceRecord) -> Service {
    let ServiceRecord { info, foreground, back_off, .. } = record;
    let mut bindings = Vec::new();
    for (id, binding) in &record.bindings {
        bindings.push(dump_binding(active, view, *id, binding));
    }
    Service {
        id: record.id,
        component: info.name.clone(),
        process: info.process.clone(),
        pid: record.host().and_then(|host| view.processes.pid_of(host)),
        uid: record.uid,
        state: state(record).into(),
        started: record.start_requested,
        last_start_id: record.last_start_id,
        foreground: foreground.is_some(),
        executing: active.executing.of_service(record).map(|it| it.name().into()).collect(),
        delivered_starts: record.delivered.iter().map(dump_start).collect(),
        pending_starts: record.pending.iter().map(dump_start).collect(),
        bindings,
        crash_count: back_off.crashes,
        restart_count: back_off.restarts,
        restart_delay_ms: back_off.delay.map(millis),
        details: ServiceDetails {
            age_ms: millis(view.env.now.saturating_sub(record.created)),
            idle_ms: millis(view.env.now.saturating_sub(record.last_activity)),
            after_death: after_death(record).into(),
            foreground_id: foreground.map_or(0, |it| it.notification_id),
            foreground_types: foreground.map_or(0, |it| it.types),
            foreground_required: record.fg_required,
            restart_in_ms: record
                .restart_time()
                .map(|due| millis(due.saturating_sub(view.env.now))),
        },
    }
}

fn dump_binding(
    active: &ActiveServices,
    view: View,
    id: BindingId,
    binding: &IntentBindRecord,
) -> ServiceBinding {
    let mut connections = Vec::new();
    for &(client, id) in &binding.connections {
        let Some(connection) = active.connections.get(&(client, id)) else { continue };
        connections.push(ServiceConnection {
            id,
            client: view.processes.name_of(client).to_owned(),
            pid: view.processes.pid_of(client),
            flags: connection.flags,
            activity: connection.activity,
        });
    }
    ServiceBinding {
        id,
        intent: binding.intent.to_string(),
        binder: bind_result(binding).into(),
        state: bind_state(binding).into(),
        connections,
    }
}

fn shows(options: &DumpOptions, name: &ComponentName) -> bool {
    let matches = |word: &String| name.to_string().contains(word) || name.short().contains(word);
    options.shows(&name.package) && (options.args.is_empty() || options.args.iter().any(matches))
}

fn dump_start(start: &StartItem) -> ServiceStart {
    ServiceStart {
        id: start.id,
        intent: start.intent.to_string(),
        deliveries: start.deliveries,
        completions: start.completions,
    }
}

fn state(record: &ServiceRecord) -> &'static str {
    match record.state {
        ServiceState::Down => "DOWN",
        ServiceState::Starting(_) => "STARTING",
        ServiceState::Running(_) => "RUNNING",
        ServiceState::Restarting(_) => "RESTARTING",
    }
}

fn bind_result(binding: &IntentBindRecord) -> &'static str {
    match binding.result {
        BindResult::NotRequested => "not-requested",
        BindResult::Requested => "requested",
        BindResult::Published(Some(_)) => "published",
        BindResult::Published(None) => "null",
    }
}

fn after_death(record: &ServiceRecord) -> &'static str {
    match record.after_death {
        AfterDeath::Create => "Create",
        AfterDeath::CreateAndStart => "CreateAndStart",
        AfterDeath::Stop => "Stop",
    }
}

fn bind_state(binding: &IntentBindRecord) -> &'static str {
    match binding.state {
        BindState::Unbound => "Unbound",
        BindState::Bound => "Bound",
        BindState::Unbinding => "Unbinding",
        BindState::WantsRebind => "WantsRebind",
    }
}
