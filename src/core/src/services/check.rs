//! The invariants of services.

use std::collections::{BTreeMap, BTreeSet};

use amsd_model::protocol::bind_flags;
use amsd_model::ServiceId;

use super::record::{BindState, Life, Object, ServiceRecord};
use super::{ServiceTimer, Services};
use crate::invariant::require;
use crate::quota::Charge;
use crate::Core;

impl Services {
    pub(crate) fn charges(&self) -> impl Iterator<Item = &Charge> {
        let of_records = self.records.values().flat_map(|record| {
            let starts = record.pending.iter().chain(&record.delivered).map(|start| &start.charge);
            starts.chain(record.bindings.values().map(|binding| &binding.charge))
        });
        of_records.chain(self.connections.values().map(|connection| &connection.charge))
    }
}

impl Core {
    pub(crate) fn check_services(&self) -> Result<(), String> {
        for (&service, record) in &self.services.records {
            let name = &record.info.name;
            self.check_service(service, record)
                .map_err(|fault| format!("service {name} {fault}"))?;
        }
        self.check_service_indexes().map_err(|fault| format!("services: {fault}"))
    }

    fn check_service(
        &self,
        service: ServiceId,
        record: &ServiceRecord,
    ) -> Result<(), &'static str> {
        let running = matches!(record.life, Life::Running(_));
        let placed = match record.life {
            Life::Down => !record.is_needed() && record.connections > 0,
            Life::Starting(host) => self.process(host).is_some_and(|process| !process.attached),
            Life::Running(host) => self.is_attached(host),
            Life::Restarting(_) => self.timer(ServiceTimer::Restart(service)).is_some(),
        };
        let keys: Vec<_> = record.bindings.values().flat_map(|bound| &bound.connections).collect();
        let connections = keys.iter().filter_map(|key| self.services.connections.get(key));
        let connections: Vec<_> = connections.filter(|it| it.service == service).collect();
        let creators = connections.iter().filter(|it| it.flags & bind_flags::AUTO_CREATE != 0);
        let has_starts = record.pending.len() + record.delivered.len() > 0;
        let told = record.bindings.values().all(|bound| {
            let (asked, wanted) =
                (!matches!(bound.object, Object::NotAsked), !bound.connections.is_empty());
            let news =
                bound.state == if wanted { BindState::WantsRebind } else { BindState::Bound };
            asked == running && (asked || wanted) && !news
        });
        require(placed, "is in the wrong state for its process")?;
        require(record.life == Life::Down || record.is_needed(), "is kept for nobody")?;
        require(record.started || !has_starts, "has starts but is not started")?;
        require(
            if running { record.pending.is_empty() } else { record.delivered.is_empty() },
            "has stranded starts",
        )?;
        require(running || record.foreground.is_none(), "is in the foreground without a process")?;
        require(
            [keys.len(), connections.len()] == [record.connections; 2],
            "miscounts its connections",
        )?;
        require(creators.count() == record.creators, "miscounts the connections that create it")?;
        require(record.bindings.len() == record.binding_of.len(), "has a stale index of bindings")?;
        require(told, "has not been told of its clients")
    }

    fn check_service_indexes(&self) -> Result<(), &'static str> {
        let Services { records, connections, callbacks, .. } = &self.services;
        let names = records.iter().map(|(id, record)| (record.info.name.clone(), *id));
        let hosts = records.iter().filter_map(|(id, record)| Some((record.host()?, *id)));
        let restarts =
            records.iter().filter_map(|(id, record)| Some((record.restart_time()?, *id)));
        let starting = records.values().filter(|record| matches!(record.life, Life::Starting(_)));
        let mut by_activity = BTreeMap::<_, BTreeSet<_>>::new();
        for (key, connection) in connections {
            require(self.process(key.0).is_some(), "a dead client has a connection")?;
            if let Some(activity) = connection.activity {
                require(
                    self.activity_process(activity) == Some(key.0),
                    "a connection outlives its activity",
                )?;
                by_activity.entry(activity).or_default().insert(*key);
            }
        }
        let counted: usize = records.values().map(|record| record.connections).sum();
        let awaited =
            callbacks.iter().all(|(process, it)| self.is_attached(*process) && !it.sent.is_empty());
        require(self.services.by_name == names.collect(), "the index by name is stale")?;
        require(self.services.by_host == hosts.collect(), "the index by process is stale")?;
        require(self.services.restarts == restarts.collect(), "the list of restarts is stale")?;
        require(self.services.by_activity == by_activity, "the index by activity is stale")?;
        require(self.services.starting == starting.count(), "starting services are miscounted")?;
        require(counted == connections.len(), "a connection has no service")?;
        require(awaited, "callbacks are awaited from nobody")
    }
}
