//! The zygote, init and the log: how a process starts, fails to, and outlives the daemons.

mod daemons;
mod failures;
mod logcat;
mod process;
mod wrappers;

use std::fs;
use std::os::unix::fs::PermissionsExt;

use amsd_e2e::{manifest, Device};

const MAIN: &str = r#"<activity android:name=".Main" android:exported="true"/>"#;

/// Installs a package whose `kind` of code, `library` or `executable`, is a file of `content`.
fn install_code(device: &Device, package: &str, kind: &str, content: &[u8]) {
    let code = format!(r#"<meta-data android:name="amsd.{kind}" android:value="code"/>{MAIN}"#);
    let folder = device.package_folder(&manifest(package, "", &code), None);
    fs::write(folder.join("code"), content).unwrap();
    fs::set_permissions(folder.join("code"), fs::Permissions::from_mode(0o755)).unwrap();
    device.install_path(&folder);
}

#[track_caller]
fn assert_contains(text: &str, part: &str) {
    assert!(text.contains(part), "no {part:?} in:\n{text}");
}
