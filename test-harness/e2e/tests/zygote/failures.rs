//! Each failed start names its cause, and the system carries on.

use std::fs;
use std::time::Duration;

use amsd_e2e::puppet::{Action, Puppet};
use amsd_e2e::{manifest, quoted, Device};
use amsd_ipc::call_types::{ErrorKind, ProcessId};
use amsd_ipc::{backend, ActivityManagerProxy, ApplicationThread};

use crate::{assert_contains, install_code, MAIN};

/// What `am start -W` says, after a check that the system still works.
#[track_caller]
fn failed_start(device: &Device, component: &str) -> String {
    let message = device.fails(&format!("am start -W -n {component}"));
    device.wait_for_idle();
    assert!(device.top().component.starts_with("amsd.home/"), "{:?}", device.top());
    device.install("test.healthy", MAIN);
    assert_contains(&device.start("test.healthy/.Main"), "Status: ok");
    device.key("BACK");
    message
}

#[test]
fn an_unknown_component() {
    let device = Device::new();
    device.install("test.a", MAIN);
    let message = failed_start(&device, "test.a/.Gone");
    assert_contains(&message, "Activity class {test.a/test.a.Gone} does not exist");
}

#[test]
fn a_broken_manifest() {
    let device = Device::new();
    let folder = device.package_folder(&manifest("test.a", "", "<activity>"), None);
    let message = device.fails(&format!("pm install {}", quoted(folder.display())));
    assert_contains(&message, "AndroidManifest.xml:6: malformed XML");
    assert!(!device.packages().contains("test.a"));
}

#[test]
fn a_library_that_is_missing() {
    let device = Device::new();
    let code = r#"<meta-data android:name="amsd.library" android:value="libgone.so"/>"#;
    let folder = device.package_folder(&manifest("test.a", "", code), None);
    assert_contains(
        &device.fails(&format!("pm install {}", quoted(folder.display()))),
        "libgone.so",
    );

    device.install_app("hello");
    device.sh(&format!("rm {}/app/com.example.hello-*/*.so", device.config().state_dir));
    let message = failed_start(&device, "com.example.hello/.Main");
    assert_contains(&message, "libhello.so");
    assert_contains(&message, "No such file");
}

#[test]
fn a_library_that_is_not_an_app() {
    let device = Device::new();
    let maps = fs::read_to_string("/proc/self/maps").unwrap();
    let other = maps.split_whitespace().find(|word| word.contains("/libgcc_s")).unwrap();
    let other = fs::read(other).unwrap();
    install_code(&device, "test.a", "library", &other);
    assert_contains(&failed_start(&device, "test.a/.Main"), "does not export amsd_app_main_v1");

    install_code(&device, "test.b", "library", &other[..100]);
    assert_contains(&failed_start(&device, "test.b/.Main"), "its library could not be loaded");
}

#[test]
fn an_executable_that_cannot_run_or_exits() {
    let device = Device::new();
    install_code(&device, "test.a", "executable", b"#!/bin/gone\n");
    assert_contains(&failed_start(&device, "test.a/.Main"), "its interpreter or loader is missing");
    install_code(&device, "test.b", "executable", b"#!/bin/sh\necho last words >&2\nexit 3\n");
    assert_contains(
        &failed_start(&device, "test.b/.Main"),
        "exited with status 3, before it attached",
    );
    assert_eq!(device.log("stdio"), ["last words"]);
}

#[test]
fn an_app_that_never_attaches() {
    let device = Device::new();
    install_code(&device, "test.a", "executable", b"#!/bin/sh\nexec sleep 1000\n");
    device.set_timeout("timeout.attach", Duration::from_millis(300));
    let message = device.fails("am start -W -n test.a/.Main");
    assert_contains(&message, "did not attach");
    device.restore("timeout.attach");
    assert_eq!(device.process("test.a"), None);
    device.install("test.healthy", MAIN);
    assert_contains(&device.start("test.healthy/.Main"), "Status: ok");
}

#[test]
fn an_app_that_dies_in_on_create() {
    let device = Device::new();
    for (package, action, cause) in [
        ("test.panic", Action::Panic("no such table".into()), "no such table"),
        ("test.signal", Action::Signal(11), "SIGSEGV"),
        ("test.exit", Action::Exit(7), "exited with status 7"),
    ] {
        let app = Puppet::install(&device, package, MAIN);
        app.on("Main", "onCreate", [action]);
        assert_contains(&failed_start(&device, &format!("{package}/.Main")), cause);
    }
}

#[test]
fn a_stranger_cannot_attach_even_with_the_right_number() {
    let device = Device::new();
    install_code(
        &device,
        "test.a",
        "executable",
        b"#!/bin/sh\necho seq $AMSD_START_SEQ\nexec sleep 1000\n",
    );
    device.tune("timeout.attach", "10min");
    device.sh("am start -n test.a/.Main");
    let number = device.wait_for_log("stdio", "seq ")["seq ".len()..].parse().unwrap();

    backend::open(&device.config().binder_device, 0).unwrap();
    let binder = backend::wait_for_service(&device.config().service_name).unwrap();
    let server = ActivityManagerProxy::from_binder(binder).unwrap();
    let error =
        server.attach_application(&ApplicationThread::new(drop), &ProcessId(number)).unwrap_err();
    assert_eq!(error.kind, ErrorKind::Security);
    assert_contains(&error.message, "the zygote did not start it");
}
