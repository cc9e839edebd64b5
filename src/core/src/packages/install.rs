//! Decides whether a package may be installed, and with which uid. It changes nothing.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;
use std::mem::discriminant;
use std::sync::Arc;

use amsd_model::config::Config;
use amsd_model::package::is_dotted_name;
use amsd_model::protocol::{Caller, InstallOptions};
use amsd_model::{permission, Error, PackageInfo, ProtectionLevel, Result, Uid, SYSTEM_UID};
use serde::{Deserialize, Serialize};

use super::builtin::{is_builtin, is_platform_permission};
use super::{InstalledPackage, KeptManifest, PackageManager};

/// A package that is to be installed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct InstallRequest {
    /// What it declares, with its code at the path that it will have.
    pub info: PackageInfo,
    /// The installer's choices.
    pub options: InstallOptions,
    /// See [`InstalledPackage::code_digest`].
    pub code_digest: u64,
    /// See [`InstalledPackage::manifest`].
    pub manifest: Option<KeptManifest>,
    /// The owners of the data that packages which are not installed have left on disk.
    pub leftovers: BTreeMap<String, Uid>,
}

impl From<PackageInfo> for InstallRequest {
    fn from(info: PackageInfo) -> Self {
        Self {
            info,
            options: InstallOptions::default(),
            code_digest: 0,
            manifest: None,
            leftovers: BTreeMap::new(),
        }
    }
}

fn refusal(code: &str, cause: impl Display) -> Error {
    Error::illegal_argument(format!("INSTALL_FAILED_{code}: {cause}"))
}

/// Checks a package against those that are installed.
pub(crate) struct InstallPlanner<'a> {
    pub packages: &'a PackageManager,
    pub config: &'a Config,
}

