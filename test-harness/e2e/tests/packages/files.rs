//! A package's code: where it may come from, and that it stays as it was installed.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::PathBuf;

use amsd_e2e::{app_dir, manifest, Device};

use crate::{assert_has, install_command, HELLO_CODE, MAIN};

fn package_with_code(device: &Device, bytes: usize) -> PathBuf {
    let folder = device.package_folder(&manifest("com.a", "", HELLO_CODE), None);
    fs::write(folder.join("libhello.so"), vec![7; bytes]).unwrap();
    folder
}

fn installed_code(device: &Device, package: &str) -> String {
    device.sh(&format!("pm path {package}")).trim().replace("package:", "")
}

#[test]
fn installed_code_is_a_copy_that_the_app_cannot_change() {
    let device = Device::new();
    let xml = manifest("com.example.hello", "", &format!("{HELLO_CODE}{MAIN}"));
    let folder = device.package_folder(&xml, Some("hello"));
    device.install_path(&folder);
    fs::write(folder.join("libhello.so"), "changed afterwards").unwrap();
    let (code, uid) =
        (installed_code(&device, "com.example.hello"), device.uid_of("com.example.hello"));
    for attempt in
        ["echo x >> $f", "chmod 777 $f", "rm -f $f", "touch $f.2", "mv ${f%/*} ${f%/*}.2"]
    {
        device.run_as(uid, &format!("f={code}; {attempt}")).failed();
    }
    device.run_as(uid, &format!("test -r {code}")).succeeded();
    assert_has(&device.start("com.example.hello/.Main"), "Status: ok");
}

#[test]
fn code_comes_from_outside_the_folder_only_when_the_installer_names_it() {
    let device = Device::new();
    let folder = device.package_folder(&manifest("com.a", "", HELLO_CODE), None);
    assert_has(&device.fails(&install_command("", &folder)), "libhello.so: No such file");
    let outside = app_dir("hello").join("libhello.so");
    symlink(&outside, folder.join("libhello.so")).unwrap();
    assert_has(&device.fails(&install_command("", &folder)), "leads out of the package's folder");
    assert!(!device.packages().contains("com.a"));
    device.sh(&install_command(&format!("--code {}", outside.display()), &folder));
    let length = |path: PathBuf| fs::metadata(path).unwrap().len();
    assert_eq!(length(installed_code(&device, "com.a").into()), length(outside));
}

#[test]
fn code_is_limited_in_size() {
    let device = Device::new();
    device.tune("limit.code_bytes", 1000);
    device.install_path(&package_with_code(&device, 1000));
    let said = device.fails(&install_command("", &package_with_code(&device, 1001)));
    assert_has(&said, "the limit is 1000 (limit.code_bytes)");
    assert_eq!(fs::read(installed_code(&device, "com.a")).unwrap().len(), 1000);
}

#[test]
fn a_full_disk_leaves_the_old_package_as_it_was() {
    let device = Device::new();
    for folder in ["app", "system/packages"] {
        let small = format!("{}/{folder}", device.config().state_dir);
        device.sh(&format!("mount -t tmpfs -o size=64k,mode=711 small {small}"));
        device.install_path(&package_with_code(&device, 100));
        device.fails(&format!("cat /dev/zero > {small}/filler"));
        let said = device.fails(&install_command("", &package_with_code(&device, 200)));
        assert_has(&said, "INSTALL_FAILED_INSUFFICIENT_STORAGE");
        let code = installed_code(&device, "com.a");
        assert_eq!(fs::read(&code).unwrap().len(), 100, "{folder}");
        let record = format!("{}/system/packages/com.a.json", device.config().state_dir);
        assert_has(&fs::read_to_string(record).unwrap(), &code);
        device.sh(&format!("pm uninstall com.a && umount -l {small}"));
    }
}
