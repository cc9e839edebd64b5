//! What a manifest says about each component, with every default already applied.
//!
//! Stored files leave out fields that are false, empty or `None`, so `Default` must give those.

use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::intent::{ACTION_MAIN, CATEGORY_LAUNCHER};
use crate::{ComponentName, IntentFilter, Pattern};

/// The four kinds of component.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[allow(missing_docs)]
pub enum ComponentKind {
    Activity,
    Service,
    Receiver,
    Provider,
}

impl std::fmt::Display for ComponentKind {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Activity => "activity",
            Self::Service => "service",
            Self::Receiver => "receiver",
            Self::Provider => "provider",
        })
    }
}

/// What all four kinds have. Each of them dereferences to this, so `activity.name` works.
#[derive(Clone, Debug, PartialEq, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct ComponentInfo {
    /// The name that intents address; for an alias, the alias's own.
    pub name: ComponentName,
    /// The full name of the process that it runs in.
    pub process: Arc<str>,
    /// The manifest's setting, which `pm enable` and `pm disable` override.
    pub enabled: bool,
    /// Whether other uids may reach it.
    pub exported: bool,
    /// What a caller must hold. A provider uses its read and write permissions instead.
    pub permission: Option<String>,
    /// The implicit intents that it accepts.
    pub filters: Vec<IntentFilter>,
}

impl ComponentInfo {
    /// Enabled, not exported, and in the package's default process.
    pub fn new(name: ComponentName) -> Self {
        Self { process: name.package.clone(), name, enabled: true, ..Self::default() }
    }
}

/// `android:launchMode`. The numbers are Android's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Default, Serialize, Deserialize)]
#[allow(missing_docs)]
pub enum LaunchMode {
    #[default]
    Standard = 0,
    SingleTop = 1,
    SingleTask = 2,
    SingleInstance = 3,
    SingleInstancePerTask = 4,
}

/// `android:documentLaunchMode`. The numbers are Android's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Default, Serialize, Deserialize)]
#[allow(missing_docs)]
pub enum DocumentLaunchMode {
    #[default]
    None = 0,
    IntoExisting = 1,
    Always = 2,
    Never = 3,
}

/// An `<activity>`, or an `<activity-alias>` with its target's attributes.
#[derive(Clone, Debug, PartialEq, Default, Serialize, Deserialize)]
#[allow(missing_docs)] // A field without a comment is the manifest attribute of that name.
#[serde(default)]
pub struct ActivityInfo {
    pub base: ComponentInfo,
    /// For an alias, the activity that really runs.
    pub target_activity: Option<ComponentName>,
    /// `None` is `android:taskAffinity=""`. The uid is not part of it.
    pub task_affinity: Option<Arc<str>>,
    pub launch_mode: LaunchMode,
    pub document_launch_mode: DocumentLaunchMode,
    /// Bits from [`crate::configuration::changes`] that it handles without a relaunch.
    pub config_changes: u32,
    /// Whether its theme lets the activity below show through.
    pub translucent: bool,
    pub allow_task_reparenting: bool,
    pub always_retain_task_state: bool,
    pub auto_remove_from_recents: bool,
    pub clear_task_on_launch: bool,
    pub exclude_from_recents: bool,
    pub finish_on_task_launch: bool,
    pub no_history: bool,
    pub relinquish_task_identity: bool,
    pub resume_while_pausing: bool,
    pub state_not_needed: bool,
}

impl ActivityInfo {
    /// A standard activity with the package's affinity.
    pub fn new(name: ComponentName) -> Self {
        Self {
            task_affinity: Some(name.package.clone()),
            base: ComponentInfo::new(name),
            ..Self::default()
        }
    }

    /// The class that runs: an alias's target, or else the activity itself.
    pub fn real_name(&self) -> &ComponentName {
        self.target_activity.as_ref().unwrap_or(&self.base.name)
    }

    /// Whether one filter has both MAIN and LAUNCHER.
    pub fn is_launcher(&self) -> bool {
        self.filters
            .iter()
            .any(|filter| filter.has_action(ACTION_MAIN) && filter.has_category(CATEGORY_LAUNCHER))
    }
}

/// A `<service>`.
#[derive(Clone, Debug, PartialEq, Default, Serialize, Deserialize)]
#[allow(missing_docs)] // A field without a comment is the manifest attribute of that name.
#[serde(default)]
pub struct ServiceInfo {
    pub base: ComponentInfo,
    pub isolated_process: bool,
    pub stop_with_task: bool,
    /// Android's `FOREGROUND_SERVICE_TYPE_` bits.
    pub foreground_service_type: u32,
}

/// A `<receiver>`.
#[derive(Clone, Debug, PartialEq, Default, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct ReceiverInfo {
    pub base: ComponentInfo,
}

/// A `<path-permission>`: a further way in to some of a provider's paths.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct PathPermission {
    pub path: Pattern,
    pub read_permission: Option<String>,
    pub write_permission: Option<String>,
}

/// A `<provider>`.
#[derive(Clone, Debug, PartialEq, Default, Serialize, Deserialize)]
#[allow(missing_docs)] // A field without a comment is the manifest attribute of that name.
#[serde(default)]
pub struct ProviderInfo {
    pub base: ComponentInfo,
    pub authorities: Vec<String>,
    /// Falls back on `android:permission`, then on the application's.
    pub read_permission: Option<String>,
    /// Falls back on `android:permission`, then on the application's.
    pub write_permission: Option<String>,
    /// Whether URIs can be granted at all; set too when there are `grant_uri_patterns`.
    pub grant_uri_permissions: bool,
    /// If not empty, the only paths that can be granted.
    pub grant_uri_patterns: Vec<Pattern>,
    pub path_permissions: Vec<PathPermission>,
    /// Higher is created first within a process.
    pub init_order: i32,
}

macro_rules! extends_component_info {
    ($($kind:ty),*) => {$(
        impl Deref for $kind {
            type Target = ComponentInfo;

            fn deref(&self) -> &ComponentInfo {
                &self.base
            }
        }

        impl DerefMut for $kind {
            fn deref_mut(&mut self) -> &mut ComponentInfo {
                &mut self.base
            }
        }
    )*};
}

extends_component_info!(ActivityInfo, ServiceInfo, ReceiverInfo, ProviderInfo);

impl ServiceInfo {
    /// A service with every default.
    pub fn new(name: ComponentName) -> Self {
        Self { base: ComponentInfo::new(name), ..Self::default() }
    }
}

impl ReceiverInfo {
    /// A receiver with every default.
    pub fn new(name: ComponentName) -> Self {
        Self { base: ComponentInfo::new(name) }
    }
}

impl ProviderInfo {
    /// A provider of `authority` with every default.
    pub fn new(name: ComponentName, authority: impl Into<String>) -> Self {
        Self {
            base: ComponentInfo::new(name),
            authorities: vec![authority.into()],
            ..Self::default()
        }
    }
}
