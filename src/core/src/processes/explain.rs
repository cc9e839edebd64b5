//! `am explain` for a process: why it has its rank, or why it has ended.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::time::Duration;

use amsd_dump::{Indented, Utc};
use amsd_model::protocol::{Caller, ExitInfo};
use amsd_model::text::Escaped;
use amsd_model::{permission, Error, ProcessId, Result};

use super::freezer::Freezer;
use super::rank::{adj, Reason};
use super::shelves::Shelf;
use super::ProcessRecord;
use crate::Core;

impl Core {
    /// Explains each living process that `target` names, and the last one of that name to end.
    pub fn explain_process(&self, caller: Caller, target: String) -> Result<String> {
        self.enforce_permission(caller, permission::DUMP, "explainProcess()")?;
        let mut text = String::new();
        for process in self.processes_named(&target) {
            self.explain_rank(&mut text, process);
        }
        let named = |exit: &ExitInfo| {
            exit.process_name == target || exit.package == target || exit.pid.to_string() == target
        };
        // Of equal times, `max_by_key` takes the last, and the latest exit comes first.
        let exits: Vec<_> = self.processes.exits.all().filter(|exit| named(exit)).collect();
        if let Some(exit) = exits.into_iter().rev().max_by_key(|exit| exit.timestamp_ms) {
            explain_exit(&mut text, exit);
        }
        for (_, name) in self.processes.crashes.bad().filter(|(_, name)| **name == *target) {
            let name = Escaped(name);
            let _ = writeln!(
                text,
                "{name} keeps crashing, so no broadcast starts it until something else has."
            );
        }
        if text.is_empty() {
            let target = Escaped(&target);
            return Err(Error::illegal_argument(format!(
                "no process {target} is running, and none is known to have ended"
            )));
        }
        Ok(text)
    }

    fn explain_rank(&self, text: &mut String, process: ProcessId) {
        let Some(record) = self.process(process) else { return };
        let ProcessRecord { kernel, rank, .. } = record;
        let _ = writeln!(
            text,
            "{record} has adj {} and state {} because {}.",
            kernel.adj,
            rank.state.name(),
            self.because(process, record)
        );

        let mut seen = BTreeSet::from([process]);
        let mut next = rank.reason.client();
        while let Some((id, client)) =
            next.filter(|id| seen.insert(*id)).and_then(|id| Some((id, self.process(id)?)))
        {
            let _ = writeln!(
                text,
                "  {client} passes on adj {} because {}.",
                client.rank.adj.min(adj::CACHED_MAX),
                self.because(id, client)
            );
            next = client.rank.reason.client();
        }

        let note = match record.place {
            Some((Shelf::Services, _)) if kernel.adj == adj::SERVICE_B => {
                Some("It is among the two thirds of service processes that were used least recently.")
            }
            Some((Shelf::Services, _)) | None => None,
            Some(_) => Some("It is cached: the longer it goes unused, the higher its adj and the sooner it is killed."),
        };
        let yields = self.yields_to_service(process, record).then_some(
            "It is one level lower than that, having bound a service with BIND_ABOVE_CLIENT.",
        );
        let freezer = match record.freezer {
            Freezer::Frozen => {
                Some("It is frozen, and is thawed before anything is delivered to it.")
            }
            Freezer::Pending => Some("It will be frozen unless it is used again soon."),
            Freezer::Exempt => (record.rank.adj >= adj::CACHED_MIN && rank.in_use)
                .then_some("It is not frozen, since a running client may call it."),
        };
        for note in [note, yields, freezer].into_iter().flatten() {
            let _ = writeln!(text, "  {note}");
        }
    }

    fn because(&self, process: ProcessId, record: &ProcessRecord) -> String {
        let name =
            |client| self.process(client).map_or("a client".to_owned(), ProcessRecord::to_string);
        let fixed = match record.rank.reason {
            Reason::Service(client) | Reason::ClientActivity(client) => {
                let connection =
                    self.connections_to(process).find(|connection| connection.client == client);
                let service =
                    connection.and_then(|connection| self.service_name(connection.service));
                let service = service
                    .map_or(String::new(), |service| format!(" {}", Escaped(service.short())));
                return format!("{} is bound to its service{service}", name(client));
            }
            Reason::Provider(client) => {
                return format!("{} holds one of its content providers", name(client))
            }
            Reason::Starting => "it is starting",
            Reason::External => "it is a client that amsd did not start",
            Reason::Fixed => "it is persistent",
            Reason::TopActivity => "it has the top activity",
            Reason::TopSleeping => "it has the top activity, and the device is asleep",
            Reason::Instrumentation => "a test runner is in it",
            Reason::Broadcast => "it is receiving a broadcast",
            Reason::ExecutingService => "it is running a callback of a service",
            Reason::VisibleActivity => "it has a visible activity",
            Reason::PausedActivity => "it has a paused activity",
            Reason::StoppingActivity => "it has an activity that is stopping",
            Reason::ForegroundService => "it has a foreground service",
            Reason::ForegroundServiceAfterTop => {
                "it has a foreground service and was the top app a moment ago"
            }
            Reason::Home => "it is home",
            Reason::Previous => "it is the app that the user last left",
            Reason::PreviousExpired => {
                "it is the app that the user last left, but that was a while ago"
            }
            Reason::StartedService => "it has a started service",
            Reason::StartedServiceAfterUi => {
                "it has shown an activity, so its started service does not keep it"
            }
            Reason::InactiveService => "its started service has long been inactive",
            Reason::ProviderRequest => "one of its providers is answering the system",
            Reason::RecentProvider => "one of its providers was used a moment ago",
            Reason::CachedActivity => "all its activities are stopped",
            Reason::RecentTask => "it has only a task in recents",
            Reason::Empty => "nothing is running in it",
        };
        fixed.to_owned()
    }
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
