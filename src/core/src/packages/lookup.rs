//! Finds packages and components by name.

use std::cmp::Reverse;
use std::sync::Arc;

use amsd_model::package::{Component, PLATFORM_SDK};
use amsd_model::{
    ActivityInfo, ComponentKind, ComponentName, Error, PackageInfo, ProviderInfo, ReceiverInfo,
    Result, Uid,
};

use super::InstalledPackage;
use crate::Core;

impl Core {
    /// The package of this name, enabled or not.
    pub fn package(&self, name: &str) -> Option<&InstalledPackage> {
        self.packages.catalog.get(name)
    }

    /// Every package, by name.
    pub fn installed_packages(&self) -> impl Iterator<Item = &InstalledPackage> {
        self.packages.catalog.all()
    }

    /// The packages that run as `uid`.
    pub fn packages_of_uid(&self, uid: Uid) -> impl Iterator<Item = &InstalledPackage> {
        self.packages.catalog.of_uid(uid)
    }

    /// The uid of an installed package.
    pub fn package_uid(&self, name: &str) -> Option<Uid> {
        self.package(name).map(|package| package.uid)
    }

    /// Whether the package is installed and enabled.
    pub fn is_package_enabled(&self, name: &str) -> bool {
        self.package(name).is_some_and(InstalledPackage::is_enabled)
    }

    /// The lowest target SDK among the packages of `uid`, or the platform's if it has none.
    pub fn target_sdk_of(&self, uid: Uid) -> u32 {
        let targets = self.packages_of_uid(uid).map(|package| package.info.target_sdk);
        targets.min().unwrap_or(PLATFORM_SDK)
    }

    /// The enabled packages that are to be kept running.
    pub fn persistent_packages(&self) -> Vec<Arc<PackageInfo>> {
        let enabled = self.installed_packages().filter(|package| package.is_enabled());
        enabled.map(|package| &package.info).filter(|info| info.persistent).cloned().collect()
    }

    /// The activity or alias of this name, if it is enabled.
    pub fn activity_info(&self, name: &ComponentName) -> Option<&Arc<ActivityInfo>> {
        self.enabled_component(name)
    }

    /// The manifest receiver of this name, if it is enabled.
    pub fn receiver_info(&self, name: &ComponentName) -> Option<&Arc<ReceiverInfo>> {
        self.enabled_component(name)
    }

    /// The provider of this name, if it is enabled.
    pub fn provider_info(&self, name: &ComponentName) -> Option<&Arc<ProviderInfo>> {
        self.enabled_component(name)
    }

    /// The provider of `authority`, if it is enabled.
    pub fn provider_by_authority(&self, authority: &str) -> Option<&Arc<ProviderInfo>> {
        let provider = self.packages.catalog.authority(authority)?;
        self.package(&provider.name.package)?.enables(provider).then_some(provider)
    }

    /// The enabled providers that run in a process, in the order of their creation.
    pub fn providers_of_process(&self, uid: Uid, process: &str) -> Vec<Arc<ProviderInfo>> {
        let mut providers = Vec::new();
        for package in self.packages_of_uid(uid) {
            let here = package.info.providers.iter().filter(|it| &*it.process == process);
            providers.extend(here.filter(|it| package.enables(it)).cloned());
        }
        providers.sort_by_key(|provider| Reverse(provider.init_order));
        providers
    }

    /// Why looking up the `kind` of this name found nothing.
    pub fn why_missing(&self, kind: ComponentKind, name: &ComponentName) -> String {
        let Some(package) = self.package(&name.package) else {
            return format!("package {} is not installed", name.package);
        };
        let mut named = package.info.components().filter(|(_, it)| it.name == *name).peekable();
        let other_kind = named.peek().map(|(kind, _)| *kind);
        match (named.any(|(found, _)| found == kind), other_kind) {
            (true, _) if !package.is_enabled() => format!("package {} is disabled", name.package),
            (true, _) => format!("{kind} {} is disabled", name.short()),
            (false, Some(other)) => format!("{} is declared as <{other}>", name.short()),
            (false, None) => format!("package {} declares no {kind} {}", name.package, name.class),
        }
    }

    pub(super) fn known_package(&self, name: &str) -> Result<&InstalledPackage> {
        self.package(name)
            .ok_or_else(|| Error::illegal_argument(format!("Unknown package: {name}")))
    }

    fn enabled_component<C: Component>(&self, name: &ComponentName) -> Option<&Arc<C>> {
        let (package, component) = self.packages.catalog.component::<C>(name)?;
        package.enables(component).then_some(component)
    }
}