impl InstallPlanner<'_> {
    /// The record that installing the package would make.
    pub fn plan(&self, caller: Caller, request: InstallRequest) -> Result<InstalledPackage> {
        self.packages.permissions().enforce(
            caller,
            permission::INSTALL_PACKAGES,
            "installPackage()",
        )?;
        let old = self.packages.get(&request.info.name);
        let limit = self.config.limit_packages;
        if old.is_none() && self.packages.catalog.all().len() >= limit {
            return Err(Error::limit("limit.packages", limit, "installed packages"));
        }
        let uid = self.choose_uid(&request)?;
        let InstallRequest { mut info, options, code_digest, manifest, .. } = request;
        let system = options.system || old.is_some_and(|old| old.system);
        drop_forbidden(&mut info, system);
        let mut package = InstalledPackage {
            system,
            code_digest,
            manifest,
            stopped: old.map_or(!system, |old| old.stopped),
            ..InstalledPackage::new(info, uid)
        };
        self.check_conflicts(&package)?;

        if let Some(old) = old {
            let classes: BTreeSet<_> =
                package.info.components().map(|it| &it.1.name.class).collect();
            package.component_states = old.component_states.clone();
            package.component_states.retain(|class, _| classes.contains(class));
            package.enabled = old.enabled;
        }
        let dangerous = |name: &str| {
            let own = package.info.permissions.iter().find(|it| it.name == name).map(|it| it.level);
            own.or(self.packages.permissions().protection_of(name).map(|it| it.0))
                == Some(ProtectionLevel::Dangerous)
        };
        let given = |name: &str| {
            options.grant_permissions || old.is_some_and(|old| old.granted.contains(name))
        };
        let requested = package.info.requested_permissions.iter();
        package.granted =
            requested.filter(|name| given(name) && dangerous(name)).cloned().collect();
        Ok(package)
    }

    /// Checks a package that was read from disk, and returns the record to use for it.
    pub(super) fn plan_restore(&self, mut package: InstalledPackage) -> Result<InstalledPackage> {
        if !is_dotted_name(&package.info.name) {
            return Err(refusal("INVALID_APK", "its name is not that of a package"));
        }
        if package.info.components().any(|(_, it)| it.name.package != package.info.name) {
            return Err(refusal("INVALID_APK", "one of its components is not its own"));
        }
        // The state directory may have been moved since.
        if let Some(path) = package.info.code.path() {
            let folder = path.rsplit('/').nth(1).filter(|it| it.starts_with(&*package.info.name));
            let folder = folder.ok_or_else(|| refusal("INVALID_APK", "its code is not its own"))?;
            let folder = format!("{}/app/{folder}", self.config.state_dir);
            Arc::make_mut(&mut package.info).code.move_to(&folder);
        }
        if package.uid == SYSTEM_UID {
            return Err(refusal("UID_CHANGED", "an app cannot have the system's uid"));
        }
        let shared_user = &package.info.shared_user;
        let owner = self.packages.of_uid(package.uid).next().map(|it| &it.info);
        if let Some(it) = owner.filter(|it| shared_user.is_none() || it.shared_user != *shared_user)
        {
            let cause = format!("uid {} belongs to {}", package.uid, it.name);
            return Err(refusal("UID_CHANGED", cause));
        }
        self.check_conflicts(&package)?;
        Ok(package)
    }

    /// The record of `old`, once the manifest reader of version `reader` has made `info` of it.
    pub(super) fn plan_reread(
        &self,
        old: &InstalledPackage,
        mut info: PackageInfo,
        reader: u32,
    ) -> Result<InstalledPackage> {
        if info.name != old.info.name || info.shared_user != old.info.shared_user {
            return Err(refusal(
                "UID_CHANGED",
                "its name or its android:sharedUserId would change",
            ));
        }
        info.code = old.info.code.clone();
        drop_forbidden(&mut info, old.system);
        let manifest = old.manifest.map(|kept| KeptManifest { reader, ..kept });
        let mut package = InstalledPackage { info: info.into(), manifest, ..old.clone() };
        package.granted.retain(|name| package.info.requested_permissions.contains(name));
        self.check_conflicts(&package)?;
        Ok(package)
    }

    fn choose_uid(&self, request: &InstallRequest) -> Result<Uid> {
        let InstallRequest { info, options, leftovers, .. } = request;
        let name = &*info.name;
        if let Some(old) = self.packages.get(name) {
            if old.info.shared_user != info.shared_user {
                let cause = format!("{name} changes its android:sharedUserId; uninstall it first");
                return Err(refusal("UID_CHANGED", cause));
            }
            return Ok(old.uid);
        }
        let shared = info.shared_user.as_ref().and_then(|it| self.packages.catalog.shared_uid(it));
        if let Some(other) = shared.and_then(|uid| self.packages.of_uid(uid).next()) {
            if !options.allow_shared_uid {
                let cause = format!(
                    "{name} asks for the uid of {}, and so for its data and permissions; \
                     allow that with --allow-shared-uid",
                    other.info.name
                );
                return Err(refusal("SHARED_USER_INCOMPATIBLE", cause));
            }
        }
        let (first, last) = (self.config.first_app_uid, self.config.last_app_uid);
        let unused = |uid: Uid| self.packages.of_uid(uid).next().is_none();
        match (leftovers.get(name).copied(), shared) {
            (Some(kept), None) if (first..=last).contains(&kept) && unused(kept) => Ok(kept),
            (Some(kept), _) if Some(kept) != shared => Err(refusal(
                "UID_CHANGED",
                format!(
                    "{name} cannot have uid {kept}, which owns its old data; uninstall it first"
                ),
            )),
            (_, Some(shared)) => Ok(shared),
            // Uids are handed out in turn to delay reuse, since a uid may own files elsewhere.
            (_, None) => {
                let with_files: BTreeSet<Uid> = leftovers.values().copied().collect();
                let latest = self.packages.last_uid.max(first).min(last);
                let mut round = (latest..=last).skip(1).chain(first..=latest);
                round.find(|uid| unused(*uid) && !with_files.contains(uid)).ok_or_else(|| {
                    let cause = format!("no uid is free from {first} to {last} (last_app_uid)");
                    refusal("INSUFFICIENT_STORAGE", cause)
                })
            }
        }
    }

    /// Refuses a package that claims what is another's.
    fn check_conflicts(&self, package: &InstalledPackage) -> Result<()> {
        let (info, catalog) = (&package.info, &self.packages.catalog);
        if is_builtin(&info.name) {
            return Err(refusal("ALREADY_EXISTS", format!("{} is built in", info.name)));
        }
        for authority in info.providers.iter().flat_map(|provider| &provider.authorities) {
            let owner = catalog.authority(authority).map(|provider| &provider.name.package);
            if let Some(owner) = owner.filter(|owner| **owner != info.name) {
                let cause = format!("the authority {authority} is already used by {owner}");
                return Err(refusal("CONFLICTING_PROVIDER", cause));
            }
        }
        for name in info.permissions.iter().map(|permission| &permission.name) {
            if let Some(other) = catalog.permission(name).filter(|other| other.uid != package.uid) {
                let cause =
                    format!("the permission {name} is already defined by {}", other.package);
                return Err(refusal("DUPLICATE_PERMISSION", cause));
            }
        }
        let other_code = catalog.of_uid(package.uid).filter(|other| {
            other.info.name != info.name
                && (other.code_digest, discriminant(&other.info.code))
                    != (package.code_digest, discriminant(&info.code))
        });
        for other in other_code {
            if let Some(process) = processes(info).intersection(&processes(&other.info)).next() {
                let cause = format!(
                    "{} and {} would share the process {process}, but their code is not the same",
                    info.name, other.info.name
                );
                return Err(refusal("SHARED_USER_INCOMPATIBLE", cause));
            }
        }
        Ok(())
    }
}

/// Removes what a manifest may declare, but this package may not have.
fn drop_forbidden(info: &mut PackageInfo, system: bool) {
    info.persistent &= system;
    info.permissions.retain(|it| !is_platform_permission(&it.name));
}

/// The names of the processes that a package can have.
fn processes(info: &PackageInfo) -> BTreeSet<&Arc<str>> {
    info.components().map(|(_, component)| &component.process).chain([&info.process]).collect()
}
