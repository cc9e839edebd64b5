//! The calls about packages and permissions.

use amsd_model::protocol::{Caller, EnabledState, PackageSummary, PermissionSummary, ResolveInfo};
use amsd_model::{ComponentKind, ComponentName, Intent, PackageInfo, Pid, Result, Uid};

use super::Core;
use crate::effect::Stored;
use crate::packages::{
    explain_resolution, Denial, InstallPlanner, InstallRequest, InstalledPackage,
};

/// For the server's own use.
impl Core {
    /// The package of this name, enabled or not.
    pub fn package(&self, name: &str) -> Option<&InstalledPackage> {
        self.base.packages.get(name)
    }

    /// Every package, by name.
    pub fn installed_packages(&self) -> impl Iterator<Item = &InstalledPackage> {
        self.base.packages.all()
    }

    /// The packages that run as `uid`.
    pub fn packages_of_uid(&self, uid: Uid) -> impl Iterator<Item = &InstalledPackage> {
        self.base.packages.of_uid(uid)
    }

    /// The uid of an installed package.
    pub fn package_uid(&self, name: &str) -> Option<Uid> {
        self.base.packages.uid_of(name)
    }

    /// The uid of a package that is installed and not built in.
    pub fn check_changeable(&self, name: &str) -> Result<Uid> {
        Ok(self.base.packages.changeable(name)?.uid)
    }

    /// Takes, before boot, what version `reader` of the manifest reader has made of a package's
    /// kept manifest. An error changes nothing.
    pub fn restore_manifest(&mut self, name: &str, info: PackageInfo, reader: u32) -> Result<()> {
        self.base.packages.restore_manifest(&self.base.env.config, name, info, reader)
    }

    /// Drops, before boot, the grants and preferences that refer to a package which is gone, and
    /// returns the parts that changed.
    pub fn drop_dangling_references(&mut self) -> Vec<Stored> {
        self.base.packages.drop_dangling_references()
    }

    /// Tests `caller` against something of the uid `owner`, which is always open to its owner.
    pub fn may_access<'a>(
        &self,
        caller: Caller,
        owner: Uid,
        exported: bool,
        permission: Option<&'a str>,
    ) -> Result<(), Denial<'a>> {
        self.base.packages.permissions().may_access(caller, owner, exported, permission)
    }

    /// Refuses a caller that lacks `permission`, which it needs in order to do `what`.
    pub fn enforce_permission(&self, caller: Caller, permission: &str, what: &str) -> Result<()> {
        self.base.packages.permissions().enforce(caller, permission, what)
    }
}

/// Questions that anybody may ask.
impl Core {
    /// Every package, by name.
    pub fn get_installed_packages(&self, _: Caller) -> Result<Vec<PackageSummary>> {
        Ok(self.base.packages.all().map(InstalledPackage::summary).collect())
    }

    /// The package of this name.
    pub fn get_package(&self, _: Caller, name: String) -> Result<PackageSummary> {
        self.base.packages.known(&name).map(InstalledPackage::summary)
    }

    /// The uid of `package`, if it is installed. Android's flags select nothing here.
    pub fn get_package_uid(&self, _: Caller, package: String, _flags: i32) -> Result<Option<Uid>> {
        Ok(self.base.packages.uid_of(&package))
    }

    /// The names of the packages that run as `uid`.
    pub fn get_packages_for_uid(&self, _: Caller, uid: Uid) -> Result<Vec<String>> {
        Ok(self.base.packages.of_uid(uid).map(|package| package.info.name.to_string()).collect())
    }

    /// Every test runner, with the package that it runs in.
    pub fn get_instrumentation(&self, _: Caller) -> Result<Vec<amsd_model::InstrumentationInfo>> {
        Ok(self.base.packages.all().flat_map(|it| it.info.instrumentation.clone()).collect())
    }

    /// What has been set for a component.
    pub fn get_component_enabled_setting(
        &self,
        _: Caller,
        name: ComponentName,
    ) -> Result<EnabledState> {
        self.base.packages.component_enabled_setting(&name)
    }

    /// Every permission that is defined.
    pub fn get_permissions(&self, _: Caller) -> Result<Vec<PermissionSummary>> {
        Ok(self.base.packages.defined_permissions())
    }

    /// Whether the uid of `package` holds `permission`.
    pub fn check_package_permission(
        &self,
        _: Caller,
        permission: String,
        package: String,
    ) -> Result<bool> {
        let uid = self.base.packages.known(&package)?.uid;
        Ok(self.base.packages.permissions().uid_holds(uid, &permission))
    }

