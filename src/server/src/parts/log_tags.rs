//! The tags of the server's log lines, as on Android.

pub(crate) const TAG: &str = "ActivityManager";
pub(crate) const PACKAGE_TAG: &str = "PackageManager";
