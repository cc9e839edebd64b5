//! What the package manager is asked, and what it answers.

use serde::{Deserialize, Serialize};

use crate::{ComponentKind, ComponentName, InstrumentationInfo, Intent, ProtectionLevel, Uid};

/// What `pm enable` and `pm disable` have set. The numbers are Android's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum EnabledState {
    /// As the manifest says.
    #[default]
    Default = 0,
    /// Enabled, whatever the manifest says.
    Enabled = 1,
    /// Disabled, whatever the manifest says.
    Disabled = 2,
}

impl EnabledState {
    /// Whether something is enabled whose manifest says `declared`.
    pub fn applied_to(self, declared: bool) -> bool {
        self == Self::Enabled || (self == Self::Default && declared)
    }
}

/// The choices of whoever installs a package.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct InstallOptions {
    /// The package's name, in place of the manifest's.
    pub package: Option<String>,
    /// Values for a manifest's `${KEY}` placeholders and `@KEY` resources, each as `KEY=VALUE`.
    pub placeholders: Vec<String>,
    /// Makes it a system package, which may be persistent and hold system-only permissions.
    pub system: bool,
    /// Grants every dangerous permission that it asks for.
    pub grant_permissions: bool,
    /// Lets it join the packages that have the same `android:sharedUserId`.
    pub allow_shared_uid: bool,
}

/// An installed package, in brief.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PackageSummary {
    /// Its name.
    pub name: String,
    /// The uid that it runs as.
    pub uid: Uid,
    /// `android:versionCode`.
    pub version_code: u64,
    /// Its library or executable, unless a built-in app plays it.
    pub code_path: Option<String>,
    /// Whether it is a system package.
    pub system: bool,
    /// Whether its components can be used.
    pub enabled: bool,
    /// Whether it has not run since it was installed or force-stopped.
    pub stopped: bool,
}

/// A component that accepts an intent.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ResolveInfo {
    /// Its name.
    pub component: ComponentName,
    /// The process that it runs in.
    pub process: String,
    /// Whether other uids may reach it.
    pub exported: bool,
    /// The priority of the filter that matched.
    pub priority: i32,
    /// Android's match code, or 0 for an explicit intent.
    pub match_code: i32,
    /// Whether the filter has the category DEFAULT.
    pub is_default: bool,
}

/// A permission that an installed package defines.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PermissionSummary {
    /// Its full name.
    pub name: String,
    /// The package that defines it.
    pub package: String,
    /// Who can hold it.
    pub level: ProtectionLevel,
}

/// One of the package manager's calls that return a list, with its arguments.
#[derive(Clone, Debug, PartialEq)]
#[allow(missing_docs)] // Each stands for the call of its name.
pub enum ListQuery {
    InstalledPackages,
    PackagesForUid(Uid),
    Instrumentation,
    Permissions,
    QueryIntent { kind: ComponentKind, intent: Intent },
    ResolveIntent(Intent),
}

/// Entries of the list that a [`ListQuery`] asks for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ListItems {
    /// The names of packages.
    Names(Vec<String>),
    /// Packages.
    Packages(Vec<PackageSummary>),
    /// Test runners.
    Instrumentation(Vec<InstrumentationInfo>),
    /// Permissions.
    Permissions(Vec<PermissionSummary>),
    /// Components that accept an intent.
    Components(Vec<ResolveInfo>),
}

/// As much of a list as fits one Binder reply with room to spare.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ListSlice {
    /// The entries.
    pub items: ListItems,
    /// The length of the whole list.
    pub total: usize,
    /// If two slices differ in this, entries have come, gone or moved in between.
    pub fingerprint: u64,
}
