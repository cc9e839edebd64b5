//! The table of providers and of the references to them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use amsd_model::protocol::ProviderMessage;
use amsd_model::{
    BinderHandle, ComponentName, ProcessId, ProviderId, ProviderInfo, Result, Uid, WaitId,
};
use serde::{Deserialize, Serialize};

use crate::context::Context;
use crate::env::Env;
use crate::id_source::IdSource;
use crate::invariant::require;
use crate::processes::ProcessList;
use crate::uid_counter::UidCounter;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct ContentProviderRecord {
    pub id: ProviderId,
    pub info: Arc<ProviderInfo>,
    pub host: ProcessId,
    /// Absent until it is published.
    pub binder: Option<BinderHandle>,
    pub references: BTreeMap<ProcessId, Reference>,
    /// The server's own requests that it has yet to answer.
    pub requests: BTreeSet<WaitId>,
}

impl ContentProviderRecord {
    /// Its object, if it can be called now.
    pub fn live_binder(&self, processes: &ProcessList) -> Option<&BinderHandle> {
        if processes.get(self.host)?.dying {
            return None;
        }
        self.binder.as_ref()
    }
}

/// A client's one reference to a provider.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Reference {
    pub uid: Uid,
    /// The client dies with the provider.
    pub stable: bool,
    /// The client has been given the Binder object.
    pub held: bool,
    /// Its calls that have yet to be answered.
    pub waits: Vec<WaitId>,
}

type ByProcess = BTreeSet<(ProcessId, ProviderId)>;

/// The providers that an index lists for `process`.
fn listed(index: &ByProcess, process: ProcessId) -> impl Iterator<Item = ProviderId> + '_ {
    let range = (process, ProviderId(0))..=(process, ProviderId(u64::MAX));
    index.range(range).map(|(_, provider)| *provider)
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct ProviderMap {
    pub ids: IdSource<ProviderId>,
    records: BTreeMap<ProviderId, ContentProviderRecord>,
    by_name: BTreeMap<ComponentName, ProviderId>,
    by_host: ByProcess,
    by_client: ByProcess,
    unpublished: usize,
    /// How many waits and requests each uid has.
    pub waiting: UidCounter,
}

/// Providers.
impl ProviderMap {
    pub fn get(&self, provider: ProviderId) -> Option<&ContentProviderRecord> {
        self.records.get(&provider)
    }

    pub fn get_mut(&mut self, provider: ProviderId) -> Option<&mut ContentProviderRecord> {
        self.records.get_mut(&provider)
    }

    pub fn named(&self, name: &ComponentName) -> Option<ProviderId> {
        self.by_name.get(name).copied()
    }

    pub fn all(&self) -> impl Iterator<Item = &ContentProviderRecord> {
        self.records.values()
    }

    pub fn hosted_by(&self, host: ProcessId) -> impl Iterator<Item = &ContentProviderRecord> {
        listed(&self.by_host, host).filter_map(|provider| self.get(provider))
    }

    /// The providers that `client` holds or waits for.
    pub fn used_by(&self, client: ProcessId) -> impl Iterator<Item = &ContentProviderRecord> {
        listed(&self.by_client, client).filter_map(|provider| self.get(provider))
    }

    pub fn all_published(&self) -> bool {
        self.unpublished == 0
    }

    pub fn add(&mut self, info: Arc<ProviderInfo>, host: ProcessId) -> ProviderId {
        let id = self.ids.next();
        let (references, requests) = (BTreeMap::new(), BTreeSet::new());
        self.insert(ContentProviderRecord { id, info, host, binder: None, references, requests });
        id
    }

    /// Enters a record that has its id already, with its references.
    pub fn insert(&mut self, record: ContentProviderRecord) {
        self.by_name.insert(record.info.name.clone(), record.id);
        self.by_host.insert((record.host, record.id));
        if record.binder.is_none() {
            self.unpublished += 1;
        }
        for (client, reference) in &record.references {
            self.by_client.insert((*client, record.id));
            for _ in &reference.waits {
                self.waiting.add(reference.uid);
            }
        }
        self.records.insert(record.id, record);
    }

    /// Keeps the object of a provider that had none, and hands it to its clients.
    pub fn publish(&mut self, cx: &mut Context, provider: ProviderId, binder: BinderHandle) {
        let Some(record) = self.records.get_mut(&provider) else { return };
        record.binder = Some(binder.clone());
        self.unpublished -= 1;
        let clients: Vec<_> = record.references.iter().map(|(id, it)| (*id, it.held)).collect();
        for (client, held) in clients {
            if held {
                let message = ProviderMessage::Republished { provider, binder: binder.clone() };
                cx.env.send(client, message);
            }
            self.answer_waits(cx, provider, client);
        }
    }

