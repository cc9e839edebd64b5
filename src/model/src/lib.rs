//! Intents, bundles, filters, package descriptions and the messages between apps and the server.

mod bundle;
mod component;
pub mod configuration;
pub mod filter;
pub mod intent;
pub mod package;
pub mod uri;

pub use bundle::{Bundle, PendingIntentToken, Value};
pub use component::{BadComponentName, ComponentName};
pub use configuration::{Configuration, Orientation};
pub use filter::{Authority, IntentFilter, Match, Mismatch, Pattern, PatternKind, Query};
pub use intent::{FilterKey, Intent, Selector};
pub use package::{
    ActivityInfo, Code, ComponentInfo, ComponentKind, DocumentLaunchMode, InstrumentationInfo,
    LaunchMode, PackageInfo, PathPermission, PermissionInfo, ProtectionLevel, ProviderInfo,
    ReceiverInfo, ServiceInfo,
};
pub use uri::Uri;
