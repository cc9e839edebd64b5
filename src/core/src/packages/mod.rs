//! Installed packages, intent resolution and permissions.

mod builtin;
mod catalog;
mod dump;
mod editor;
mod explain;
mod filter_index;
mod install;
mod installed;
mod permissions;
mod preferred;
mod resolve;
#[cfg(test)]
mod tests;

use amsd_model::config::Config;
use amsd_model::package::PLATFORM_SDK;
use amsd_model::protocol::{EnabledState, PermissionSummary};
use amsd_model::{ComponentName, Error, PackageInfo, Result, Uid};
use serde::{Deserialize, Serialize};

pub use self::builtin::{HOME_PACKAGE, SYSTEM_PACKAGE};
use self::catalog::Catalog;
pub(crate) use self::dump::dump;
pub(crate) use self::editor::PackageEditor;
pub(crate) use self::explain::explain_resolution;
pub use self::filter_index::FilterIndex;
pub(crate) use self::install::InstallPlanner;
pub use self::install::InstallRequest;
pub use self::installed::{InstalledPackage, KeptManifest};
pub use self::permissions::Denial;
use self::permissions::PermissionManager;
use self::preferred::{Choice, PreferenceKey, PreferredActivities};
use self::resolve::ComponentResolver;
pub use self::resolve::{Resolution, Resolved, ResolvedBy};
use crate::effect::Stored;

/// The installed packages, as Android's PackageManagerService has them.
///
/// [`PackageEditor`] changes them.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct PackageManager {
    catalog: Catalog,
    preferred: PreferredActivities,
    /// The uid that was handed out last. The search for a free one goes on from here.
    last_uid: Uid,
}

/// What the package manager stores beside the packages.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct PackageSettings {
    last_uid: Uid,
    preferred: Vec<(PreferenceKey, Choice)>,
}

impl PackageManager {
    /// A system with only the built-in packages.
    pub fn new(config: &Config) -> Self {
        let mut packages = Self { last_uid: config.first_app_uid, ..Self::default() };
        for package in builtin::packages(config) {
            packages.catalog.insert(package);
        }
        packages
    }

    pub fn permissions(&self) -> PermissionManager<'_> {
        PermissionManager { packages: self }
    }

    pub fn resolver(&self) -> ComponentResolver<'_> {
        ComponentResolver { packages: self }
    }

    /// The package of this name, enabled or not.
    pub fn get(&self, name: &str) -> Option<&InstalledPackage> {
        self.catalog.get(name)
    }

    /// As [`get`](Self::get), with Android's error if there is none.
    pub fn known(&self, name: &str) -> Result<&InstalledPackage> {
        self.get(name).ok_or_else(|| Error::illegal_argument(format!("Unknown package: {name}")))
    }

    /// An installed package that is not built in.
    pub fn changeable(&self, name: &str) -> Result<&InstalledPackage> {
        if builtin::is_builtin(name) {
            let cause = format!("{name} is built in and cannot be changed");
            return Err(Error::illegal_argument(cause));
        }
        self.known(name)
    }

    /// Every package, by name.
    pub fn all(&self) -> impl Iterator<Item = &InstalledPackage> {
        self.catalog.all()
    }

    /// The packages that run as `uid`.
    pub fn of_uid(&self, uid: Uid) -> impl Iterator<Item = &InstalledPackage> {
        self.catalog.of_uid(uid)
    }

    pub fn uid_of(&self, name: &str) -> Option<Uid> {
        self.get(name).map(|package| package.uid)
    }

    /// The package of this name, if it is enabled.
    pub fn enabled(&self, name: &str) -> Option<&InstalledPackage> {
        self.get(name).filter(|package| package.is_enabled())
    }

    /// The lowest target SDK among the packages of `uid`, or the platform's if it has none.
    pub fn target_sdk_of(&self, uid: Uid) -> u32 {
        self.of_uid(uid).map(|package| package.info.target_sdk).min().unwrap_or(PLATFORM_SDK)
    }

    /// What has been set for a component.
    pub fn component_enabled_setting(&self, name: &ComponentName) -> Result<EnabledState> {
        let package = self.known(&name.package)?;
        package.declared_component(name)?;
        Ok(package.component_state(&name.class))
    }

    /// Every permission that is defined.
    pub fn defined_permissions(&self) -> Vec<PermissionSummary> {
        let all = self.catalog.permissions().map(|(name, definition)| PermissionSummary {
            name: name.clone(),
            package: definition.package.to_string(),
            level: definition.level,
        });
        all.collect()
    }

    pub fn stored_settings(&self) -> PackageSettings {
        let preferred = self.preferred.0.clone().into_iter().collect();
        PackageSettings { last_uid: self.last_uid, preferred }
    }

    /// Takes back, before boot, the settings that were stored.
    pub fn restore_settings(&mut self, settings: PackageSettings) {
        self.last_uid = settings.last_uid;
        self.preferred.0 = settings.preferred.into_iter().collect();
    }

    /// Takes back, before boot, a package that was stored.
    pub fn restore_package(&mut self, config: &Config, package: InstalledPackage) -> Result<()> {
        let package = InstallPlanner { packages: self, config }.plan_restore(package)?;
        self.catalog.insert(package);
        Ok(())
    }

    /// Takes, before boot, a new reading of a package's kept manifest.
    pub fn restore_manifest(
        &mut self,
        config: &Config,
        name: &str,
        info: PackageInfo,
        reader: u32,
    ) -> Result<()> {
        let planner = InstallPlanner { packages: self, config };
        let package = planner.plan_reread(self.changeable(name)?, info, reader)?;
        self.catalog.insert(package);
        Ok(())
    }

    /// Drops, before boot, the grants and preferences that refer to a package which is gone, and
    /// returns the parts that changed.
    ///
    /// They are in other files than that package's record, so a power cut can leave them behind.
    /// They must not pass to whoever takes the name next.
    pub fn drop_dangling_references(&mut self) -> Vec<Stored> {
        let mut dangling = Vec::new();
        for package in self.all() {
            for permission in &package.granted {
                if !self.permissions().is_dangerous(permission) {
                    dangling.push((package.info.name.clone(), permission.clone()));
                }
            }
        }
        let mut changed = Vec::new();
        for (name, permission) in dangling {
            if let Some(package) = self.catalog.state_mut(&name) {
                package.granted.remove(&permission);
                changed.push(Stored::Package(name));
            }
        }
        let count = self.preferred.0.len();
        self.preferred.0.retain(|_, choice| self.catalog.get(&choice.chosen.package).is_some());
        if self.preferred.0.len() != count {
            changed.push(Stored::PackageSettings);
        }
        changed
    }

    /// Adds a package with no check and no broadcast.
    #[cfg(test)]
    pub fn preinstall(&mut self, package: InstalledPackage) {
        self.catalog.insert(package);
    }
}
