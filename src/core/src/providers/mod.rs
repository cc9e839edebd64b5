//! Content providers, references to them and content observers.
//!
//! A provider has a record from the moment that its process is asked for it until that process
//! dies. The server hands out its Binder object and counts who holds it. It never calls it.

mod access;
mod dump;
mod hosting;
mod observers;
mod references;
mod requests;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use amsd_model::{BinderHandle, ComponentName, ProcessId, ProviderId, ProviderInfo, Uid, WaitId};
use serde::{Deserialize, Serialize};

use crate::id_source::IdSource;
use crate::tally::Tally;
use crate::Core;

#[derive(Clone, Serialize, Deserialize)]
struct ProviderRecord {
    info: Arc<ProviderInfo>,
    host: ProcessId,
    /// Absent until it is published.
    binder: Option<BinderHandle>,
    references: BTreeMap<ProcessId, Reference>,
    requests: BTreeSet<WaitId>,
}

/// A client's one reference to a provider.
#[derive(Clone, Serialize, Deserialize)]
struct Reference {
    uid: Uid,
    /// The client dies with the provider.
    stable: bool,
    /// The client has been given the Binder object.
    held: bool,
    /// Its calls that have yet to be answered.
    waits: Vec<WaitId>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Providers {
    ids: IdSource<ProviderId>,
    records: BTreeMap<ProviderId, ProviderRecord>,
    by_name: BTreeMap<ComponentName, ProviderId>,
    by_host: BTreeSet<(ProcessId, ProviderId)>,
    by_client: BTreeSet<(ProcessId, ProviderId)>,
    unpublished: usize,
    request_ids: IdSource<WaitId>,
    requests: BTreeMap<WaitId, requests::Request>,
    /// The waits and requests of each uid.
    waiting: Tally,
    observers: observers::ContentObservers,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum ProviderTimer {
    Publish(ProcessId),
    Request(WaitId),
}

/// The providers that an index lists for `process`.
fn listed(
    index: &BTreeSet<(ProcessId, ProviderId)>,
    process: ProcessId,
) -> impl Iterator<Item = ProviderId> + '_ {
    index
        .range((process, ProviderId(0))..=(process, ProviderId(u64::MAX)))
        .map(|(_, provider)| *provider)
}

impl Providers {
    fn hosted_by(&self, host: ProcessId) -> impl Iterator<Item = (ProviderId, &ProviderRecord)> {
        listed(&self.by_host, host)
            .filter_map(|provider| Some((provider, self.records.get(&provider)?)))
    }
}

/// What ranking reads.
impl Core {
    /// Those that hold or wait for a provider of `host`.
    pub(crate) fn provider_clients(&self, host: ProcessId) -> impl Iterator<Item = ProcessId> + '_ {
        self.providers.hosted_by(host).flat_map(|(_, record)| record.references.keys().copied())
    }

    /// The processes of the providers that `client` holds or waits for.
    pub(crate) fn provider_hosts(&self, client: ProcessId) -> impl Iterator<Item = ProcessId> + '_ {
        listed(&self.providers.by_client, client)
            .filter_map(|provider| Some(self.providers.records.get(&provider)?.host))
    }

    /// Whether the server waits for an answer from a provider of `host`.
    pub(crate) fn is_answering_request(&self, host: ProcessId) -> bool {
        self.providers.hosted_by(host).any(|(_, record)| !record.requests.is_empty())
    }
}

/// The hooks that the rest of the core calls.
impl Core {
    pub(crate) fn on_provider_timer(&mut self, timer: ProviderTimer, began: Duration) {
        match timer {
            ProviderTimer::Publish(process) => self.publish_timed_out(process, began),
            ProviderTimer::Request(request) => {
                self.fail_request(request, "the provider did not answer in time")
            }
        }
    }

    pub(crate) fn providers_idle(&self) -> bool {
        self.providers.unpublished == 0 && self.providers.requests.is_empty()
    }

    pub(crate) fn check_providers(&self) -> Result<(), String> {
        let Providers { records, by_name, by_host, by_client, requests, .. } = &self.providers;
        let check = |holds: bool, fault: &str| holds.then_some(()).ok_or_else(|| fault.to_owned());
        let names = records.iter().map(|(id, record)| (record.info.name.clone(), *id));
        check(
            *by_name == names.collect() && by_name.len() == records.len(),
            "providers are misfiled by name",
        )?;
        check(
            *by_host == records.iter().map(|(id, it)| (it.host, *id)).collect(),
            "providers are misfiled by host",
        )?;
        let clients =
            records.iter().flat_map(|(id, it)| it.references.keys().map(|client| (*client, *id)));
        check(*by_client == clients.collect(), "references to providers are misfiled")?;
        let alive =
            by_host.iter().chain(by_client).all(|(process, _)| self.process(*process).is_some());
        check(alive, "a provider or a reference to one has outlived its process")?;
        let unpublished = records.values().filter(|record| record.binder.is_none()).count();
        check(unpublished == self.providers.unpublished, "unpublished providers are miscounted")?;

        let asked: BTreeSet<_> = records
            .iter()
            .flat_map(|(id, it)| it.requests.iter().map(|request| (*request, *id)))
            .collect();
        check(
            asked == requests.iter().map(|(id, it)| (*id, it.provider)).collect(),
            "requests to providers are misfiled",
        )?;
        let references = records.values().flat_map(|record| record.references.values());
        let waits = references.flat_map(|reference| reference.waits.iter().map(|_| reference.uid));
        let waiting: Tally = waits.chain(requests.values().map(|request| request.uid)).collect();
        check(waiting == self.providers.waiting, "waits for providers are miscounted")?;
        self.check_content_observers()
    }
}
