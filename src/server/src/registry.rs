//! Keeps the server's services registered with servicemanager.

use std::sync::{mpsc, Arc};
use std::time::Duration;

use amsd_ipc::{backend, Binder, DeathLink};
use amsd_model::config::Config;
use amsd_model::{ErrorKind, SYSTEM_UID};
use anyhow::{ensure, Context, Result};

use crate::TAG;

/// The driver does not say when a servicemanager appears.
const POLL: Duration = Duration::from_millis(20);

/// Waits for servicemanager, and refuses to go on if another server has the service's name.
pub(crate) fn check_name_is_free(config: &Config) -> Result<()> {
    let name = &config.service_name;
    let tries = config.scaled(config.timeout_attach).as_millis() / POLL.as_millis();
    let mut found = backend::check_service(name);
    for _ in 0..tries {
        if !found.as_ref().is_err_and(|error| error.kind == ErrorKind::DeadObject) {
            break;
        }
        std::thread::sleep(POLL);
        found = backend::check_service(name);
    }
    let found =
        found.with_context(|| format!("no servicemanager answers on {}", config.binder_device))?;
    ensure!(
        !found.is_some_and(|service| backend::is_alive(&service)),
        "the service {name:?} is live already; stop its server, or change service_name"
    );
    Ok(())
}

/// The services that have been registered.
pub(crate) struct Registry {
    config: Arc<Config>,
    services: Vec<(String, Binder)>,
}

impl Registry {
    pub fn new(config: &Config) -> Self {
        Self { config: Arc::new(config.clone()), services: Vec::new() }
    }

    /// Registers `service` under the name that Android gives it, such as `package`.
    pub fn add(&mut self, name: &str, service: Binder) -> Result<()> {
        let (name, config) = (self.config.service(name), self.config.clone());
        // One app can have many isolated uids, so they share an account.
        let service = backend::guard(service, move |uid| match uid {
            SYSTEM_UID => None,
            _ if config.is_isolated_uid(uid) => Some(config.first_isolated_uid),
            _ => Some(uid),
        })?;
        backend::add_service(&name, service.clone())
            .with_context(|| format!("cannot register {name:?}"))?;
        self.services.push((name, service));
        Ok(())
    }

    /// Registers everything again with each new servicemanager. Where its death cannot be watched,
    /// as on Android, init restarts the services instead.
    pub fn keep_registered(self) {
        let mut manager = backend::service_manager();
        while let Some(current) = manager {
            let (died, death) = mpsc::channel();
            let link = DeathLink::new(current, move || died.send(()).unwrap_or_default());
            if link.is_ok() {
                let _ = death.recv();
            }
            drop(link);
            log::warn!(target: TAG, "servicemanager has died; the services wait for the next one");
            manager = Some(self.register_again());
        }
    }

    fn register_again(&self) -> Binder {
        let register = |(name, service): &(String, Binder)| {
            backend::add_service(name, service.clone()).is_ok()
        };
        loop {
            match backend::service_manager() {
                Some(manager) if self.services.iter().all(register) => return manager,
                _ => std::thread::sleep(POLL),
            }
        }
    }
}
