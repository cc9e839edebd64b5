//! The actions, categories and extras that the system itself uses.
#![allow(missing_docs)] // Android's reference describes each under the same name.

pub const ACTION_MAIN: &str = "android.intent.action.MAIN";
pub const ACTION_VIEW: &str = "android.intent.action.VIEW";
pub const ACTION_SEND: &str = "android.intent.action.SEND";
pub const ACTION_PICK: &str = "android.intent.action.PICK";
pub const ACTION_BOOT_COMPLETED: &str = "android.intent.action.BOOT_COMPLETED";
pub const ACTION_CONFIGURATION_CHANGED: &str = "android.intent.action.CONFIGURATION_CHANGED";
pub const ACTION_PACKAGE_ADDED: &str = "android.intent.action.PACKAGE_ADDED";
pub const ACTION_PACKAGE_CHANGED: &str = "android.intent.action.PACKAGE_CHANGED";
pub const ACTION_PACKAGE_DATA_CLEARED: &str = "android.intent.action.PACKAGE_DATA_CLEARED";
pub const ACTION_PACKAGE_FULLY_REMOVED: &str = "android.intent.action.PACKAGE_FULLY_REMOVED";
pub const ACTION_PACKAGE_REMOVED: &str = "android.intent.action.PACKAGE_REMOVED";
pub const ACTION_PACKAGE_REPLACED: &str = "android.intent.action.PACKAGE_REPLACED";
pub const ACTION_MY_PACKAGE_REPLACED: &str = "android.intent.action.MY_PACKAGE_REPLACED";

pub const CATEGORY_BROWSABLE: &str = "android.intent.category.BROWSABLE";
pub const CATEGORY_DEFAULT: &str = "android.intent.category.DEFAULT";
pub const CATEGORY_HOME: &str = "android.intent.category.HOME";
pub const CATEGORY_LAUNCHER: &str = "android.intent.category.LAUNCHER";

pub const EXTRA_DATA_REMOVED: &str = "android.intent.extra.DATA_REMOVED";
pub const EXTRA_REPLACING: &str = "android.intent.extra.REPLACING";
pub const EXTRA_STREAM: &str = "android.intent.extra.STREAM";
pub const EXTRA_UID: &str = "android.intent.extra.UID";
