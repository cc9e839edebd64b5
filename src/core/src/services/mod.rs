//! Started and bound services.

mod bindings;
mod callbacks;
mod check;
mod client_dump;
mod dump;
mod foreground;
mod lifecycle;
mod record;
mod restart;
mod starts;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use amsd_model::{ActivityId, BindingId, ComponentName, ConnectionId, ProcessId, ServiceId};
use serde::{Deserialize, Serialize};

use self::callbacks::Callbacks;
pub(crate) use self::record::{Connection, ServiceRecord};
use self::record::{ConnectionKey, Life};
use crate::id_source::IdSource;
use crate::processes::{Death, PackageStop};
use crate::Core;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Services {
    ids: IdSource<ServiceId>,
    binding_ids: IdSource<BindingId>,
    records: BTreeMap<ServiceId, ServiceRecord>,
    by_name: BTreeMap<ComponentName, ServiceId>,
    by_host: BTreeSet<(ProcessId, ServiceId)>,
    /// How many services wait for their process to attach.
    starting: usize,
    restarts: BTreeSet<(Duration, ServiceId)>,
    connections: BTreeMap<ConnectionKey, Connection>,
    by_activity: BTreeMap<ActivityId, BTreeSet<ConnectionKey>>,
    /// For each process that has any, the callbacks that it has yet to answer.
    callbacks: BTreeMap<ProcessId, Callbacks>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum ServiceTimer {
    /// For the oldest callback of the process to return.
    Callback(ProcessId),
    StartForeground(ServiceId),
    Restart(ServiceId),
}

impl Services {
    fn hosted_by(&self, process: ProcessId) -> impl Iterator<Item = ServiceId> + '_ {
        let hosted = self.by_host.range((process, ServiceId(0))..=(process, ServiceId(u64::MAX)));
        hosted.map(|(_, service)| *service)
    }

    fn of_package<'a>(&'a self, package: &'a str) -> impl Iterator<Item = ServiceId> + 'a {
        let from = self.by_name.range(ComponentName::new(package, "")..);
        from.take_while(move |(name, _)| &*name.package == package).map(|(_, service)| *service)
    }

    fn made_by(&self, client: ProcessId) -> impl Iterator<Item = (&ConnectionKey, &Connection)> {
        self.connections.range((client, ConnectionId(0))..=(client, ConnectionId(u64::MAX)))
    }
}

/// What ranking asks.
impl Core {
    /// The services that run in `process`, or wait for it to attach.
    pub(crate) fn hosted_services(
        &self,
        process: ProcessId,
    ) -> impl Iterator<Item = &ServiceRecord> {
        self.services.hosted_by(process).filter_map(|service| self.services.records.get(&service))
    }

    /// The connections to the services of `host`.
    pub(crate) fn connections_to(&self, host: ProcessId) -> impl Iterator<Item = &Connection> {
        let bindings = self.hosted_services(host).flat_map(|record| record.bindings.values());
        let keys = bindings.flat_map(|binding| &binding.connections);
        keys.filter_map(|key| self.services.connections.get(key))
    }

    /// The connections that `client` has made, each with the service's process.
    pub(crate) fn connections_from(
        &self,
        client: ProcessId,
    ) -> impl Iterator<Item = (&Connection, Option<ProcessId>)> {
        self.services.made_by(client).map(|(_, connection)| {
            (
                connection,
                self.services.records.get(&connection.service).and_then(ServiceRecord::host),
            )
        })
    }

    pub(crate) fn service_last_activity(&self, service: ServiceId) -> Option<Duration> {
        self.services.records.get(&service).map(|record| record.last_activity)
    }

    pub(crate) fn service_name(&self, service: ServiceId) -> Option<&ComponentName> {
        self.services.records.get(&service).map(|record| &record.info.name)
    }

    /// If `process` is in a service's callback: whether a foreground caller waits for one.
    pub(crate) fn executing_service(&self, process: ProcessId) -> Option<bool> {
        self.services.callbacks.get(&process).map(Callbacks::is_urgent)
    }
}

/// The hooks that the rest of the core calls.
impl Core {
    pub(crate) fn services_on_attach(&mut self, process: ProcessId) {
        for service in self.services.hosted_by(process).collect::<Vec<_>>() {
            self.create_service(service, process);
        }
        self.restart_early_in(process);
    }

    /// The record of the process is gone already.
    pub(crate) fn services_on_death(&mut self, process: ProcessId, death: &Death) {
        self.services.callbacks.remove(&process);
        self.cancel_timer(ServiceTimer::Callback(process));
        let hosted: Vec<_> = self.services.hosted_by(process).collect();
        // First out of the process, so that ending its connections sends it no callback.
        for &service in &hosted {
            self.lose_host(service);
        }
        for key in self.services.made_by(process).map(|(key, _)| *key).collect::<Vec<_>>() {
            self.end_connection(key);
        }
        for service in hosted {
            self.restart_or_give_up(service, death);
        }
    }

    /// An activity has ended, and the connections that it made end with it.
    pub(crate) fn services_on_activity_gone(&mut self, activity: ActivityId) {
        for key in self.services.by_activity.remove(&activity).unwrap_or_default() {
            self.end_connection(key);
        }
    }

    /// Called before the package's processes are killed.
    pub(crate) fn services_on_package_stop(&mut self, package: &str, _why: PackageStop) {
        for service in self.services.of_package(package).collect::<Vec<_>>() {
            self.lose_host(service);
            self.bring_down(service);
        }
    }

    pub(crate) fn on_service_timer(&mut self, timer: ServiceTimer, began: Duration) {
        match timer {
            ServiceTimer::Callback(process) => self.callback_timed_out(process, began),
            ServiceTimer::StartForeground(service) => {
                self.start_foreground_timed_out(service, began)
            }
            ServiceTimer::Restart(service) => self.restart_service(service),
        }
    }

    /// A service that waits to be restarted does not count: that can take hours.
    pub(crate) fn services_idle(&self) -> bool {
        self.services.callbacks.is_empty() && self.services.starting == 0
    }

    /// Moves a service, and keeps the indexes, the restart timer and the ranks in step.
    fn set_life(&mut self, service: ServiceId, life: Life) {
        let Some(record) = self.services.records.get_mut(&service) else { return };
        let old = std::mem::replace(&mut record.life, life);
        self.services.starting -= usize::from(matches!(old, Life::Starting(_)));
        self.services.starting += usize::from(matches!(life, Life::Starting(_)));
        match old {
            Life::Down => {}
            Life::Starting(host) | Life::Running(host) => {
                self.services.by_host.remove(&(host, service));
                self.rank_changed(host);
            }
            Life::Restarting(due) => {
                self.services.restarts.remove(&(due, service));
                self.cancel_timer(ServiceTimer::Restart(service));
            }
        }
        match life {
            Life::Down => {}
            Life::Starting(host) | Life::Running(host) => {
                self.services.by_host.insert((host, service));
                self.rank_changed(host);
            }
            Life::Restarting(due) => {
                self.services.restarts.insert((due, service));
                self.set_timer(ServiceTimer::Restart(service), due.saturating_sub(self.now));
            }
        }
    }
}
