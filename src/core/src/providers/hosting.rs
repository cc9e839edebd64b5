//! A provider's life in its process: start, publish and death.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use amsd_model::protocol::{Caller, ExitReason, ProviderMessage, ProviderStart};
use amsd_model::text::Escaped;
use amsd_model::{BinderHandle, Error, ProcessId, ProviderId, ProviderInfo, Publication, Result};

use super::{listed, ProviderRecord, ProviderTimer};
use crate::processes::{Death, ProcessRecord, StartCause};
use crate::Core;

fn start_of(provider: ProviderId, info: &ProviderInfo) -> ProviderStart {
    ProviderStart { provider, name: info.name.clone(), authorities: info.authorities.clone() }
}

impl Core {
    /// The record of a provider, which is started if there is none.
    pub(super) fn start_provider(&mut self, info: &Arc<ProviderInfo>) -> Result<ProviderId> {
        if let Some(provider) = self.providers.by_name.get(&info.name) {
            return Ok(*provider);
        }
        let host = self.start_process(&info.name.package, &info.process, StartCause::Provider)?;
        let provider = self.add_provider(info.clone(), host);
        if self.is_attached(host) {
            self.send(host, ProviderMessage::Install(start_of(provider, info)));
            self.await_publish(host);
        }
        Ok(provider)
    }

    fn add_provider(&mut self, info: Arc<ProviderInfo>, host: ProcessId) -> ProviderId {
        let providers = &mut self.providers;
        let provider = providers.ids.next();
        providers.by_name.insert(info.name.clone(), provider);
        providers.by_host.insert((host, provider));
        providers.unpublished += 1;
        let record = ProviderRecord {
            info,
            host,
            binder: None,
            references: BTreeMap::new(),
            requests: Default::default(),
        };
        providers.records.insert(provider, record);
        provider
    }

    fn await_publish(&mut self, host: ProcessId) {
        if self.timer(ProviderTimer::Publish(host)).is_none() {
            self.set_timeout(ProviderTimer::Publish(host), self.config.timeout_provider_publish);
        }
    }

    /// The providers that `process` is to create before its Application's onCreate, in order.
    pub(crate) fn providers_on_attach(&mut self, process: ProcessId) -> Vec<ProviderStart> {
        let Some(record) = self.process(process) else { return Vec::new() };
        for info in self.providers_of_process(record.uid, &record.name) {
            if !self.providers.by_name.contains_key(&info.name) {
                self.add_package_to_process(process, &info.name.package);
                self.add_provider(info, process);
            }
        }
        let mut hosted: Vec<_> = self.providers.hosted_by(process).collect();
        hosted.sort_by_key(|(_, record)| std::cmp::Reverse(record.info.init_order));
        let starts: Vec<_> =
            hosted.iter().map(|(provider, record)| start_of(*provider, &record.info)).collect();
        if !starts.is_empty() {
            self.await_publish(process);
        }
        starts
    }

    /// Takes the Binder object of a provider that the caller was told to create.
    pub fn publish_content_provider(
        &mut self,
        caller: Caller,
        provider: ProviderId,
        binder: BinderHandle,
    ) -> Result<()> {
        let host = self.calling_process(caller)?;
        let Some(record) =
            self.providers.records.get_mut(&provider).filter(|record| record.host == host)
        else {
            return Err(Error::security(format!(
                "pid {} does not host provider {provider}",
                caller.pid
            )));
        };
        if record.binder.is_some() {
            return Ok(());
        }
        let binder = binder.published_by(host, Publication::Provider(provider));
        record.binder = Some(binder.clone());
        let clients: Vec<_> =
            record.references.iter().map(|(client, it)| (*client, it.held)).collect();
        let requests = record.requests.clone();
        self.providers.unpublished -= 1;
        for (client, held) in clients {
            if held {
                self.send(
                    client,
                    ProviderMessage::Republished { provider, binder: binder.clone() },
                );
            }
            self.hand_over(provider, client);
        }
        requests.into_iter().for_each(|request| self.send_request(request));
        if self.providers.hosted_by(host).all(|(_, record)| record.binder.is_some()) {
            self.cancel_timer(ProviderTimer::Publish(host));
            self.process_published(host);
        }
        Ok(())
    }

    pub(super) fn publish_timed_out(&mut self, host: ProcessId, began: Duration) {
        let late = self.providers.hosted_by(host).find(|(_, record)| record.binder.is_none());
        if let Some((_, record)) = late {
            let what = format!("timeout publishing content provider {}", record.info.name.short());
            self.hung(host, ExitReason::InitializationFailure, &what, began);
        }
    }

    /// The providers of the old system process go to the new one, which publishes them again.
    pub(crate) fn move_providers(&mut self, from: ProcessId, to: ProcessId) {
        let providers = &mut self.providers;
        for provider in listed(&providers.by_host, from).collect::<Vec<_>>() {
            providers.by_host.remove(&(from, provider));
            providers.by_host.insert((to, provider));
            if let Some(record) = providers.records.get_mut(&provider) {
                record.host = to;
                providers.unpublished += usize::from(record.binder.take().is_some());
            }
        }
    }

    /// The record of the process is gone already.
    pub(crate) fn providers_on_death(
        &mut self,
        process: ProcessId,
        record: &ProcessRecord,
        death: &Death,
    ) {
        self.cancel_timer(ProviderTimer::Publish(process));
        self.drop_provider_references(&[process]);
        self.forget_content_observers(process);
        // All are taken out before any client hears of it, so that none is handed out again.
        let hosted: Vec<_> = listed(&self.providers.by_host, process).collect();
        let gone: Vec<_> =
            hosted.into_iter().filter_map(|id| Some((id, self.remove_provider(id)?))).collect();
        let mut dependents = Vec::new();
        for (provider, ProviderRecord { info, binder, references, requests, .. }) in gone {
            let name = Escaped(info.name.short());
            let cause = format!("the process of provider {name} died: {}", death.cause);
            requests.into_iter().for_each(|request| self.fail_request(request, &cause));
            for (client, reference) in references {
                if reference.held {
                    self.send(client, ProviderMessage::Died(provider));
                }
                if reference.held && reference.stable {
                    dependents.push((
                        client,
                        format!("it depends on provider {name} in dying process {record}"),
                    ));
                }
                for wait in reference.waits {
                    // One that came when the provider was already dying has done nothing to kill it.
                    let again =
                        self.provider_info(&info.name).filter(|_| binder.is_some()).cloned();
                    let retried = again.is_some_and(|info| {
                        self.acquire(client, reference.uid, &info, reference.stable, wait).is_ok()
                    });
                    if !retried {
                        self.send(
                            client,
                            ProviderMessage::Unavailable { wait, cause: cause.clone() },
                        );
                    }
                }
            }
        }
        for (client, description) in dependents {
            self.kill_dependent(client, description);
        }
    }

    fn remove_provider(&mut self, provider: ProviderId) -> Option<ProviderRecord> {
        let providers = &mut self.providers;
        let record = providers.records.remove(&provider)?;
        providers.by_name.remove(&record.info.name);
        providers.by_host.remove(&(record.host, provider));
        providers.unpublished -= usize::from(record.binder.is_none());
        for (client, reference) in &record.references {
            providers.by_client.remove(&(*client, provider));
            reference.waits.iter().for_each(|_| providers.waiting.remove(reference.uid));
        }
        Some(record)
    }
}
