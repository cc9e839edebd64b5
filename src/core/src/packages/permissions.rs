//! Who holds which permission, and who may reach which component.

use std::fmt::{self, Display};

use amsd_model::protocol::Caller;
use amsd_model::{permission, ComponentInfo, Error, ProtectionLevel, Result, Uid, SYSTEM_UID};

use super::builtin::{is_platform_permission, SYSTEM_PACKAGE};
use super::InstalledPackage;
use crate::processes::PackageStop;
use crate::Core;

/// Why a component is closed to a caller.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Denial<'a> {
    /// It is private to this uid.
    NotExported(Uid),
    /// The caller lacks this permission.
    Requires(&'a str),
}

impl Display for Denial<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotExported(uid) => write!(f, "not exported from uid {uid}"),
            Self::Requires(permission) => write!(f, "requires {permission}"),
        }
    }
}

impl Core {
    /// Whether `caller` holds `permission`. Root and the shell hold all.
    pub fn holds_permission(&self, caller: Caller, permission: &str) -> bool {
        caller.is_privileged() || self.uid_holds_permission(caller.uid, permission)
    }

    /// Whether `uid` is root, or one of its packages holds `permission`.
    pub fn uid_holds_permission(&self, uid: Uid, permission: &str) -> bool {
        uid == SYSTEM_UID || self.packages_of_uid(uid).any(|it| self.package_holds(it, permission))
    }

    /// Refuses a caller that lacks `permission`, which it needs in order to do `what`.
    pub fn enforce_permission(&self, caller: Caller, permission: &str, what: &str) -> Result<()> {
        if self.holds_permission(caller, permission) {
            return Ok(());
        }
        Err(self.permission_denial(caller, what, Denial::Requires(permission)))
    }

    /// Tests `caller` against something of the uid `owner`, which is always open to its owner.
    pub fn may_access<'a>(
        &self,
        caller: Caller,
        owner: Uid,
        exported: bool,
        permission: Option<&'a str>,
    ) -> Result<(), Denial<'a>> {
        match permission {
            _ if caller.is_privileged() || caller.uid == owner => Ok(()),
            _ if !exported => Err(Denial::NotExported(owner)),
            Some(needed) if !self.uid_holds_permission(caller.uid, needed) => {
                Err(Denial::Requires(needed))
            }
            _ => Ok(()),
        }
    }

    /// Refuses a caller to whom `component` is not exported, or who lacks its permission.
    pub fn enforce_component_access(
        &self,
        caller: Caller,
        component: &ComponentInfo,
        what: impl Display,
    ) -> Result<()> {
        let owner = self.known_package(&component.name.package)?.uid;
        self.may_access(caller, owner, component.exported, component.permission.as_deref())
            .map_err(|denial| self.permission_denial(caller, what, denial))
    }

    /// Refuses an app that speaks for a package which is not its own.
    pub fn enforce_own_package(&self, caller: Caller, package: &str) -> Result<()> {
        if caller.is_privileged() || self.package_uid(package) == Some(caller.uid) {
            return Ok(());
        }
        Err(Error::security(format!(
            "Permission Denial: package {package} does not belong to pid={}, uid={}",
            caller.pid, caller.uid
        )))
    }

    /// The security exception for `caller`, who was denied `what`.
    pub fn permission_denial(&self, caller: Caller, what: impl Display, why: Denial<'_>) -> Error {
        let package = self.packages_of_uid(caller.uid).next();
        let named = package.map(|it| format!(" ({})", it.info.name)).unwrap_or_default();
        let Caller { pid, uid, .. } = caller;
        Error::security(format!("Permission Denial: {what} from pid={pid}, uid={uid}{named} {why}"))
    }

    /// Gives a package a dangerous permission that it has asked for.
    pub fn grant_runtime_permission(
        &mut self,
        caller: Caller,
        package: String,
        name: String,
    ) -> Result<()> {
        let needed = permission::GRANT_RUNTIME_PERMISSIONS;
        self.enforce_permission(caller, needed, "grantRuntimePermission()")?;
        self.check_changeable(&package, &name)?;
        self.change_package(&package, |package| _ = package.granted.insert(name));
        Ok(())
    }

    /// Takes a dangerous permission from a package's uid, and ends the processes that had it.
    pub fn revoke_runtime_permission(
        &mut self,
        caller: Caller,
        package: String,
        name: String,
    ) -> Result<()> {
        let needed = permission::REVOKE_RUNTIME_PERMISSIONS;
        self.enforce_permission(caller, needed, "revokeRuntimePermission()")?;
        let uid = self.check_changeable(&package, &name)?;
        if !self.uid_holds_permission(uid, &name) {
            return Ok(());
        }
        let sharers: Vec<_> = self.packages_of_uid(uid).map(|it| it.info.name.clone()).collect();
        for sharer in sharers {
            self.change_package(&sharer, |package| _ = package.granted.remove(&name));
            self.stop_package(&sharer, PackageStop::PermissionRevoked);
        }
        Ok(())
    }

    /// The uid of `package`, if `pm grant` and `pm revoke` apply to it and the permission `name`.
    fn check_changeable(&self, package: &str, name: &str) -> Result<Uid> {
        let installed = self.known_package(package)?;
        let cause = match self.protection_of(name) {
            None => format!("Unknown permission: {name}"),
            _ if !installed.requests(name) => {
                format!("Package {package} has not requested permission {name}")
            }
            Some((ProtectionLevel::Dangerous, _)) => return Ok(installed.uid),
            Some(_) => format!(
                "Permission {name} requested by {package} is not a changeable permission type"
            ),
        };
        Err(Error::illegal_argument(cause))
    }

    pub(super) fn package_holds(&self, package: &InstalledPackage, permission: &str) -> bool {
        package.requests(permission)
            && self.protection_of(permission).is_some_and(|(level, definer)| match level {
                ProtectionLevel::Normal => true,
                ProtectionLevel::Dangerous => package.granted.contains(permission),
                ProtectionLevel::Signature => package.system || package.uid == definer,
            })
    }

    pub(super) fn is_dangerous(&self, permission: &str) -> bool {
        matches!(self.protection_of(permission), Some((ProtectionLevel::Dangerous, _)))
    }

    /// The level of a permission and the uid that defined it. An app cannot define the platform's.
    pub(crate) fn protection_of(&self, permission: &str) -> Option<(ProtectionLevel, Uid)> {
        let definition = self.packages.catalog.permission(permission);
        match definition {
            Some(it) if &*it.package == SYSTEM_PACKAGE => Some((it.level, it.uid)),
            _ if is_platform_permission(permission) => {
                Some((ProtectionLevel::Signature, SYSTEM_UID))
            }
            _ => definition.map(|it| (it.level, it.uid)),
        }
    }
}
