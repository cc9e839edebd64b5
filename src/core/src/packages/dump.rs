//! `dumpsys package`.

use amsd_dump::package::{
    Package, PackageDetails, PackagesDump, PreferredActivity, PreferredIntent, RequestedPermission,
};
use amsd_model::Result;

use super::preferred::Situation;
use super::InstalledPackage;
use crate::{Core, DumpOptions};

impl Core {
    /// `dumpsys package [PACKAGE]`, for a caller that is known to hold DUMP.
    pub fn dump_packages(&self, options: &DumpOptions) -> Result<PackagesDump> {
        let named = options.args.iter().find(|word| *word != "packages");
        let only = named.or(options.package.as_ref());
        let mut packages = Vec::new();
        if let Some(name) = only {
            packages.push(self.dump_package(self.known_package(name)?, true));
        } else {
            for package in self.installed_packages() {
                packages.push(self.dump_package(package, options.all));
            }
        }
        let mut preferred = Vec::new();
        for (situation, choice) in &self.packages.preferred {
            if only.is_none_or(|name| **name == *choice.chosen.package) {
                let Situation { action, categories, mime_type, scheme, host } = situation.clone();
                let intent = PreferredIntent { action, categories, mime_type, scheme, host };
                preferred.push(PreferredActivity { intent, component: choice.chosen.clone() });
            }
        }
        Ok(PackagesDump { packages, preferred, damaged_files: None })
    }

    fn dump_package(&self, package: &InstalledPackage, with_manifest: bool) -> Package {
        let info = &package.info;
        let mut permissions = Vec::new();
        for name in &info.requested_permissions {
            permissions.push(RequestedPermission {
                name: name.clone(),
                granted: self.package_holds(package, name),
                runtime: self.is_dangerous(name),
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
}
