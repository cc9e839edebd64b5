//! What anybody may ask the package manager.

use amsd_model::package::Component;
use amsd_model::protocol::{Caller, PackageSummary, PermissionSummary, ResolveInfo};
use amsd_model::{
    ActivityInfo, ComponentKind, ComponentName, Intent, Match, Pid, ProviderInfo, ReceiverInfo,
    Result, ServiceInfo, Uid,
};

use super::{InstalledPackage, Resolution, Resolved};
use crate::Core;

impl InstalledPackage {
    /// This package, in brief.
    pub fn summary(&self) -> PackageSummary {
        PackageSummary {
            name: self.info.name.to_string(),
            uid: self.uid,
            version_code: self.info.version_code,
            code_path: self.info.code.path().map(Into::into),
            system: self.system,
            enabled: self.is_enabled(),
            stopped: self.stopped,
        }
    }
}

impl Core {
    /// Every package, by name.
    pub fn get_installed_packages(&self, _: Caller) -> Result<Vec<PackageSummary>> {
        Ok(self.installed_packages().map(InstalledPackage::summary).collect())
    }

    /// The package of this name.
    pub fn get_package(&self, _: Caller, name: String) -> Result<PackageSummary> {
        self.known_package(&name).map(InstalledPackage::summary)
    }

    /// The names of the packages that run as `uid`.
    pub fn get_packages_for_uid(&self, _: Caller, uid: Uid) -> Result<Vec<String>> {
        Ok(self.packages_of_uid(uid).map(|package| package.info.name.to_string()).collect())
    }

    /// Every permission that is defined.
    pub fn get_permissions(&self, _: Caller) -> Result<Vec<PermissionSummary>> {
        let all = self.packages.catalog.permissions().map(|(name, definition)| PermissionSummary {
            name: name.clone(),
            package: definition.package.to_string(),
            level: definition.level,
        });
        Ok(all.collect())
    }

    /// Every test runner, with the package that it runs in.
    pub fn get_instrumentation(&self, _: Caller) -> Result<Vec<amsd_model::InstrumentationInfo>> {
        Ok(self.installed_packages().flat_map(|it| it.info.instrumentation.clone()).collect())
    }

    /// Whether the uid of `package` holds `permission`.
    pub fn check_package_permission(
        &self,
        _: Caller,
        permission: String,
        package: String,
    ) -> Result<bool> {
        Ok(self.uid_holds_permission(self.known_package(&package)?.uid, &permission))
    }

    /// Whether `uid` holds `permission`. As on Android, the pid makes no difference.
    pub fn check_uid_permission(
        &self,
        _: Caller,
        permission: String,
        _: Pid,
        uid: Uid,
    ) -> Result<bool> {
        Ok(self.uid_holds_permission(uid, &permission))
    }

    /// Whether `permission` is a dangerous one.
    pub fn is_runtime_permission(&self, _: Caller, permission: String) -> Result<bool> {
        Ok(self.is_dangerous(&permission))
    }

    /// The uid of `package`, if it is installed. Android's flags select nothing here.
    pub fn get_package_uid(&self, _: Caller, package: String, _flags: i32) -> Result<Option<Uid>> {
        Ok(self.package_uid(&package))
    }

    /// The components of one kind that accept `intent`, best first. DEFAULT is not required.
    pub fn query_intent(
        &self,
        _: Caller,
        kind: ComponentKind,
        intent: Intent,
    ) -> Result<Vec<ResolveInfo>> {
        Ok(match kind {
            ComponentKind::Activity => self.describe_matches::<ActivityInfo>(&intent, false),
            ComponentKind::Service => self.describe_matches::<ServiceInfo>(&intent, false),
            ComponentKind::Receiver => self.describe_matches::<ReceiverInfo>(&intent, false),
            ComponentKind::Provider => self.describe_matches::<ProviderInfo>(&intent, false),
        })
    }

    /// The activity that `intent` would start, or all the candidates if several match equally.
    pub fn resolve_intent(&self, caller: Caller, intent: Intent) -> Result<Vec<ResolveInfo>> {
        let chosen = match self.resolve_activity(caller, &intent, None) {
            Resolution::Found(info, _) => vec![info],
            Resolution::Ambiguous(candidates) => candidates,
            Resolution::NotFound => Vec::new(),
        };
        let chosen: std::collections::BTreeSet<&ComponentName> =
            chosen.iter().map(|it| &it.name).collect();
        let mut matches = self.describe_matches::<ActivityInfo>(&intent, true);
        matches.retain(|it| chosen.contains(&it.component));
        Ok(matches)
    }

    /// [`explain_resolution`](Self::explain_resolution), for a client.
    pub fn explain_intent(
        &self,
        _: Caller,
        kind: ComponentKind,
        intent: Intent,
    ) -> Result<Vec<String>> {
        Ok(self.explain_resolution(kind, &intent, None))
    }

    fn describe_matches<C: Component>(
        &self,
        intent: &Intent,
        default_only: bool,
    ) -> Vec<ResolveInfo> {
        let describe = |it: Resolved<C>| ResolveInfo {
            component: it.info.name.clone(),
            process: it.info.process.to_string(),
            exported: it.info.exported,
            priority: it.priority,
            match_code: it.quality.map_or(0, Match::code),
            is_default: it.is_default,
        };
        self.query_components(intent, None, default_only).into_iter().map(describe).collect()
    }
}
