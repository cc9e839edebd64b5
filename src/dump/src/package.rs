//! `dumpsys package`.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Display};
use std::sync::Arc;

use amsd_model::protocol::{EnabledState, PackageSummary};
use amsd_model::{ComponentKind, ComponentName, PackageInfo, PermissionInfo};
use serde::{Deserialize, Serialize};

use crate::text::line;

/// `dumpsys package` and `dumpsys activity packages`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PackagesDump {
    /// The installed packages, or the one that was named.
    pub packages: Vec<Package>,
    /// The activities that the user has chosen for some kinds of intent.
    pub preferred: Vec<PreferredActivity>,
    /// Stored files that could not be read and were set aside. Only `dumpsys package` has them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub damaged_files: Option<Vec<String>>,
}

/// An installed package.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Package {
    /// Its name, uid, version and state.
    #[serde(flatten)]
    pub summary: PackageSummary,
    /// The permissions that it asks for.
    pub permissions: Vec<RequestedPermission>,
    /// The components, by class, whose setting is not the default.
    pub component_states: BTreeMap<Arc<str>, EnabledState>,
    /// Its whole manifest, if it was named or with `-a`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub manifest: Option<Arc<PackageInfo>>,
    /// What only the text shows.
    #[serde(skip)]
    pub details: PackageDetails,
}

/// What only the text shows of a package.
#[derive(Clone, Debug, Default)]
pub struct PackageDetails {
    /// `android:sharedUserId`.
    pub shared_user: Option<String>,
    /// What runs in its processes.
    pub code: String,
    /// `android:targetSdkVersion`.
    pub target_sdk: u32,
    /// `android:versionName`.
    pub version_name: Option<String>,
    /// `android:debuggable`.
    pub debuggable: bool,
    /// Whether it is started at boot and kept running.
    pub persistent: bool,
    /// The permissions that it defines.
    pub declared_permissions: Vec<PermissionInfo>,
    /// What `pm enable` or `pm disable` has set for the whole package.
    pub enabled_state: EnabledState,
}

/// A permission that a package asks for.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RequestedPermission {
    /// Its name.
    pub name: String,
    /// Whether the package holds it.
    pub granted: bool,
    /// Whether it is dangerous, and so granted at run time.
    #[serde(skip)]
    pub runtime: bool,
}

/// The activity that the user has chosen for a kind of intent.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PreferredActivity {
    /// The kind of intent.
    pub intent: PreferredIntent,
    /// The activity.
    #[serde(with = "crate::json::component")]
    pub component: ComponentName,
}

/// The parts of an intent that a choice is remembered by.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[allow(missing_docs)] // As in `Intent` and `Uri`.
pub struct PreferredIntent {
    pub action: Option<String>,
    pub categories: BTreeSet<String>,
    pub mime_type: Option<String>,
    pub scheme: Option<String>,
    pub host: Option<String>,
}

impl Display for PackagesDump {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        use ComponentKind::*;
        for kind in [Activity, Receiver, Service, Provider] {
            self.write_resolver_table(f, kind)?;
        }
        writeln!(f, "Preferred Activities:")?;
        for PreferredActivity { intent, component } in &self.preferred {
            line(f, 2, format_args!("{} for {intent}", component.short()))?;
        }
        writeln!(f, "\nPackages:")?;
        for package in &self.packages {
            package.fmt(f)?;
        }
        for path in self.damaged_files.iter().flatten() {
            line(f, 0, format_args!("Damaged file, set aside: {path}"))?;
        }
        Ok(())
    }
}

impl PackagesDump {
    /// The intent filters of one kind of component, from the manifests that are in the dump.
    fn write_resolver_table(&self, f: &mut fmt::Formatter<'_>, kind: ComponentKind) -> fmt::Result {
        let mut number = 0;
        for package in &self.packages {
            let Some(manifest) = &package.manifest else { continue };
            for (_, component) in manifest.components().filter(|(found, _)| *found == kind) {
                for filter in &component.filters {
                    if number == 0 {
                        writeln!(f, "{kind:?} Resolver Table:")?;
                    }
                    let name = component.name.short();
                    line(f, 8, format_args!("{number:x} {name} filter {number:x}"))?;
                    for (label, value) in filter.entries() {
                        line(f, 10, format_args!("{label}: \"{value}\""))?;
                    }
                    number += 1;
                }
            }
        }
        if number > 0 {
            writeln!(f)?;
        }
        Ok(())
    }
}

impl Display for PreferredIntent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut parts: Vec<&str> = Vec::new();
        parts.extend(self.action.as_deref());
        parts.extend(self.categories.iter().map(String::as_str));
        for part in [&self.mime_type, &self.scheme, &self.host] {
            parts.extend(part.as_deref());
        }
        f.write_str(&parts.join(" "))
    }
}

impl Display for Package {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let PackageSummary { name, uid, version_code, system, stopped, .. } = &self.summary;
        let details = &self.details;
        line(f, 2, format_args!("Package [{name}] ({uid:x}):"))?;
        line(f, 4, format_args!("userId={uid}"))?;
        if let Some(shared_user) = &details.shared_user {
            line(f, 4, format_args!("sharedUser={shared_user}"))?;
        }
        line(f, 4, format_args!("codePath={}", details.code))?;
        line(f, 4, format_args!("versionCode={version_code} targetSdk={}", details.target_sdk))?;
        let version_name = details.version_name.as_deref().unwrap_or("null");
        line(f, 4, format_args!("versionName={version_name}"))?;
        write!(f, "    flags=[ ")?;
        for (is_set, flag) in [
            (*system, "SYSTEM"),
            (details.debuggable, "DEBUGGABLE"),
            (details.persistent, "PERSISTENT"),
        ] {
            if is_set {
                write!(f, "{flag} ")?;
            }
        }
        writeln!(f, "]")?;

        let mut declared = Vec::new();
        for permission in &details.declared_permissions {
            declared.push(format!("{}: prot={}", permission.name, permission.level));
        }
        let (mut requested, mut install, mut runtime) = (Vec::new(), Vec::new(), Vec::new());
        for permission in &self.permissions {
            requested.push(permission.name.clone());
            let grants = if permission.runtime { &mut runtime } else { &mut install };
            grants.push(format!("{}: granted={}", permission.name, permission.granted));
        }
        list(f, 4, "declared permissions:", &declared)?;
        list(f, 4, "requested permissions:", &requested)?;
        list(f, 4, "install permissions:", &install)?;
        let enabled = details.enabled_state as u8;
        line(f, 4, format_args!("User 0: installed=true stopped={stopped} enabled={enabled}"))?;
        list(f, 6, "runtime permissions:", &runtime)?;
        list(f, 6, "disabledComponents:", &self.classes_set_to(EnabledState::Disabled))?;
        list(f, 6, "enabledComponents:", &self.classes_set_to(EnabledState::Enabled))
    }
}

impl Package {
    fn classes_set_to(&self, wanted: EnabledState) -> Vec<String> {
        let found = self.component_states.iter().filter(|(_, state)| **state == wanted);
        found.map(|(class, _)| class.to_string()).collect()
    }
}

/// Writes a title and its items, or nothing if there are no items.
fn list(f: &mut fmt::Formatter<'_>, indent: usize, title: &str, items: &[String]) -> fmt::Result {
    if !items.is_empty() {
        line(f, indent, format_args!("{title}"))?;
    }
    for item in items {
        line(f, indent + 2, format_args!("{item}"))?;
    }
    Ok(())
}
