//! Keeps the server's services registered with servicemanager.

use std::sync::Arc;
use std::time::Duration;

use amsd_ipc::{backend, Binder};
use amsd_model::config::Config;
use amsd_model::{ErrorKind, SYSTEM_UID};
use amsd_sys::PidFd;
use anyhow::{ensure, Context, Result};

use super::process::find_service_manager;
use crate::parts::log_tags::TAG;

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
    /// Opened before the first registration, so that no death is missed.
    service_manager: Option<PidFd>,
}

impl Registry {
    pub fn new(config: &Config) -> Self {
        Self {
            config: Arc::new(config.clone()),
            services: Vec::new(),
            service_manager: find_service_manager(&config.run_dir),
        }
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

    /// Registers everything again with each new servicemanager. Where that is not ours, as on
    /// Android, init restarts the services instead.
    ///
    /// It watches the process. After a death notice for handle 0, rsbinder would refuse every
    /// later call to a servicemanager.
    pub fn keep_registered(mut self) {
        while let Some(service_manager) = self.service_manager.take() {
            while !service_manager.exits_within(Duration::MAX) {}
            log::warn!(target: TAG, "servicemanager has died; the services wait for the next one");
            self.service_manager = Some(self.register_again());
        }
    }

    fn register_again(&self) -> PidFd {
        let register = |(name, service): &(String, Binder)| {
            backend::add_service(name, service.clone()).is_ok()
        };
        loop {
            match find_service_manager(&self.config.run_dir) {
                Some(service_manager) if self.services.iter().all(register) => {
                    return service_manager
                }
                _ => std::thread::sleep(POLL),
            }
        }
    }
}