    /// Gives the providers of `from` to `to`, which has to publish them again.
    pub fn move_host(&mut self, from: ProcessId, to: ProcessId) {
        let hosted: Vec<_> = listed(&self.by_host, from).collect();
        for provider in hosted {
            self.by_host.remove(&(from, provider));
            self.by_host.insert((to, provider));
            let Some(record) = self.records.get_mut(&provider) else { continue };
            record.host = to;
            if record.binder.take().is_some() {
                self.unpublished += 1;
            }
        }
    }

    /// Removes the providers of `host`, with the references to them.
    pub fn remove_hosted_by(&mut self, host: ProcessId) -> Vec<ContentProviderRecord> {
        let hosted: Vec<_> = listed(&self.by_host, host).collect();
        let removed: Vec<_> = hosted.iter().filter_map(|id| self.records.remove(id)).collect();
        for record in &removed {
            self.by_name.remove(&record.info.name);
            self.by_host.remove(&(host, record.id));
            if record.binder.is_none() {
                self.unpublished -= 1;
            }
            for (client, reference) in &record.references {
                self.unindex(record.id, *client, reference);
            }
        }
        removed
    }

    /// `request_uids` has the uid of each open request.
    pub fn check(
        &self,
        processes: &ProcessList,
        request_uids: impl Iterator<Item = Uid>,
    ) -> Result<(), &'static str> {
        let Self { by_name, by_host, by_client, .. } = self;
        let names = self.all().map(|record| (record.info.name.clone(), record.id));
        let named = *by_name == names.collect() && by_name.len() == self.records.len();
        require(named, "providers are misfiled by name")?;
        let hosts = self.all().map(|record| (record.host, record.id));
        require(*by_host == hosts.collect(), "providers are misfiled by host")?;
        let clients = self.all().flat_map(|it| it.references.keys().map(|client| (*client, it.id)));
        require(*by_client == clients.collect(), "references to providers are misfiled")?;
        let alive =
            by_host.iter().chain(by_client).all(|(process, _)| processes.get(*process).is_some());
        require(alive, "a provider or a reference to one has outlived its process")?;
        let unpublished = self.all().filter(|record| record.binder.is_none()).count();
        require(unpublished == self.unpublished, "unpublished providers are miscounted")?;

        let references = self.all().flat_map(|record| record.references.values());
        let waits = references.flat_map(|reference| reference.waits.iter().map(|_| reference.uid));
        let waiting: UidCounter = waits.chain(request_uids).collect();
        require(waiting == self.waiting, "waits for providers are miscounted")
    }
}

/// References.
impl ProviderMap {
    pub fn enforce_room_to_wait(&self, env: &Env, uid: Uid) -> Result<()> {
        let limit = env.config.limit_provider_waits;
        self.waiting.enforce_room(
            uid,
            1,
            "limit.provider_waits",
            limit,
            "calls waiting for providers",
        )
    }

    pub fn reference_mut(
        &mut self,
        provider: ProviderId,
        client: ProcessId,
    ) -> Option<&mut Reference> {
        self.get_mut(provider)?.references.get_mut(&client)
    }

    /// Gives `client` a reference if it has none, and answers `wait` once the provider is up.
    pub fn add_reference(
        &mut self,
        cx: &mut Context,
        provider: ProviderId,
        (client, uid): (ProcessId, Uid),
        stable: bool,
        wait: WaitId,
    ) {
        let Some(record) = self.records.get_mut(&provider) else { return };
        let new = || Reference { uid, stable, held: false, waits: Vec::new() };
        let reference = record.references.entry(client).or_insert_with(new);
        reference.stable |= stable;
        if !reference.waits.contains(&wait) {
            reference.waits.push(wait);
            self.waiting.add(uid);
        }
        self.by_client.insert((client, provider));
        cx.processes.enqueue_oom_adj_update(record.host);
        cx.processes.update_lru(record.host);
        self.answer_waits(cx, provider, client);
    }

    pub fn remove_reference(&mut self, cx: &mut Context, provider: ProviderId, client: ProcessId) {
        let Some(record) = self.records.get_mut(&provider) else { return };
        let Some(reference) = record.references.remove(&client) else { return };
        cx.processes.provider_released(cx.env.now, record.host, client);
        self.unindex(provider, client, &reference);
    }

    fn unindex(&mut self, provider: ProviderId, client: ProcessId, reference: &Reference) {
        self.by_client.remove(&(client, provider));
        for _ in &reference.waits {
            self.waiting.remove(reference.uid);
        }
    }

    /// Answers the waits of `client`, if the provider is up.
    fn answer_waits(&mut self, cx: &mut Context, provider: ProviderId, client: ProcessId) {
        let Some(record) = self.records.get_mut(&provider) else { return };
        let Some(binder) = record.live_binder(cx.processes).cloned() else { return };
        let Some(reference) = record.references.get_mut(&client) else { return };
        reference.held = true;
        for wait in std::mem::take(&mut reference.waits) {
            self.waiting.remove(reference.uid);
            cx.env
                .send(client, ProviderMessage::Acquired { wait, provider, binder: binder.clone() });
        }
    }
}
