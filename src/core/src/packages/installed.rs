//! One installed package.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use amsd_model::protocol::{EnabledState, PackageSummary};
use amsd_model::{ComponentInfo, ComponentName, Error, PackageInfo, Result, Uid};
use serde::{Deserialize, Serialize};

/// A package as it is installed: its manifest, and what has been decided about it since.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct InstalledPackage {
    /// What it declares.
    pub info: Arc<PackageInfo>,
    /// The uid that it runs as.
    pub uid: Uid,
    /// Whether it may be persistent and hold system-only permissions.
    pub system: bool,
    /// Equal for packages with equal code. Known only for those that ask for a shared uid.
    pub code_digest: u64,
    /// Whether it has not run since it was installed or force-stopped.
    pub stopped: bool,
    /// The setting for the whole package.
    pub enabled: EnabledState,
    /// The components, by class, whose setting is not the default.
    pub component_states: BTreeMap<Arc<str>, EnabledState>,
    /// The dangerous permissions that it was granted.
    pub granted: BTreeSet<String>,
    /// The manifest that `info` was read from. The first release did not keep it.
    #[serde(default)]
    pub manifest: Option<KeptManifest>,
}

/// Refers to the copy of a package's manifest that the server keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct KeptManifest {
    /// The checksum of the copy.
    pub checksum: u32,
    /// The version of the manifest reader that read it last.
    pub reader: u32,
}

impl InstalledPackage {
    /// A package about which nothing has been decided yet.
    pub fn new(info: impl Into<Arc<PackageInfo>>, uid: Uid) -> Self {
        Self {
            info: info.into(),
            uid,
            system: false,
            code_digest: 0,
            stopped: false,
            enabled: EnabledState::Default,
            component_states: BTreeMap::new(),
            granted: BTreeSet::new(),
            manifest: None,
        }
    }

    /// Whether its components can be used at all.
    pub fn is_enabled(&self) -> bool {
        self.enabled.applied_to(self.info.enabled)
    }

    pub(super) fn component_state(&self, class: &str) -> EnabledState {
        self.component_states.get(class).copied().unwrap_or_default()
    }

    /// Whether `component`, which is one of its own, can be used.
    pub fn enables(&self, component: &ComponentInfo) -> bool {
        self.is_enabled()
            && self.component_state(&component.name.class).applied_to(component.enabled)
    }

    /// The component `name`, of whatever kind, enabled or not.
    pub(super) fn declared_component(&self, name: &ComponentName) -> Result<&ComponentInfo> {
        let mut components = self.info.components().map(|(_, component)| component);
        components.find(|component| component.name == *name).ok_or_else(|| {
            let cause =
                format!("Component class {} does not exist in {}", name.class, name.package);
            Error::illegal_argument(cause)
        })
    }

    pub(crate) fn requests(&self, permission: &str) -> bool {
        self.info.requested_permissions.iter().any(|name| name == permission)
    }

    /// This package, in brief.
    pub fn summary(&self) -> PackageSummary {
        PackageSummary {
            name: self.info.name.to_string(),
            uid: self.uid,
            version_code: self.info.version_code,
            code_path: self.info.code.path().map(Into::into),
            system: self.system,
            enabled: self.is_enabled(),
            stopped: self.stopped,
        }
    }
}
