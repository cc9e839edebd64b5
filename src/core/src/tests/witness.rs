//! Follows what processes are told, and fails on what an app could not make sense of.

use std::collections::{BTreeMap, BTreeSet};

use amsd_model::protocol::*;
use amsd_model::*;

use crate::testing::Sim;

/// What a host knows of one binding.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Bound {
    Yes,
    No,
}

/// What a client knows of one connection.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Link {
    Waiting,
    Connected,
    Dead,
}

/// How often the rarer things have happened, to show that the games reach them.
#[derive(Debug, Default)]
pub struct Seen {
    pub grants: usize,
    redeliveries: usize,
    rebinds: usize,
    disconnections: usize,
    results: usize,
    dead_providers: usize,
}

impl Seen {
    pub fn add(&mut self, other: &Seen) {
        self.redeliveries += other.redeliveries;
        self.rebinds += other.rebinds;
        self.disconnections += other.disconnections;
        self.results += other.results;
        self.dead_providers += other.dead_providers;
    }

    pub fn assert_varied(&self) {
        let Seen { grants, redeliveries, rebinds, disconnections, results, dead_providers } = *self;
        assert!(
            ![grants, redeliveries, rebinds, disconnections, results, dead_providers].contains(&0),
            "{self:?}"
        );
    }
}

#[derive(Default)]
pub struct Witness {
    /// The calls that are owed exactly one answer, unless their caller dies.
    pub awaited: BTreeMap<WaitId, Caller>,
    /// Every connection that was made.
    pub connections: Vec<(Caller, ConnectionId)>,
    pub seen: Seen,
    services: BTreeMap<(ProcessId, ServiceId), BTreeMap<BindingId, Bound>>,
    links: BTreeMap<ConnectionId, Link>,
    providers: BTreeSet<(ProcessId, ProviderId)>,
    /// Each broadcast's serial number, with each receiver that has got it.
    received: BTreeSet<(i64, ProcessId, ReceiverTarget)>,
}

impl Witness {
    pub fn services_of(&self, process: ProcessId) -> Vec<ServiceId> {
        self.services.keys().filter(|(host, _)| *host == process).map(|(_, id)| *id).collect()
    }

    pub fn providers_of(&self, process: ProcessId) -> Vec<ProviderId> {
        self.providers.iter().filter(|(client, _)| *client == process).map(|(_, id)| *id).collect()
    }

    pub fn watch(&mut self, sim: &mut Sim) {
        sim.effects.clear();
        for (process, message) in sim.handled.drain(..) {
            match message {
                Message::Service(message) => self.service(process, message),
                Message::Broadcast(message) => self.broadcast(process, message),
                Message::Provider(message) => self.provider(process, message),
                Message::Activity(_) | Message::Process(_) => {}
            }
        }
    }

    /// Once all has settled, every living caller has its answer, and hosts have the services
    /// listed.
    pub fn assert_answered(&self, sim: &Sim) {
        let unanswered =
            self.awaited.iter().filter(|(_, caller)| sim.core.process_of(**caller).is_some());
        assert_eq!(Vec::from_iter(unanswered), []);
        let hosted = self.services.keys().filter_map(|(host, id)| {
            Some((sim.processes.get(host)?.caller.pid, sim.services.names[id].clone()))
        });
        let listed = sim.core.get_services(Caller::SYSTEM, usize::MAX).unwrap();
        let listed = listed.into_iter().filter_map(|it| Some((it.pid?, it.component)));
        assert_eq!(BTreeSet::from_iter(hosted), BTreeSet::from_iter(listed));
    }

    fn answered(&mut self, wait: WaitId) {
        assert!(self.awaited.remove(&wait).is_some(), "{wait:?} is answered twice");
    }

    fn service(&mut self, process: ProcessId, message: ServiceMessage) {
        use ServiceMessage::*;
        let mut bind = |service, binding, to| {
            self.services.get_mut(&(process, service)).unwrap().insert(binding, to)
        };
        let mut link = |connection, to| self.links.insert(connection, to).unwrap_or(Link::Waiting);
        let legal = match message {
            Create { service, .. } => {
                self.services.insert((process, service), BTreeMap::new()).is_none()
            }
            Start { service, flags, .. } => {
                self.seen.redeliveries += usize::from(flags != 0);
                self.services.contains_key(&(process, service))
            }
            TaskRemoved { service, .. } | Dump { service, .. } => {
                self.services.contains_key(&(process, service))
            }
            Bind { service, binding, .. } => bind(service, binding, Bound::Yes).is_none(),
            Rebind { service, binding, .. } => {
                self.seen.rebinds += 1;
                bind(service, binding, Bound::Yes) == Some(Bound::No)
            }
            Unbind { service, binding, .. } => {
                bind(service, binding, Bound::No) == Some(Bound::Yes)
            }
            Destroy(service) => {
                let bindings = self.services.remove(&(process, service));
                bindings.is_some_and(|bindings| bindings.values().all(|bound| *bound == Bound::No))
            }
            Connected { connection, .. } => link(connection, Link::Connected) == Link::Waiting,
            NullBinding { connection, .. } => link(connection, Link::Waiting) == Link::Waiting,
            Disconnected { connection, .. } => {
                self.seen.disconnections += 1;
                link(connection, Link::Waiting) == Link::Connected
            }
            BindingDied { connection, .. } => link(connection, Link::Dead) == Link::Waiting,
        };
        assert!(legal, "process {process} is told {message:?} out of order");
    }

    fn broadcast(&mut self, process: ProcessId, message: BroadcastMessage) {
        match message {
            BroadcastMessage::Finished { wait, .. } => {
                self.seen.results += 1;
                self.answered(wait);
            }
            BroadcastMessage::Receive(BroadcastDelivery {
                intent, target, initial_sticky, ..
            }) => {
                if let Some(serial) = intent.extras.get_long("serial").filter(|_| !initial_sticky) {
                    assert!(
                        self.received.insert((serial, process, target)),
                        "{intent} arrives twice"
                    );
                }
            }
        }
    }

    fn provider(&mut self, process: ProcessId, message: ProviderMessage) {
        match message {
            ProviderMessage::Acquired { wait, provider, .. } => {
                self.providers.insert((process, provider));
                self.answered(wait);
            }
            ProviderMessage::Unavailable { wait, .. } | ProviderMessage::MimeType { wait, .. } => {
                self.answered(wait)
            }
            ProviderMessage::Died(provider) => {
                self.seen.dead_providers += 1;
                self.providers.remove(&(process, provider));
            }
            _ => {}
        }
    }
}
