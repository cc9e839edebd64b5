//! Intents, bundles, filters, package descriptions and the messages between apps and the server.

mod bundle;
mod component;
pub mod config;
pub mod configuration;
pub mod content;
mod error;
pub mod filter;
mod handle;
mod ids;
pub mod intent;
pub mod package;
pub mod permission;
pub mod protocol;
pub mod rng;
pub mod text;
pub mod uri;

pub use bundle::{Bundle, PendingIntentToken, Value};
pub use component::{BadComponentName, ComponentName};
pub use configuration::{Configuration, Orientation};
pub use error::{Error, ErrorKind, Result};
pub use filter::{Authority, IntentFilter, Match, Mismatch, Pattern, PatternKind, Query};
pub use handle::{BinderHandle, Publication};
pub use ids::*;
pub use intent::{FilterKey, Intent, Selector};
pub use package::{
    ActivityInfo, Code, ComponentInfo, ComponentKind, DocumentLaunchMode, InstrumentationInfo,
    LaunchMode, PackageInfo, PathPermission, PermissionInfo, ProtectionLevel, ProviderInfo,
    ReceiverInfo, ServiceInfo,
};
// The released name.
#[doc(hidden)]
pub use rng::SeededRng as Dice;
pub use uri::Uri;
