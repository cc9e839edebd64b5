//! `dumpsys package`.

use amsd_dump::package::{
    Package, PackageDetails, PackagesDump, PreferredActivity, PreferredIntent, RequestedPermission,
};
use amsd_dump::DumpOptions;
use amsd_model::Result;

use super::preferred::PreferenceKey;
use super::{InstalledPackage, PackageManager};

pub(crate) fn dump(manager: &PackageManager, options: &DumpOptions) -> Result<PackagesDump> {
    let named = options.args.iter().find(|word| *word != "packages");
    let only = named.or(options.package.as_ref());
    let mut packages = Vec::new();
    if let Some(name) = only {
        packages.push(dump_package(manager, manager.known(name)?, true));
    } else {
        for package in manager.all() {
            packages.push(dump_package(manager, package, options.all));
        }
    }
    let mut preferred = Vec::new();
    for (key, choice) in &manager.preferred.0 {
        if only.is_none_or(|name| **name == *choice.chosen.package) {
            let PreferenceKey { action, categories, mime_type, scheme, host } = key.clone();
            let intent = PreferredIntent { action, categories, mime_type, scheme, host };
            preferred.push(PreferredActivity { intent, component: choice.chosen.clone() });
        }
    }
    Ok(PackagesDump { packages, preferred, damaged_files: None })
}

fn dump_package(
    manager: &PackageManager,
    package: &InstalledPackage,
    with_manifest: bool,
) -> Package {
    let info = &package.info;
    let mut permissions = Vec::new();
    for name in &info.requested_permissions {
        permissions.push(RequestedPermission {
            name: name.clone(),
            granted: manager.permissions().package_holds(package, name),
            runtime: manager.permissions().is_dangerous(name),
        });
    }
    Package {
        summary: package.summary(),
        permissions,
        component_states: package.component_states.clone(),
        manifest: if with_manifest { Some(info.clone()) } else { None },
        details: PackageDetails {
            shared_user: info.shared_user.clone(),
            code: info.code.to_string(),
            target_sdk: info.target_sdk,
            version_name: info.version_name.clone(),
            debuggable: info.debuggable,
            persistent: info.persistent,
            declared_permissions: info.permissions.clone(),
            enabled_state: package.enabled,
        },
    }
}
