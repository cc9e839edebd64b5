//! The table of services, with its indexes.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use amsd_model::{ComponentName, ProcessId, ServiceId, ServiceInfo, Uid};
use serde::{Deserialize, Serialize};

use super::record::{ServiceRecord, ServiceState};
use crate::context::Context;
use crate::env::ServiceTimer;
use crate::id_source::IdSource;
use crate::invariant::require;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct ServiceMap {
    pub ids: IdSource<ServiceId>,
    records: BTreeMap<ServiceId, ServiceRecord>,
    by_name: BTreeMap<ComponentName, ServiceId>,
    by_host: BTreeSet<(ProcessId, ServiceId)>,
    /// How many services wait for their process to attach.
    starting: usize,
    restarts: BTreeSet<(Duration, ServiceId)>,
}

impl ServiceMap {
    pub fn get(&self, service: ServiceId) -> Option<&ServiceRecord> {
        self.records.get(&service)
    }

    /// For changing anything but the state, which is for [`set_state`](Self::set_state).
    pub fn get_mut(&mut self, service: ServiceId) -> Option<&mut ServiceRecord> {
        self.records.get_mut(&service)
    }

    pub fn named(&self, name: &ComponentName) -> Option<&ServiceRecord> {
        self.get(*self.by_name.get(name)?)
    }

    /// Every record, oldest first.
    pub fn all(&self) -> impl Iterator<Item = &ServiceRecord> {
        self.records.values()
    }

    /// The services that run in `process`, or wait for it to attach.
    pub fn hosted_by(&self, process: ProcessId) -> impl Iterator<Item = &ServiceRecord> {
        let hosted = self.by_host.range((process, ServiceId(0))..=(process, ServiceId(u64::MAX)));
        hosted.filter_map(|(_, service)| self.get(*service))
    }

    pub fn of_package<'a>(&'a self, package: &'a str) -> impl Iterator<Item = &'a ServiceRecord> {
        let from = self.by_name.range(ComponentName::new(package, "")..);
        let own = from.take_while(move |(name, _)| &*name.package == package);
        own.filter_map(|(_, service)| self.get(*service))
    }

    pub fn has_starting(&self) -> bool {
        self.starting > 0
    }

    pub fn has_restarts(&self) -> bool {
        !self.restarts.is_empty()
    }

    /// The first time from `earliest` on that is at least `gap` away from every scheduled restart.
    pub fn free_restart_time(&self, earliest: Duration, gap: Duration) -> Duration {
        let mut due = earliest;
        for &(other, _) in self.restarts.range((earliest.saturating_sub(gap), ServiceId(0))..) {
            if other >= due.saturating_add(gap) {
                break;
            }
            due = due.max(other.saturating_add(gap));
        }
        due
    }

    pub fn add(&mut self, info: Arc<ServiceInfo>, uid: Uid, now: Duration) -> ServiceId {
        let service = self.ids.next();
        self.insert(ServiceRecord::new(service, info, uid, now));
        service
    }

    /// Enters a record that has its id already, and is in the state `Down`.
    pub fn insert(&mut self, record: ServiceRecord) {
        self.by_name.insert(record.info.name.clone(), record.id);
        self.records.insert(record.id, record);
    }

    pub fn remove(&mut self, cx: &mut Context, service: ServiceId) -> Option<ServiceRecord> {
        self.set_state(cx, service, ServiceState::Down);
        let record = self.records.remove(&service)?;
        self.by_name.remove(&record.info.name);
        Some(record)
    }

    /// Keeps the indexes, the restart timer and the oom adj of the hosts in step.
    pub fn set_state(&mut self, cx: &mut Context, service: ServiceId, state: ServiceState) {
        let Some(record) = self.records.get_mut(&service) else { return };
        let old = std::mem::replace(&mut record.state, state);
        if let ServiceState::Starting(_) = old {
            self.starting -= 1;
        }
        if let ServiceState::Starting(_) = state {
            self.starting += 1;
        }
        match old {
            ServiceState::Down => {}
            ServiceState::Starting(host) | ServiceState::Running(host) => {
                self.by_host.remove(&(host, service));
                cx.processes.enqueue_oom_adj_update(host);
            }
            ServiceState::Restarting(due) => {
                self.restarts.remove(&(due, service));
                cx.env.cancel_timer(ServiceTimer::Restart(service));
            }
        }
        match state {
            ServiceState::Down => {}
            ServiceState::Starting(host) | ServiceState::Running(host) => {
                self.by_host.insert((host, service));
                cx.processes.enqueue_oom_adj_update(host);
            }
            ServiceState::Restarting(due) => {
                self.restarts.insert((due, service));
                cx.env.set_timer(ServiceTimer::Restart(service), due.saturating_sub(cx.env.now));
            }
        }
    }

    pub fn check(&self) -> Result<(), &'static str> {
        let names = self.all().map(|record| (record.info.name.clone(), record.id));
        let hosts = self.all().filter_map(|record| Some((record.host()?, record.id)));
        let restarts = self.all().filter_map(|record| Some((record.restart_time()?, record.id)));
        let starting = self.all().filter(|it| matches!(it.state, ServiceState::Starting(_)));
        require(self.by_name == names.collect(), "the index by name is stale")?;
        require(self.by_host == hosts.collect(), "the index by process is stale")?;
        require(self.restarts == restarts.collect(), "the list of restarts is stale")?;
        require(self.starting == starting.count(), "starting services are miscounted")
    }
}
