//! Permissions, as processes of the packages' uids meet them.

use amsd_e2e::{manifest, Device};
use amsd_ipc::{backend, PermissionControllerProxy};

use crate::{assert_has, install_command, wait_until_gone, MAIN};

const DEFINITIONS: &str = r#"
    <permission android:name="com.a.NORMAL"/>
    <permission android:name="com.a.RISKY" android:protectionLevel="dangerous"/>
    <permission android:name="com.a.OWN" android:protectionLevel="signature"/>"#;

const REQUESTS: &str = r#"
    <uses-permission android:name="com.a.NORMAL"/>
    <uses-permission android:name="com.a.RISKY"/>
    <uses-permission android:name="com.a.OWN"/>"#;

/// Installs `com.a`, with a service behind each permission and a private one.
fn install_owner(device: &Device) {
    let guarded = ["NORMAL", "RISKY", "OWN"].map(|name| {
        format!(r#"<service android:name=".{name}" android:exported="true" android:permission="com.a.{name}"/>"#)
    });
    let components = guarded.concat() + r#"<service android:name=".Private"/>"#;
    device.install_manifest(&manifest("com.a", DEFINITIONS, &components));
}

#[test]
fn a_component_admits_those_who_hold_its_permission() {
    let device = Device::new();
    install_owner(&device);
    device.install_manifest(&manifest("com.b", REQUESTS, MAIN));
    let (owner, uid) = (device.uid_of("com.a"), device.uid_of("com.b"));
    let start =
        |uid, class: &str| device.run_as(uid, &format!("am start-service -n com.a/.{class}"));
    start(uid, "NORMAL").succeeded();
    start(owner, "Private").succeeded();
    for (class, cause) in [
        ("RISKY", "requires com.a.RISKY".to_owned()),
        ("OWN", "requires com.a.OWN".to_owned()),
        ("Private", format!("not exported from uid {owner}")),
    ] {
        let said = start(uid, class).failed();
        for part in [
            "Permission Denial",
            &format!("com.a/com.a.{class}"),
            &format!("uid={uid} (com.b) {cause}"),
        ] {
            assert_has(&said, part);
        }
    }

    device.start("com.b/.Main");
    device.sh("pm grant com.b com.a.RISKY");
    start(uid, "RISKY").succeeded();
    device.sh("pm revoke com.b com.a.RISKY");
    wait_until_gone(&device, "com.b");
    start(uid, "RISKY").failed();
    assert_has(&device.fails("pm grant com.b com.a.OWN"), "not a changeable permission type");
}

#[test]
fn the_permission_service_answers_for_any_uid() {
    let device = Device::new();
    install_owner(&device);
    device.install_manifest(&manifest("com.b", REQUESTS, ""));
    let folder = device.package_folder(&manifest("com.c", REQUESTS, ""), None);
    device.sh(&install_command("--system -g", &folder));

    backend::open(&device.config().binder_device, 0).unwrap();
    let service = backend::wait_for_service(&device.config().service("permission")).unwrap();
    let service = PermissionControllerProxy::from_binder(service).unwrap();
    let names = ["com.a.NORMAL", "com.a.RISKY", "com.a.OWN"].map(String::from);
    let held =
        |uid| names.each_ref().map(|name| service.check_uid_permission(name, &1, &uid).unwrap());
    let uid = device.uid_of("com.b");
    assert_eq!(held(uid), [true, false, false]);
    assert_eq!(held(device.uid_of("com.c")), [true; 3]);
    assert_eq!(held(device.uid_of("com.a")), [false; 3]);
    assert_eq!(
        names.each_ref().map(|name| service.is_runtime_permission(name).unwrap()),
        [false, true, false]
    );
    assert_eq!(service.get_packages_for_uid(&uid).unwrap(), ["com.b"]);
    assert_eq!(service.get_package_uid(&"com.b".into(), &0), Ok(Some(uid)));
    assert_eq!(service.get_package_uid(&"com.none".into(), &0), Ok(None));
}

#[test]
fn an_app_may_ask_about_all_packages_but_change_only_its_own() {
    let device = Device::new();
    device.install_manifest(&manifest("com.a", DEFINITIONS, MAIN));
    device.install_manifest(&manifest("com.b", REQUESTS, MAIN));
    let uid = device.uid_of("com.b");
    let before = device.sh("dumpsys package");
    let install = format!("echo '{}' | pm install -", manifest("com.c", "", ""));
    for (command, permission) in [
        (install.as_str(), "INSTALL_PACKAGES"),
        ("pm uninstall com.a", "DELETE_PACKAGES"),
        ("pm clear com.a", "CLEAR_APP_USER_DATA"),
        ("pm disable com.a", "CHANGE_COMPONENT_ENABLED_STATE"),
        ("pm disable com.a/.Main", "CHANGE_COMPONENT_ENABLED_STATE"),
        ("pm grant com.b com.a.RISKY", "GRANT_RUNTIME_PERMISSIONS"),
        ("pm revoke com.b com.a.RISKY", "REVOKE_RUNTIME_PERMISSIONS"),
        ("pm set-home-activity amsd.home", "SET_PREFERRED_APPLICATIONS"),
        ("pm clear-preferred-activities com.a", "SET_PREFERRED_APPLICATIONS"),
    ] {
        let said = device.run_as(uid, command).failed();
        assert_has(&said, &format!("uid={uid} (com.b) requires android.permission.{permission}"));
    }
    device.run_as(uid, "dumpsys package").failed();
    assert_eq!(device.sh("dumpsys package"), before);
    assert_has(&device.run_as(uid, "pm list packages").succeeded(), "package:com.a\n");
    device.run_as(uid, "pm disable com.b/.Main").succeeded();
}