    /// Whether `uid` holds `permission`. As on Android, the pid makes no difference.
    pub fn check_uid_permission(
        &self,
        _: Caller,
        permission: String,
        _: Pid,
        uid: Uid,
    ) -> Result<bool> {
        Ok(self.base.packages.permissions().uid_holds(uid, &permission))
    }

    /// Whether `permission` is a dangerous one.
    pub fn is_runtime_permission(&self, _: Caller, permission: String) -> Result<bool> {
        Ok(self.base.packages.permissions().is_dangerous(&permission))
    }

    /// The components of one kind that accept `intent`, best first. DEFAULT is not required.
    pub fn query_intent(
        &self,
        _: Caller,
        kind: ComponentKind,
        intent: Intent,
    ) -> Result<Vec<ResolveInfo>> {
        Ok(self.base.packages.resolver().query_intent(kind, &intent))
    }

    /// The activity that `intent` would start, or all the candidates if several match equally.
    pub fn resolve_intent(&self, caller: Caller, intent: Intent) -> Result<Vec<ResolveInfo>> {
        Ok(self.base.packages.resolver().resolve_intent(caller, &intent))
    }

    /// Sentences on the components of `kind` that accept `intent`, and on those that nearly do.
    pub fn explain_intent(
        &self,
        _: Caller,
        kind: ComponentKind,
        intent: Intent,
    ) -> Result<Vec<String>> {
        Ok(explain_resolution(&self.base.packages, kind, &intent, None))
    }
}

/// Changes.
impl Core {
    /// The record that [`install_package`](Self::install_package) would make. It changes nothing.
    pub fn plan_install(
        &self,
        caller: Caller,
        request: InstallRequest,
    ) -> Result<InstalledPackage> {
        InstallPlanner { packages: &self.base.packages, config: self.config() }
            .plan(caller, request)
    }

    /// Installs a package, in place of any of its name, and returns its uid.
    pub fn install_package(&mut self, caller: Caller, request: InstallRequest) -> Result<Uid> {
        self.base.package_editor().install(caller, request)
    }

    /// Removes a package. `keep_data` tells receivers that the server leaves its data on disk.
    pub fn uninstall_package(
        &mut self,
        caller: Caller,
        name: String,
        keep_data: bool,
    ) -> Result<()> {
        let package = self.base.package_editor().begin_uninstall(caller, &name)?;
        self.handle_notices();
        self.base.package_editor().finish_uninstall(&package, keep_data);
        Ok(())
    }

    /// The core's part of `pm clear`: stops the package, takes its grants and returns its uid.
    pub fn clear_package_state(&mut self, caller: Caller, name: String) -> Result<Uid> {
        self.base.package_editor().clear_state(caller, &name)
    }

    /// Enables or disables a whole package. Disabling ends its processes.
    pub fn set_application_enabled_setting(
        &mut self,
        caller: Caller,
        name: String,
        state: EnabledState,
    ) -> Result<()> {
        self.base.package_editor().set_application_enabled(caller, &name, state)
    }

    /// Enables or disables a component. Disabling ends its package's processes, unless `dont_kill`.
    pub fn set_component_enabled_setting(
        &mut self,
        caller: Caller,
        name: ComponentName,
        state: EnabledState,
        dont_kill: bool,
    ) -> Result<()> {
        self.base.package_editor().set_component_enabled(caller, &name, state, dont_kill)
    }

    /// Gives a package a dangerous permission that it has asked for.
    pub fn grant_runtime_permission(
        &mut self,
        caller: Caller,
        package: String,
        name: String,
    ) -> Result<()> {
        self.base.package_editor().grant_runtime_permission(caller, &package, name)
    }

    /// Takes a dangerous permission from a package's uid, and ends the processes that had it.
    pub fn revoke_runtime_permission(
        &mut self,
        caller: Caller,
        package: String,
        name: String,
    ) -> Result<()> {
        self.base.package_editor().revoke_runtime_permission(caller, &package, &name)
    }

    /// Has intents like `intent` start `chosen` wherever several activities match them equally.
    pub fn set_preferred_activity(
        &mut self,
        caller: Caller,
        intent: Intent,
        chosen: ComponentName,
    ) -> Result<()> {
        self.base.package_editor().set_preferred_activity(caller, &intent, chosen)
    }

    /// Forgets every preference for an activity of `package`, which may ask for this itself.
    pub fn clear_preferred_activities(&mut self, caller: Caller, package: String) -> Result<()> {
        self.base.package_editor().clear_preferred_activities(caller, &package)
    }
}
