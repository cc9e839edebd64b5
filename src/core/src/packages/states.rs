//! The enabled and stopped states of packages and components.

use amsd_model::intent::{ACTION_PACKAGE_CHANGED, ACTION_PACKAGE_DATA_CLEARED};
use amsd_model::protocol::{Caller, EnabledState};
use amsd_model::{permission, ComponentName, Error, Result, Uid};

use super::builtin::is_builtin;
use super::install::package_broadcast;
use super::InstalledPackage;
use crate::processes::PackageStop;
use crate::Core;

impl Core {
    /// Marks a package as force-stopped, or as having run since.
    pub fn set_package_stopped(&mut self, name: &str, stopped: bool) {
        if self.package(name).is_some_and(|it| it.stopped != stopped) && !is_builtin(name) {
            self.change_package(name, |package| package.stopped = stopped);
        }
    }

    /// Enables or disables a whole package. Disabling ends its processes.
    pub fn set_application_enabled_setting(
        &mut self,
        caller: Caller,
        name: String,
        state: EnabledState,
    ) -> Result<()> {
        let package = self.package_to_switch(caller, &name)?;
        let (uid, declared) = (package.uid, package.info.enabled);
        if package.enabled != state {
            self.change_package(&name, |package| package.enabled = state);
            self.announce_switch(&name, uid, !state.applied_to(declared));
        }
        Ok(())
    }

    /// Enables or disables a component. Disabling ends its package's processes, unless `dont_kill`.
    pub fn set_component_enabled_setting(
        &mut self,
        caller: Caller,
        name: ComponentName,
        state: EnabledState,
        dont_kill: bool,
    ) -> Result<()> {
        let package = self.package_to_switch(caller, &name.package)?;
        let (uid, declared) = (package.uid, declared_enabled(package, &name)?);
        if package.component_state(&name.class) != state {
            self.change_package(&name.package, |package| match state {
                EnabledState::Default => _ = package.component_states.remove(&name.class),
                _ => _ = package.component_states.insert(name.class.clone(), state),
            });
            self.announce_switch(&name.package, uid, !dont_kill && !state.applied_to(declared));
        }
        Ok(())
    }

    /// What has been set for a component.
    pub fn get_component_enabled_setting(
        &self,
        _: Caller,
        name: ComponentName,
    ) -> Result<EnabledState> {
        let package = self.known_package(&name.package)?;
        declared_enabled(package, &name).map(|_| package.component_state(&name.class))
    }

    /// The core's part of `pm clear`: stops the package, takes its grants and returns its uid.
    pub fn clear_package_state(&mut self, caller: Caller, name: String) -> Result<Uid> {
        let needed = permission::CLEAR_APP_USER_DATA;
        self.enforce_permission(caller, needed, "clearApplicationUserData()")?;
        let uid = self.changeable_package(&name)?.uid;
        self.change_package(&name, |package| {
            package.granted.clear();
            package.stopped = true;
        });
        self.stop_package(&name, PackageStop::DataCleared);
        self.send_system_broadcast(package_broadcast(ACTION_PACKAGE_DATA_CLEARED, &name, uid));
        Ok(uid)
    }

    /// A package may switch itself and its own components.
    fn package_to_switch(&self, caller: Caller, name: &str) -> Result<&InstalledPackage> {
        if self.package_uid(name) != Some(caller.uid) {
            let what = format!("changing the enabled state of {name}");
            self.enforce_permission(caller, permission::CHANGE_COMPONENT_ENABLED_STATE, &what)?;
        }
        self.changeable_package(name)
    }

    fn announce_switch(&mut self, package: &str, uid: Uid, stop: bool) {
        if stop {
            self.stop_package(package, PackageStop::Disabled);
        }
        let changed = package_broadcast(ACTION_PACKAGE_CHANGED, package, uid);
        // An app can switch as often as it likes, so announcements must not pile up.
        self.send_system_broadcast(
            changed.with_flags(amsd_model::intent::flags::RECEIVER_REPLACE_PENDING),
        );
    }
}

/// What the manifest says about the component `name`, of whatever kind.
fn declared_enabled(package: &InstalledPackage, name: &ComponentName) -> Result<bool> {
    let found = package.info.components().find(|(_, component)| component.name == *name);
    found.map(|(_, component)| component.enabled).ok_or_else(|| {
        let cause = format!("Component class {} does not exist in {}", name.class, name.package);
        Error::illegal_argument(cause)
    })
}
