//! A process's references to providers. The server knows one for each, so they are counted here.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Mutex;

use amsd_ipc::{Binder, ContentProviderProxy};
use amsd_model::protocol::{Message, ProviderMessage};
use amsd_model::{BinderHandle, Error, ErrorKind, ProviderId, Result, WaitId};

use crate::connection::Listeners;
use crate::sync::lock;
use crate::{log_failure, ActivityManager, Pending};

#[derive(Default)]
pub(crate) struct References {
    /// Never held across a call, since the thread that takes the server's messages needs it.
    table: Mutex<ProviderMap>,
    /// RefCount from deciding what to tell the server until it is told, to keep the two in one order.
    updating: Mutex<()>,
}

#[derive(Default)]
struct ProviderMap {
    by_authority: BTreeMap<String, ProviderId>,
    held: BTreeMap<ProviderId, RefCount>,
    /// An answer may be about to hand out any provider, so none is released while there are these.
    acquiring: BTreeSet<WaitId>,
}

struct RefCount {
    proxy: ContentProviderProxy,
    stable: usize,
    unstable: usize,
    /// Whether the server has the reference as stable. Absent if that is not known.
    stable_on_server: Option<bool>,
}

impl RefCount {
    fn count(&mut self, stable: bool) -> &mut usize {
        if stable {
            &mut self.stable
        } else {
            &mut self.unstable
        }
    }
}

fn proxy_of(binder: &BinderHandle) -> Result<ContentProviderProxy> {
    let binder =
        binder.object::<Binder>().ok_or_else(|| Error::illegal_state("no provider object"))?;
    // For a provider that died with the last server, the new one sends an object of no interface.
    ContentProviderProxy::from_binder(binder.clone()).map_err(|error| {
        Error::new(ErrorKind::DeadObject, format!("the provider is gone: {error}"))
    })
}

impl References {
    pub(super) fn replace(&self, provider: ProviderId, binder: &BinderHandle) {
        let Ok(mut proxy) = proxy_of(binder) else { return };
        if let Some(held) = lock(&self.table).held.get_mut(&provider) {
            std::mem::swap(&mut held.proxy, &mut proxy);
        }
    }

    /// Whoever asks for its authorities from now on gets a new provider.
    pub(super) fn died(&self, provider: ProviderId) {
        lock(&self.table).by_authority.retain(|_, known| *known != provider);
    }

    /// A message could not be read, and may have been the answer to any acquisition.
    pub fn answers_lost(&self, listeners: &Listeners) {
        for wait in &lock(&self.table).acquiring {
            listeners.fail(wait.0, Error::new(ErrorKind::DeadObject, "the provider has died"));
        }
    }

    /// Tells the server what has changed.
    fn update_server(&self, manager: ActivityManager) {
        let _updating = lock(&self.updating);
        let mut table = lock(&self.table);
        let ProviderMap { by_authority, held, acquiring } = &mut *table;
        let mut changes = Vec::new();
        held.retain(|provider, held| {
            // The clone keeps the proxy from being dropped, which calls the driver, under the lock.
            if held.stable + held.unstable == 0 && acquiring.is_empty() {
                changes.push((*provider, None, held.proxy.clone()));
                return false;
            }
            let stable = Some(held.stable > 0);
            if held.stable_on_server != stable {
                held.stable_on_server = stable;
                changes.push((*provider, stable, held.proxy.clone()));
            }
            true
        });
        by_authority.retain(|_, provider| held.contains_key(provider));
        drop(table);
        for (provider, stable, _proxy) in changes {
            log_failure(match stable {
                Some(stable) => manager.ref_content_provider(provider, stable),
                None => manager.release_content_provider(provider),
            });
        }
    }
}

/// A reference to a provider, which keeps its process as important as this one until it is dropped.
///
/// While one is held, calls through the [`ContentResolver`](super::ContentResolver) go straight to
/// the provider.
#[must_use = "the reference is released when it is dropped"]
pub struct ProviderClient {
    manager: ActivityManager,
    provider: ProviderId,
    stable: bool,
}

impl ProviderClient {
    pub(super) fn acquire(manager: ActivityManager, authority: &str, stable: bool) -> Result<Self> {
        let references = &manager.connection().providers;
        let mut table = lock(&references.table);
        let known = table.by_authority.get(authority).copied();
        if let Some(held) = known.and_then(|provider| table.held.get_mut(&provider)) {
            *held.count(stable) += 1;
        }
        drop(table);
        let provider = match known {
            Some(provider) => Ok(provider),
            None => Self::ask_server(manager, authority, stable),
        };
        references.update_server(manager);
        Ok(Self { manager, provider: provider?, stable })
    }

    fn ask_server(manager: ActivityManager, authority: &str, stable: bool) -> Result<ProviderId> {
        let references = &manager.connection().providers;
        let pending = Pending::new(manager, Some)?;
        // A release that is being sent must reach the server before this request does.
        let updating = lock(&references.updating);
        lock(&references.table).acquiring.insert(pending.id());
        drop(updating);
        let asked = manager.get_content_provider(authority.into(), stable, pending.id());
        let answer = asked.and_then(|()| match pending.wait()? {
            Message::Provider(ProviderMessage::Acquired { provider, binder, .. }) => {
                Ok((provider, proxy_of(&binder)?))
            }
            Message::Provider(ProviderMessage::Unavailable { cause, .. }) => {
                Err(Error::illegal_state(cause))
            }
            _ => Err(Error::illegal_state("the server answered another call")),
        });

        let mut table = lock(&references.table);
        table.acquiring.remove(&pending.id());
        let (provider, proxy) = answer?;
        let mut held = RefCount { proxy, stable: 0, unstable: 0, stable_on_server: Some(stable) };
        let older = table.held.remove(&provider);
        if let Some(older) = &older {
            (held.stable, held.unstable, held.stable_on_server) =
                (older.stable, older.unstable, None);
        }
        *held.count(stable) += 1;
        table.held.insert(provider, held);
        table.by_authority.insert(authority.into(), provider);
        drop(table);
        Ok(provider)
    }

    /// Calls the provider, and notes its death if that is why the call fails.
    pub(super) fn with<T>(
        &self,
        call: impl FnOnce(&ContentProviderProxy) -> Result<T>,
    ) -> Result<T> {
        let references = &self.manager.connection().providers;
        let proxy = lock(&references.table).held[&self.provider].proxy.clone();
        let result = call(&proxy);
        if result.as_ref().is_err_and(|error| error.kind == ErrorKind::DeadObject) {
            references.died(self.provider);
        }
        result
    }
}

impl Drop for ProviderClient {
    fn drop(&mut self) {
        let references = &self.manager.connection().providers;
        if let Some(held) = lock(&references.table).held.get_mut(&self.provider) {
            *held.count(self.stable) -= 1;
        }
        references.update_server(self.manager);
    }
}

impl std::fmt::Debug for ProviderClient {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("ProviderClient")
            .field("provider", &self.provider)
            .field("stable", &self.stable)
            .finish()
    }
}
