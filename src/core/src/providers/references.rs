//! Taking, changing and releasing references to providers.

use std::sync::Arc;
use std::time::Duration;

use amsd_model::protocol::{Caller, ProviderMessage};
use amsd_model::{
    permission, BinderHandle, Error, ProcessId, ProviderId, ProviderInfo, Result, Uid, WaitId,
};

use super::{listed, Reference};
use crate::Core;

impl Core {
    /// Takes a reference to the provider of `authority`. A message that carries `wait` answers.
    pub fn get_content_provider(
        &mut self,
        caller: Caller,
        authority: String,
        stable: bool,
        wait: WaitId,
    ) -> Result<()> {
        let client = self.calling_process(caller)?;
        let info = self.open_provider(caller, &authority)?;
        self.acquire(client, caller.uid, &info, stable, wait)
    }

    pub(super) fn admit_wait(&self, uid: Uid) -> Result<()> {
        let limit = self.config.limit_provider_waits;
        self.providers.waiting.admit(
            uid,
            1,
            "limit.provider_waits",
            limit,
            "calls waiting for providers",
        )
    }

    pub(super) fn acquire(
        &mut self,
        client: ProcessId,
        uid: Uid,
        info: &Arc<ProviderInfo>,
        stable: bool,
        wait: WaitId,
    ) -> Result<()> {
        self.admit_wait(uid)?;
        let provider = self.start_provider(info)?;
        let Some(record) = self.providers.records.get_mut(&provider) else { return Ok(()) };
        let new = || Reference { uid, stable, held: false, waits: Vec::new() };
        let reference = record.references.entry(client).or_insert_with(new);
        reference.stable |= stable;
        if !reference.waits.contains(&wait) {
            reference.waits.push(wait);
            self.providers.waiting.add(uid);
        }
        let host = record.host;
        self.providers.by_client.insert((client, provider));
        self.rank_changed(host);
        self.touch_process(host);
        self.hand_over(provider, client);
        Ok(())
    }

    /// The object of a provider that can be called now.
    pub(super) fn live_binder(&self, provider: ProviderId) -> Option<&BinderHandle> {
        let record = self.providers.records.get(&provider)?;
        record.binder.as_ref().filter(|_| self.process(record.host).is_some_and(|host| !host.dying))
    }

    /// Answers the waits of `client`, if the provider is up.
    pub(super) fn hand_over(&mut self, provider: ProviderId, client: ProcessId) {
        let Some(binder) = self.live_binder(provider).cloned() else { return };
        let Some(reference) = self.reference_mut(provider, client) else { return };
        reference.held = true;
        let uid = reference.uid;
        for wait in std::mem::take(&mut reference.waits) {
            self.providers.waiting.remove(uid);
            self.send(client, ProviderMessage::Acquired { wait, provider, binder: binder.clone() });
        }
    }

    fn reference_mut(&mut self, provider: ProviderId, client: ProcessId) -> Option<&mut Reference> {
        self.providers.records.get_mut(&provider)?.references.get_mut(&client)
    }

    /// Makes the caller's reference stable or unstable. It fails if the provider has died meanwhile.
    pub fn ref_content_provider(
        &mut self,
        caller: Caller,
        provider: ProviderId,
        stable: bool,
    ) -> Result<()> {
        let client = self.calling_process(caller)?;
        self.reference_mut(provider, client).ok_or_else(|| not_held(caller, provider))?.stable =
            stable;
        Ok(())
    }

    /// Gives the caller's reference up, if it has one. A call that still waits keeps it.
    pub fn release_content_provider(&mut self, caller: Caller, provider: ProviderId) -> Result<()> {
        let client = self.calling_process(caller)?;
        match self.reference_mut(provider, client) {
            Some(reference) if !reference.waits.is_empty() => reference.held = false,
            _ => self.remove_reference(provider, client),
        }
        Ok(())
    }

    fn remove_reference(&mut self, provider: ProviderId, client: ProcessId) {
        let providers = &mut self.providers;
        let Some(record) = providers.records.get_mut(&provider) else { return };
        let Some(reference) = record.references.remove(&client) else { return };
        providers.by_client.remove(&(client, provider));
        reference.waits.iter().for_each(|_| providers.waiting.remove(reference.uid));
        let host = record.host;
        self.provider_released(host, client);
    }

    /// Releases all that `clients` hold, which are dead or about to be.
    pub(crate) fn drop_provider_references(&mut self, clients: &[ProcessId]) {
        for client in clients {
            for provider in listed(&self.providers.by_client, *client).collect::<Vec<_>>() {
                self.remove_reference(provider, *client);
            }
        }
    }

    /// A client that may end other apps has given up waiting for a provider.
    pub fn app_not_responding_via_provider(
        &mut self,
        caller: Caller,
        provider: ProviderId,
        waited: Duration,
    ) -> Result<()> {
        self.enforce_permission(caller, permission::REMOVE_TASKS, "appNotRespondingViaProvider()")?;
        let client = self.calling_process(caller)?;
        let record =
            self.providers.records.get(&provider).filter(|it| it.references.contains_key(&client));
        let record = record.ok_or_else(|| not_held(caller, provider))?;
        let what = format!(
            "ContentProvider {} not responding to pid {}",
            record.info.name.short(),
            caller.pid
        );
        self.app_not_responding(record.host, what, self.now.saturating_sub(waited));
        Ok(())
    }
}

fn not_held(caller: Caller, provider: ProviderId) -> Error {
    Error::illegal_argument(format!("pid {} holds no reference to provider {provider}", caller.pid))
}
