//! Installed packages, intent resolution and permissions.

mod builtin;
mod catalog;
mod dump;
mod explain;
mod filter_index;
mod install;
mod lookup;
mod permissions;
mod preferred;
mod queries;
mod resolve;
mod states;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use amsd_model::protocol::EnabledState;
use amsd_model::{ComponentInfo, PackageInfo, Uid};
use serde::{Deserialize, Serialize};

pub use self::builtin::{HOME_PACKAGE, SYSTEM_PACKAGE};
pub use self::filter_index::FilterIndex;
pub use self::install::InstallRequest;
pub use self::permissions::Denial;
pub use self::resolve::{Resolution, Resolved, ResolvedBy};
use crate::{Core, Effect, Stored};

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Packages {
    catalog: catalog::Catalog,
    preferred: preferred::Preferences,
    /// The uid that was handed out last. The search for a free one goes on from here.
    last_uid: Uid,
}

/// A package as it is installed: its manifest, and what has been decided about it since.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct InstalledPackage {
    /// What it declares.
    pub info: Arc<PackageInfo>,
    /// The uid that it runs as.
    pub uid: Uid,
    /// Whether it may be persistent and hold system-only permissions.
    pub system: bool,
    /// Equal for packages with equal code. Known only for those that ask for a shared uid.
    pub code_digest: u64,
    /// Whether it has not run since it was installed or force-stopped.
    pub stopped: bool,
    /// The setting for the whole package.
    pub enabled: EnabledState,
    /// The components, by class, whose setting is not the default.
    pub component_states: BTreeMap<Arc<str>, EnabledState>,
    /// The dangerous permissions that it was granted.
    pub granted: BTreeSet<String>,
}

impl InstalledPackage {
    /// A package about which nothing has been decided yet.
    pub fn new(info: impl Into<Arc<PackageInfo>>, uid: Uid) -> Self {
        Self {
            info: info.into(),
            uid,
            system: false,
            code_digest: 0,
            stopped: false,
            enabled: EnabledState::Default,
            component_states: BTreeMap::new(),
            granted: BTreeSet::new(),
        }
    }

    /// Whether its components can be used at all.
    pub fn is_enabled(&self) -> bool {
        self.enabled.applied_to(self.info.enabled)
    }

    fn component_state(&self, class: &str) -> EnabledState {
        self.component_states.get(class).copied().unwrap_or_default()
    }

    /// Whether `component`, which is one of its own, can be used.
    pub fn enables(&self, component: &ComponentInfo) -> bool {
        self.is_enabled()
            && self.component_state(&component.name.class).applied_to(component.enabled)
    }

    fn requests(&self, permission: &str) -> bool {
        self.info.requested_permissions.iter().any(|name| name == permission)
    }
}

/// What the package manager stores beside the packages.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct PackageSettings {
    last_uid: Uid,
    preferred: Vec<(preferred::Situation, preferred::Choice)>,
}

impl Core {
    /// What [`Stored::PackageSettings`] stands for.
    pub(crate) fn stored_package_settings(&self) -> PackageSettings {
        let preferred = self.packages.preferred.clone().into_iter().collect();
        PackageSettings { last_uid: self.packages.last_uid, preferred }
    }

    /// Takes back, before boot, what was stored.
    pub(crate) fn restore_package_settings(&mut self, settings: PackageSettings) {
        self.packages.last_uid = settings.last_uid;
        self.packages.preferred = settings.preferred.into_iter().collect();
    }

    /// Adds a package without a word to anybody.
    #[cfg(test)]
    pub(crate) fn preinstall(&mut self, package: InstalledPackage) {
        self.packages.catalog.insert(package);
    }

    /// Changes the state of an installed package, and has it stored.
    fn change_package(&mut self, name: &str, change: impl FnOnce(&mut InstalledPackage)) {
        if let Some(package) = self.packages.catalog.state_mut(name) {
            change(package);
            let name = package.info.name.clone();
            self.emit(Effect::Store(Stored::Package(name)));
        }
    }
}
