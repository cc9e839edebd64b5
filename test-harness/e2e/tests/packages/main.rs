//! Packages, intent resolution and permissions, through `pm` and the real services.

mod faults;
mod files;
mod install;
mod long_lists;
mod permissions;
mod real_apps;
mod resolution;

use std::path::Path;

use amsd_e2e::{quoted, wait_until_true, Device};

/// An exported activity.
const MAIN: &str = r#"<activity android:name=".Main" android:exported="true"/>"#;

/// Names the library of the app "hello".
const HELLO_CODE: &str = r#"<meta-data android:name="amsd.library" android:value="libhello.so"/>"#;

fn install_command(options: &str, path: &Path) -> String {
    format!("pm install {options} {}", quoted(path.display()))
}

#[track_caller]
fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "expected {part:?} in:\n{text}");
}

#[track_caller]
fn wait_until_gone(device: &Device, process: &str) {
    wait_until_true("the process is gone", || device.process(process).is_none());
}
