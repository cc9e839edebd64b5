//! Who holds which permission, and who may reach which component.

use std::fmt::{self, Display};

use amsd_model::permission::READ_LOGS;
use amsd_model::protocol::Caller;
use amsd_model::{ComponentInfo, Error, ProtectionLevel, Result, Uid, SYSTEM_UID};

use super::builtin::{is_platform_permission, SYSTEM_PACKAGE};
use super::{InstalledPackage, PackageManager};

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

/// Answers questions about permissions, as Android's PermissionManagerService does.
#[derive(Clone, Copy)]
pub(crate) struct PermissionManager<'a> {
    pub(super) packages: &'a PackageManager,
}

impl PermissionManager<'_> {
    /// Whether `caller` holds `permission`. Root and the shell hold all.
    pub fn holds(&self, caller: Caller, permission: &str) -> bool {
        caller.is_privileged() || self.uid_holds(caller.uid, permission)
    }

    /// Whether `uid` is root, or one of its packages holds `permission`.
    pub fn uid_holds(&self, uid: Uid, permission: &str) -> bool {
        uid == SYSTEM_UID || self.packages.of_uid(uid).any(|it| self.package_holds(it, permission))
    }

    /// Refuses a caller that lacks `permission`, which it needs in order to do `what`.
    pub fn enforce(&self, caller: Caller, permission: &str, what: &str) -> Result<()> {
        if self.holds(caller, permission) {
            return Ok(());
        }
        Err(self.denial(caller, what, Denial::Requires(permission)))
    }

    /// Tests `caller` against something of the uid `owner`, which is always open to its owner.
    pub fn may_access<'a>(
        &self,
        caller: Caller,
        owner: Uid,
        exported: bool,
        permission: Option<&'a str>,
    ) -> Result<(), Denial<'a>> {
        if caller.is_privileged() || caller.uid == owner {
            return Ok(());
        }
        if !exported {
            return Err(Denial::NotExported(owner));
        }
        match permission {
            Some(needed) if !self.uid_holds(caller.uid, needed) => Err(Denial::Requires(needed)),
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
        let owner = self.packages.known(&component.name.package)?.uid;
        self.may_access(caller, owner, component.exported, component.permission.as_deref())
            .map_err(|denial| self.denial(caller, what, denial))
    }

    /// Refuses an app that speaks for a package which is not its own.
    pub fn enforce_own_package(&self, caller: Caller, package: &str) -> Result<()> {
        if caller.is_privileged() || self.packages.uid_of(package) == Some(caller.uid) {
            return Ok(());
        }
        Err(Error::security(format!(
            "Permission Denial: package {package} does not belong to pid={}, uid={}",
            caller.pid, caller.uid
        )))
    }

    /// The security exception for `caller`, who was denied `what`.
    pub fn denial(&self, caller: Caller, what: impl Display, why: Denial<'_>) -> Error {
        let package = self.packages.of_uid(caller.uid).next();
        let named = package.map(|it| format!(" ({})", it.info.name)).unwrap_or_default();
        let Caller { pid, uid, .. } = caller;
        Error::security(format!("Permission Denial: {what} from pid={pid}, uid={uid}{named} {why}"))
    }

    /// The uid of `package`, if `pm grant` and `pm revoke` apply to it and the permission `name`.
    pub(super) fn check_changeable(&self, package: &str, name: &str) -> Result<Uid> {
        let installed = self.packages.known(package)?;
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
                // As on Android, a system package needs no grant for this one.
                ProtectionLevel::Dangerous if package.system && permission == READ_LOGS => true,
                ProtectionLevel::Dangerous => package.granted.contains(permission),
                ProtectionLevel::Signature => package.system || package.uid == definer,
            })
    }

    pub fn is_dangerous(&self, permission: &str) -> bool {
        matches!(self.protection_of(permission), Some((ProtectionLevel::Dangerous, _)))
    }

    /// The level of a permission and the uid that defined it. An app cannot define the platform's.
    pub fn protection_of(&self, permission: &str) -> Option<(ProtectionLevel, Uid)> {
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
