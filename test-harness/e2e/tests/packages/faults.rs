//! Changes to packages on a disk that refuses them, and changes that a dead server had begun.

use std::fs;
use std::path::Path;

use amsd_e2e::{manifest, wait_until_true, Device};

use crate::{assert_has, MAIN};

const CAMERA: &str = "android.permission.CAMERA";

/// Installs a package that has a grant and a file, and returns the file.
fn install_with_state(device: &Device, package: &str) -> String {
    let request = format!(r#"<uses-permission android:name="{CAMERA}"/>"#);
    device.install_manifest(&manifest(package, &request, MAIN));
    device.sh(&format!("pm grant {package} {CAMERA}"));
    let file = format!("{}/data/{package}/file", device.config().state_dir);
    fs::write(&file, "old").unwrap();
    file
}

fn has_grant(package: &str) -> bool {
    let packages = amsd_e2e::manager().package_manager();
    packages.check_package_permission(CAMERA.into(), package.into()).unwrap()
}

#[test]
fn a_read_only_disk_leaves_a_package_as_it_was() {
    let device = Device::new();
    let file = install_with_state(&device, "com.a");
    for (folder, command) in [("system/packages", "pm uninstall com.a"), ("data", "pm clear com.a")]
    {
        let dir = format!("{}/{folder}", device.config().state_dir);
        device.sh(&format!("mount --bind {dir} {dir} && mount -o remount,bind,ro {dir}"));
        let refused = device.run(command);
        device.sh(&format!("umount -l {dir}"));
        assert_has(&refused.failed(), "Read-only file system");
        assert!(has_grant("com.a") && Path::new(&file).exists(), "{command}");
    }
}

#[test]
fn a_new_server_finishes_an_uninstall_and_a_clear() {
    let device = Device::new();
    let [removed, cleared] = ["com.a", "com.b"].map(|name| install_with_state(&device, name));
    let (state, server) = (device.config().state_dir.clone(), device.server_pid());
    device.expect_server_restart();
    // What a server leaves that dies right after the first step of each.
    device.sh(&format!(
        "cd {state} && kill -STOP {server} && mv data/com.b data/.cleared-com.b &&
         mv system/packages/com.a.json system/packages/com.a.gone; kill -9 {server}"
    ));
    assert_eq!(device.sh("pm list packages com.a"), "");
    assert!(!has_grant("com.b"));
    let old = [removed, format!("{state}/data/.cleared-com.b")];
    wait_until_true("the old data is gone", || old.iter().all(|it| !Path::new(it).exists()));
    assert!(!Path::new(&cleared).exists());
    assert_has(&device.start("com.b/.Main"), "Status: ok");
}
