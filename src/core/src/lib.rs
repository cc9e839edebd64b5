//! All policy of the activity manager, with no Binder, clock or system call.
//!
//! [`Core`] is plain data. Whatever changes it happens inside [`Core::step`]: the time and one
//! call or [`Event`] go in, a result and [`Effect`]s come out. The same inputs always give the
//! same outputs, which is how a new server rebuilds the state of one that crashed.

mod activities;
mod boot;
mod broadcasts;
mod content_path;
mod dump;
mod effect;
mod event;
mod history;
mod id_source;
mod idle;
mod invariant;
mod packages;
mod pending_intents;
mod processes;
mod providers;
mod quota;
mod services;
mod stats;
mod step;
mod stored;
mod tally;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod timers;
mod uri_grants;

use std::time::Duration;

use amsd_model::config::Config;
use serde::{Deserialize, Serialize};

pub use amsd_dump::DumpOptions;

pub use crate::activities::StoredRecents;
pub use crate::effect::*;
pub use crate::event::*;
pub use crate::packages::{
    Denial, FilterIndex, InstallRequest, InstalledPackage, PackageSettings, Resolution, Resolved,
    ResolvedBy, HOME_PACKAGE, SYSTEM_PACKAGE,
};
pub use crate::processes::{StoredExitHistory, UidFilter};
pub use crate::stats::{ProcessStats, ProcessTimes, Usage};
pub use crate::stored::StoredContent;

/// The whole state of the activity manager.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Core {
    config: Config,
    /// The time of the current step, on the monotonic clock.
    now: Duration,
    /// The Unix time at which the monotonic clock read zero.
    epoch: Duration,
    timers: timers::Timers,
    idle_waiters: idle::IdleWaiters,

    packages: packages::Packages,
    processes: processes::Processes,
    activities: activities::Supervisor,
    services: services::Services,
    broadcasts: broadcasts::Broadcasts,
    pending_intents: pending_intents::PendingIntents,
    quotas: quota::Quotas,
    providers: providers::Providers,
    uri_grants: uri_grants::UriGrants,
    stats: stats::Stats,

    #[serde(skip)]
    history: history::History,
    #[serde(skip)]
    output: step::Output,
}

impl Core {
    /// A system with no package and no process, to be sent [`Event::Boot`].
    pub fn new(config: Config, epoch: Duration) -> Self {
        Self { packages: packages::Packages::builtin(&config), config, epoch, ..Self::default() }
    }

    /// The configuration in force.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// Checks that the records of all areas agree with each other. It visits every record.
    pub fn check_invariants(&self) -> Result<(), String> {
        self.check_processes()?;
        self.check_activities()?;
        self.check_services()?;
        self.check_broadcasts()?;
        self.check_pending_intents()?;
        self.check_quotas()?;
        self.check_providers()?;
        self.check_uri_grants()
    }
}
