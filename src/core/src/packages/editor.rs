//! Changes to packages: each is checked, stored, and announced to the other areas.

use amsd_model::filter::IntentParts;
use amsd_model::intent::*;
use amsd_model::protocol::{Caller, EnabledState};
use amsd_model::{permission, ComponentName, PackageInfo, Result, Uid, Uri};

use super::builtin::is_builtin;
use super::{InstallPlanner, InstallRequest, InstalledPackage, PackageManager};
use crate::effect::{Effect, LogLevel, Stored};
use crate::env::{Env, Notice};
use crate::exit_cause::PackageStop;

/// The only way to change a [`PackageManager`] after boot.
pub(crate) struct PackageEditor<'a> {
    pub packages: &'a mut PackageManager,
    pub env: &'a mut Env,
}

impl PackageEditor<'_> {
    /// Installs a package, in place of any of its name, and returns its uid.
    pub fn install(&mut self, caller: Caller, request: InstallRequest) -> Result<Uid> {
        let planner = InstallPlanner { packages: self.packages, config: &self.env.config };
        let package = planner.plan(caller, request)?;
        let (name, uid) = (package.info.name.clone(), package.uid);
        let old = self.packages.get(&name).map(|old| old.info.clone());
        if self.packages.of_uid(uid).next().is_none() {
            self.packages.last_uid = uid;
            self.env.emit(Effect::ResetUid(uid));
            self.env.emit(Effect::Store(Stored::PackageSettings));
        }
        self.packages.catalog.insert(package);
        self.env.emit(Effect::Store(Stored::Package(name.clone())));
        self.env.log(LogLevel::Info, format!("Installed package {name} with uid {uid}"));

        let Some(old) = old else {
            self.env.post(Notice::PackageInstalled(name.clone()));
            self.broadcast(package_intent(ACTION_PACKAGE_ADDED, &name, uid));
            return Ok(uid);
        };
        self.revoke_undefined(&old);
        self.stop(&name, PackageStop::Replaced);
        self.env.post(Notice::PackageInstalled(name.clone()));
        for action in [ACTION_PACKAGE_REMOVED, ACTION_PACKAGE_ADDED, ACTION_PACKAGE_REPLACED] {
            self.broadcast(package_intent(action, &name, uid).with_extra(EXTRA_REPLACING, true));
        }
        self.broadcast(Intent::new(ACTION_MY_PACKAGE_REPLACED).with_package(&*name));
        Ok(uid)
    }

    /// Disables a package and has it stopped. It stays installed meanwhile, since the areas need
    /// its uid to find what is its own.
    pub fn begin_uninstall(&mut self, caller: Caller, name: &str) -> Result<InstalledPackage> {
        self.enforce(caller, permission::DELETE_PACKAGES, "deletePackage()")?;
        let package = self.packages.changeable(name)?.clone();
        self.change(name, |package| package.enabled = EnabledState::Disabled);
        self.forget_preferences_for(name);
        self.stop(name, PackageStop::Uninstalled);
        Ok(package)
    }

    /// Removes a package that has been stopped. `keep_data` tells receivers that its data stays.
    pub fn finish_uninstall(&mut self, package: &InstalledPackage, keep_data: bool) {
        let name = &package.info.name;
        self.packages.catalog.remove(name);
        self.revoke_undefined(&package.info);
        if self.packages.of_uid(package.uid).next().is_none() {
            self.env.emit(Effect::ResetUid(package.uid));
        }
        self.env.log(LogLevel::Info, format!("Uninstalled package {name}"));

        let about = |action| {
            package_intent(action, name, package.uid).with_extra(EXTRA_DATA_REMOVED, !keep_data)
        };
        self.broadcast(about(ACTION_PACKAGE_REMOVED));
        if !keep_data {
            self.broadcast(about(ACTION_PACKAGE_FULLY_REMOVED));
        }
    }

    /// The core's part of `pm clear`: stops the package, takes its grants and returns its uid.
    pub fn clear_state(&mut self, caller: Caller, name: &str) -> Result<Uid> {
        self.enforce(caller, permission::CLEAR_APP_USER_DATA, "clearApplicationUserData()")?;
        let uid = self.packages.changeable(name)?.uid;
        self.change(name, |package| {
            package.granted.clear();
            package.stopped = true;
        });
        self.stop(name, PackageStop::DataCleared);
        self.broadcast(package_intent(ACTION_PACKAGE_DATA_CLEARED, name, uid));
        Ok(uid)
    }

    /// Marks a package as force-stopped, or as having run since.
    pub fn set_stopped(&mut self, name: &str, stopped: bool) {
        if self.packages.get(name).is_some_and(|it| it.stopped != stopped) && !is_builtin(name) {
            self.change(name, |package| package.stopped = stopped);
        }
    }

    /// Enables or disables a whole package. Disabling ends its processes.
    pub fn set_application_enabled(
        &mut self,
        caller: Caller,
        name: &str,
        state: EnabledState,
    ) -> Result<()> {
        let package = self.package_to_enable(caller, name)?;
        let (uid, declared) = (package.uid, package.info.enabled);
        if package.enabled == state {
            return Ok(());
        }
        self.change(name, |package| package.enabled = state);
        if !state.applied_to(declared) {
            self.stop(name, PackageStop::Disabled);
        }
        self.broadcast_changed(name, uid);
        Ok(())
    }

    /// Enables or disables a component. Disabling ends its package's processes, unless `dont_kill`.
    pub fn set_component_enabled(
        &mut self,
        caller: Caller,
        name: &ComponentName,
        state: EnabledState,
        dont_kill: bool,
    ) -> Result<()> {
        let package = self.package_to_enable(caller, &name.package)?;
        let (uid, declared) = (package.uid, package.declared_component(name)?.enabled);
        if package.component_state(&name.class) == state {
            return Ok(());
        }
        self.change(&name.package, |package| {
            if state == EnabledState::Default {
                package.component_states.remove(&name.class);
            } else {
                package.component_states.insert(name.class.clone(), state);
            }
        });
        if !dont_kill && !state.applied_to(declared) {
            self.stop(&name.package, PackageStop::Disabled);
        }
        self.broadcast_changed(&name.package, uid);
        Ok(())
    }

    /// Gives a package a dangerous permission that it has asked for.
    pub fn grant_runtime_permission(
        &mut self,
        caller: Caller,
        package: &str,
        name: String,
    ) -> Result<()> {
        self.enforce(caller, permission::GRANT_RUNTIME_PERMISSIONS, "grantRuntimePermission()")?;
        self.packages.permissions().check_changeable(package, &name)?;
        self.change(package, |package| {
            package.granted.insert(name);
        });
        Ok(())
    }

    /// Takes a dangerous permission from a package's uid, and ends the processes that had it.
    pub fn revoke_runtime_permission(
        &mut self,
        caller: Caller,
        package: &str,
        name: &str,
    ) -> Result<()> {
        self.enforce(caller, permission::REVOKE_RUNTIME_PERMISSIONS, "revokeRuntimePermission()")?;
        let uid = self.packages.permissions().check_changeable(package, name)?;
        if !self.packages.permissions().uid_holds(uid, name) {
            return Ok(());
        }
        let holders: Vec<_> = self.packages.of_uid(uid).map(|it| it.info.name.clone()).collect();
        for holder in holders {
            self.remove_grant(&holder, name);
            self.env.post(Notice::PermissionRevoked(holder));
        }
        Ok(())
    }

    /// Has intents like `intent` start `chosen` wherever several activities match them equally.
    pub fn set_preferred_activity(
        &mut self,
        caller: Caller,
        intent: &Intent,
        chosen: ComponentName,
    ) -> Result<()> {
        self.enforce(caller, permission::SET_PREFERRED_APPLICATIONS, "setPreferredActivity()")?;
        let matches =
            self.packages.resolver().query_implicit(&IntentParts::new(intent, None), true);
        let limit = self.env.config.limit_preferred_activities;
        self.packages.preferred.set(intent, &matches, chosen, limit)?;
        self.env.emit(Effect::Store(Stored::PackageSettings));
        Ok(())
    }

    /// Forgets every preference for an activity of `package`, which may ask for this itself.
    pub fn clear_preferred_activities(&mut self, caller: Caller, package: &str) -> Result<()> {
        if self.packages.known(package)?.uid != caller.uid {
            let needed = permission::SET_PREFERRED_APPLICATIONS;
            self.enforce(caller, needed, "clearPackagePreferredActivities()")?;
        }
        self.forget_preferences_for(package);
        Ok(())
    }

    fn forget_preferences_for(&mut self, package: &str) {
        if self.packages.preferred.clear(package) {
            self.env.emit(Effect::Store(Stored::PackageSettings));
        }
    }

    /// Ends the grants of what `gone` defined, so that they cannot pass to whoever defines it next.
    fn revoke_undefined(&mut self, gone: &PackageInfo) {
        for name in gone.permissions.iter().map(|permission| &permission.name) {
            if self.packages.permissions().is_dangerous(name) {
                continue;
            }
            let holders = self.packages.all().filter(|it| it.granted.contains(name));
            let holders: Vec<_> = holders.map(|it| it.info.name.clone()).collect();
            for holder in holders {
                self.remove_grant(&holder, name);
            }
        }
    }

    fn remove_grant(&mut self, package: &str, permission: &str) {
        self.change(package, |package| {
            package.granted.remove(permission);
        });
    }

    /// A package may enable and disable itself and its own components.
    fn package_to_enable(&self, caller: Caller, name: &str) -> Result<&InstalledPackage> {
        if self.packages.uid_of(name) != Some(caller.uid) {
            let what = format!("changing the enabled state of {name}");
            self.enforce(caller, permission::CHANGE_COMPONENT_ENABLED_STATE, &what)?;
        }
        self.packages.changeable(name)
    }

    fn enforce(&self, caller: Caller, permission: &str, what: &str) -> Result<()> {
        self.packages.permissions().enforce(caller, permission, what)
    }

    /// Changes the state of an installed package, and has it stored.
    fn change(&mut self, name: &str, change: impl FnOnce(&mut InstalledPackage)) {
        if let Some(package) = self.packages.catalog.state_mut(name) {
            change(package);
            self.env.emit(Effect::Store(Stored::Package(package.info.name.clone())));
        }
    }

    fn stop(&mut self, name: &str, why: PackageStop) {
        self.env.post(Notice::stop_package(name, why));
    }

    fn broadcast_changed(&mut self, package: &str, uid: Uid) {
        // An app can change its own state as often as it likes, so these must not accumulate.
        let intent = package_intent(ACTION_PACKAGE_CHANGED, package, uid);
        self.broadcast(intent.with_flags(flags::RECEIVER_REPLACE_PENDING));
    }

    fn broadcast(&mut self, intent: Intent) {
        self.env.post(Notice::system_broadcast(intent));
    }
}

fn package_intent(action: &str, package: &str, uid: Uid) -> Intent {
    Intent::new(action)
        .with_data(Uri::from_parts("package", package))
        .with_extra(EXTRA_UID, uid as i32)
}
