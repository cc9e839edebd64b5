//! Package descriptions: a manifest once it is read.

mod builder;
mod components;

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::ComponentName;
pub use builder::Component;
pub use components::*;

/// The API level whose behaviour amsd has: Android 14.
pub const PLATFORM_SDK: u32 = 34;

/// Whether `name` is words of letters, digits and `_`, each beginning with a letter, between dots.
pub fn is_dotted_name(name: &str) -> bool {
    name.split('.').all(|word| {
        word.starts_with(|c: char| c.is_ascii_alphabetic())
            && word.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
    })
}

/// What runs in a package's processes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Code {
    /// A shared library built on the SDK. The path is relative in a manifest, and absolute once installed.
    Library(String),
    /// A program that speaks the AIDL. The path is as for a library.
    Executable(String),
    /// An app inside the amsd binary: `home`, `tracer` or `settings`.
    Builtin(String),
}

impl Code {
    /// The built-in app that plays a package without code.
    pub fn tracer() -> Self {
        Self::Builtin("tracer".into())
    }

    /// Changes the path to that of a file of the same name in `folder`.
    pub fn move_to(&mut self, folder: &str) {
        if let Self::Library(path) | Self::Executable(path) = self {
            *path = format!("{folder}/{}", path.rsplit('/').next().unwrap_or(path));
        }
    }

    /// The file, unless the code is built in.
    pub fn path(&self) -> Option<&str> {
        match self {
            Self::Library(path) | Self::Executable(path) => Some(path),
            Self::Builtin(_) => None,
        }
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Library(path) | Self::Executable(path) => f.write_str(path),
            Self::Builtin(name) => write!(f, "builtin:{name}"),
        }
    }
}

/// Who can hold a permission.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Default, Serialize, Deserialize)]
pub enum ProtectionLevel {
    /// Any package that asks.
    #[default]
    Normal,
    /// A package that asks, after `pm grant`.
    Dangerous,
    /// The system, and packages with the declaring package's uid.
    Signature,
}

impl fmt::Display for ProtectionLevel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Normal => "normal",
            Self::Dangerous => "dangerous",
            Self::Signature => "signature",
        })
    }
}

/// A `<permission>`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PermissionInfo {
    /// Its full name.
    pub name: String,
    /// Who can hold it.
    pub level: ProtectionLevel,
}

/// An `<instrumentation>`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct InstrumentationInfo {
    /// The runner.
    pub name: ComponentName,
    /// The package in whose process it runs.
    pub target_package: String,
}

/// Everything that a package declares. Its uid and other installed state belong to the package manager.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PackageInfo {
    /// The package's name.
    pub name: Arc<str>,
    /// `android:versionCode`.
    pub version_code: u64,
    /// `android:versionName`.
    pub version_name: Option<String>,
    /// The API level whose behaviour it expects.
    pub target_sdk: u32,
    /// The Application's class, in full.
    pub application_class: Option<String>,
    /// The default process's name.
    pub process: Arc<str>,
    /// The manifest's setting, which `pm enable` and `pm disable` override.
    pub enabled: bool,
    /// Whether it is started at boot and kept running. Cleared at install unless it is a system package.
    pub persistent: bool,
    /// `android:debuggable`.
    pub debuggable: bool,
    /// What runs in its processes.
    pub code: Code,
    /// `android:sharedUserId`.
    pub shared_user: Option<String>,
    /// The permissions that it defines.
    pub permissions: Vec<PermissionInfo>,
    /// The permissions that it asks for.
    pub requested_permissions: Vec<String>,
    /// Activities and aliases, in manifest order.
    pub activities: Vec<Arc<ActivityInfo>>,
    /// Services.
    pub services: Vec<Arc<ServiceInfo>>,
    /// Manifest receivers.
    pub receivers: Vec<Arc<ReceiverInfo>>,
    /// Content providers.
    pub providers: Vec<Arc<ProviderInfo>>,
    /// Test runners.
    pub instrumentation: Vec<InstrumentationInfo>,
}

impl PackageInfo {
    /// A package without components, which targets this platform and is played by the tracer.
    pub fn new(name: impl Into<Arc<str>>) -> Self {
        let name = name.into();
        Self {
            process: name.clone(),
            name,
            version_code: 0,
            version_name: None,
            target_sdk: PLATFORM_SDK,
            application_class: None,
            enabled: true,
            persistent: false,
            debuggable: false,
            code: Code::tracer(),
            shared_user: None,
            permissions: Vec::new(),
            requested_permissions: Vec::new(),
            activities: Vec::new(),
            services: Vec::new(),
            receivers: Vec::new(),
            providers: Vec::new(),
            instrumentation: Vec::new(),
        }
    }

    /// Every component, with its kind.
    pub fn components(&self) -> impl Iterator<Item = (ComponentKind, &ComponentInfo)> {
        let activities = self.activities.iter().map(|it| (ComponentKind::Activity, &it.base));
        let services = self.services.iter().map(|it| (ComponentKind::Service, &it.base));
        let receivers = self.receivers.iter().map(|it| (ComponentKind::Receiver, &it.base));
        let providers = self.providers.iter().map(|it| (ComponentKind::Provider, &it.base));
        activities.chain(services).chain(receivers).chain(providers)
    }
}
