//! `dumpsys activity`: one struct for each section, named `…Dump`, and the records that it lists.

mod activities;
mod broadcasts;
mod exits;
mod history;
mod internals;
mod pending_intents;
mod processes;
mod providers;
mod recents;
mod services;
mod starter;
mod uri_grants;

use std::fmt::{self, Display};

use serde::{Deserialize, Serialize};

pub use self::activities::*;
pub use self::broadcasts::*;
pub use self::exits::*;
pub use self::history::*;
pub use self::internals::*;
pub use self::pending_intents::*;
pub use self::processes::*;
pub use self::providers::*;
pub use self::recents::*;
pub use self::services::*;
pub use self::starter::*;
pub use self::uri_grants::*;

/// `dumpsys activity` with no section: the main sections. Their JSON is merged into one object.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[allow(missing_docs)] // Each struct says what it is.
pub struct OverviewDump {
    #[serde(flatten)]
    pub pending_intents: PendingIntentsDump,
    #[serde(flatten)]
    pub broadcasts: BroadcastsDump,
    #[serde(flatten)]
    pub services: ServicesDump,
    #[serde(flatten)]
    pub providers: ProvidersDump,
    #[serde(flatten)]
    pub uri_grants: UriGrantsDump,
    #[serde(flatten)]
    pub starter: StarterDump,
    #[serde(flatten)]
    pub recents: RecentsDump,
    #[serde(flatten)]
    pub activities: ActivitiesDump,
    #[serde(flatten)]
    pub last_anr: LastAnrDump,
    #[serde(flatten)]
    pub processes: ProcessesDump,
}

impl Display for OverviewDump {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.pending_intents)?;
        writeln!(f, "{}", self.broadcasts)?;
        writeln!(f, "{}", self.services)?;
        writeln!(f, "{}", self.providers)?;
        writeln!(f, "{}", self.uri_grants)?;
        writeln!(f, "{}", self.starter)?;
        writeln!(f, "{}", self.recents)?;
        writeln!(f, "{}", self.activities)?;
        writeln!(f, "{}", self.last_anr)?;
        write!(f, "{}", self.processes)
    }
}
