//! `am explain` for a process: why it has its oom adj, or why it has ended.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::time::Duration;

use amsd_dump::{Indented, Utc};
use amsd_model::protocol::ExitInfo;
use amsd_model::text::Escaped;
use amsd_model::{Error, Result};

use crate::processes::{adj, AdjReason, FreezeState, LruBucket, ProcessList, ProcessRecord};
use crate::services::ActiveServices;

/// Explains each living process that `target` names, and the last one of that name to end.
pub(crate) fn explain_process(
    processes: &ProcessList,
    services: &ActiveServices,
    target: &str,
) -> Result<String> {
    let mut text = String::new();
    for record in processes.named(target) {
        explain_adj(&mut text, processes, services, record);
    }
    let named = |exit: &ExitInfo| {
        exit.process_name == target || exit.package == target || exit.pid.to_string() == target
    };
    // Of equal times, `max_by_key` takes the last, and the latest exit comes first.
    let exits: Vec<_> = processes.exit_info.all().filter(|exit| named(exit)).collect();
    if let Some(exit) = exits.into_iter().rev().max_by_key(|exit| exit.timestamp_ms) {
        explain_exit(&mut text, exit);
    }
    for (_, name) in processes.app_errors.bad_processes().filter(|(_, name)| **name == *target) {
        let name = Escaped(name);
        let _ = writeln!(
            text,
            "{name} keeps crashing, so no broadcast starts it until something else has."
        );
    }
    if text.is_empty() {
        let target = Escaped(target);
        return Err(Error::illegal_argument(format!(
            "no process {target} is running, and none is known to have ended"
        )));
    }
    Ok(text)
}

fn explain_adj(
    text: &mut String,
    processes: &ProcessList,
    services: &ActiveServices,
    record: &ProcessRecord,
) {
    let (kernel, current) = (record.oom.kernel, record.oom.current);
    let cause = because(processes, services, record);
    let _ = writeln!(
        text,
        "{record} has adj {} and state {} because {cause}.",
        kernel.adj,
        current.state.name()
    );

    let mut seen = BTreeSet::from([record.id]);
    let mut next = current.reason.client();
    while let Some(client) = next.and_then(|id| processes.get(id)) {
        if !seen.insert(client.id) {
            break;
        }
        let adj = client.oom.current.adj.min(adj::CACHED_MAX);
        let cause = because(processes, services, client);
        let _ = writeln!(text, "  {client} passes on adj {adj} because {cause}.");
        next = client.oom.current.reason.client();
    }

    let mut note = |sentence| *text += &format!("  {sentence}\n");
    match record.oom.lru.map(|position| position.bucket) {
        Some(LruBucket::Services) if kernel.adj == adj::SERVICE_B => {
            note("It is among the two thirds of service processes that were used least recently.");
        }
        Some(LruBucket::Services) | None => {}
        Some(LruBucket::Activities | LruBucket::Empty | LruBucket::Busy) => note(
            "It is cached: the longer it goes unused, the higher its adj and the sooner it is killed.",
        ),
    }
    if services.has_above_client(record) {
        note("It is one level lower than that, having bound a service with BIND_ABOVE_CLIENT.");
    }
    match record.freeze_state {
        FreezeState::Frozen => {
            note("It is frozen, and is thawed before anything is delivered to it.")
        }
        FreezeState::Pending => note("It will be frozen unless it is used again soon."),
        FreezeState::Exempt if current.adj >= adj::CACHED_MIN && current.should_not_freeze => {
            note("It is not frozen, since a running client may call it.");
        }
        FreezeState::Exempt => {}
    }
}

fn because(processes: &ProcessList, services: &ActiveServices, record: &ProcessRecord) -> String {
    let name = |client| processes.get(client).map_or("a client".to_owned(), ToString::to_string);
    let fixed = match record.oom.current.reason {
        AdjReason::Service(client) | AdjReason::ClientActivity(client) => {
            let bound = services.connections_to(record.id).find(|(_, it)| it.client == client);
            let service = match bound {
                Some((service, _)) => format!(" {}", Escaped(service.info.name.short())),
                None => String::new(),
            };
            return format!("{} is bound to its service{service}", name(client));
        }
        AdjReason::Provider(client) => {
            return format!("{} holds one of its content providers", name(client))
        }
        AdjReason::Starting => "it is starting",
        AdjReason::External => "it is a client that amsd did not start",
        AdjReason::Fixed => "it is persistent",
        AdjReason::TopActivity => "it has the top activity",
        AdjReason::TopSleeping => "it has the top activity, and the device is asleep",
        AdjReason::Instrumentation => "a test runner is in it",
        AdjReason::Broadcast => "it is receiving a broadcast",
        AdjReason::ExecutingService => "it is running a callback of a service",
        AdjReason::VisibleActivity => "it has a visible activity",
        AdjReason::PausedActivity => "it has a paused activity",
        AdjReason::StoppingActivity => "it has an activity that is stopping",
        AdjReason::ForegroundService => "it has a foreground service",
        AdjReason::ForegroundServiceAfterTop => {
            "it has a foreground service and was the top app a moment ago"
        }
        AdjReason::Home => "it is home",
        AdjReason::Previous => "it is the app that the user last left",
        AdjReason::PreviousExpired => {
            "it is the app that the user last left, but that was a while ago"
        }
        AdjReason::StartedService => "it has a started service",
        AdjReason::StartedServiceAfterUi => {
            "it has shown an activity, so its started service does not keep it"
        }
        AdjReason::InactiveService => "its started service has long been inactive",
        AdjReason::ProviderRequest => "one of its providers is answering the system",
        AdjReason::RecentProvider => "one of its providers was used a moment ago",
        AdjReason::CachedActivity => "all its activities are stopped",
        AdjReason::RecentTask => "it has only a task in recents",
        AdjReason::Empty => "nothing is running in it",
    };
    fixed.to_owned()
}

fn explain_exit(text: &mut String, exit: &ExitInfo) {
    let _ = writeln!(
        text,
        "{} (pid {}) ended at {}: {}.\n  Android calls that {}. It had adj {} and state {}.",
        Escaped(&exit.process_name),
        exit.pid,
        Utc(Duration::from_millis(exit.timestamp_ms)),
        Escaped(&exit.description),
        exit.reason.name(),
        exit.adj,
        exit.state.name(),
    );
    let _ = write!(text, "{}", Indented { prefix: "  | ", text: &exit.trace });
}
