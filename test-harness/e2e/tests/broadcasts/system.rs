//! The broadcasts that the system sends.

use amsd_app::intent::*;

use super::*;

#[test]
fn installs_replacements_and_removals_are_announced() {
    let device = Device::new();
    let (app, listener) = running(&device, "com.watcher", "");
    let actions = [ACTION_PACKAGE_ADDED, ACTION_PACKAGE_REPLACED, ACTION_PACKAGE_REMOVED];
    listener.run(register(
        IntentFilter { actions: actions.map(String::from).into(), ..Default::default() }
            .with_scheme("package"),
    ));
    device.install("com.a", "");
    device.install("com.a", "");
    device.sh("pm uninstall com.a");
    for (action, replacing) in [
        (ACTION_PACKAGE_ADDED, false),
        (ACTION_PACKAGE_REMOVED, true),
        (ACTION_PACKAGE_ADDED, true),
        (ACTION_PACKAGE_REPLACED, true),
        (ACTION_PACKAGE_REMOVED, false),
    ] {
        let intent = app.wait_for("r", "onReceive").intent.unwrap();
        assert_eq!(
            (intent.action.as_deref(), intent.data),
            (Some(action), Some("package:com.a".into()))
        );
        assert_eq!(intent.extras.get_bool(EXTRA_REPLACING).unwrap_or(false), replacing);
    }
}

#[test]
fn a_change_of_the_configuration_is_announced() {
    let device = Device::new();
    let (app, listener) = running(&device, "com.watcher", "");
    listener.run(register(IntentFilter::new(ACTION_CONFIGURATION_CHANGED)));
    let before = manager().get_configuration().unwrap();
    for configuration in [before.rotated(Orientation::Landscape), before] {
        manager().update_configuration(configuration).unwrap();
        app.wait_for("r", "onReceive");
    }
}

#[test]
fn boot_completed_starts_the_packages_that_may_hear_it() {
    let device = Device::new();
    let receiver = r#"<receiver android:name=".Boot" android:exported="false">
        <intent-filter><action android:name="android.intent.action.BOOT_COMPLETED"/></intent-filter></receiver>"#;
    let permission =
        r#"<uses-permission android:name="android.permission.RECEIVE_BOOT_COMPLETED"/>"#;
    for (package, outside, opened) in [
        ("com.hears", permission, true),
        ("com.lacks", "", true),
        ("com.unopened", permission, false),
    ] {
        device.install_manifest(&amsd_e2e::manifest(package, outside, receiver));
        if opened {
            broadcast(&device, &format!("-n {package}/.Boot"));
        }
    }
    device.clear_log();
    // With nothing to take over, the next server boots from what this one stores as it ends.
    device.restart_server_after("TERM", |state| std::fs::remove_file(state).unwrap());
    device.wait_for_log("Lifecycle", "com.hears/com.hears.Boot#0 onReceive");
    device.sh("am wait-for-idle");
    let mut started: Vec<_> = device.processes().into_iter().map(|process| process.name).collect();
    started.retain(|name| name.starts_with("com."));
    assert_eq!(started, ["com.hears"]);
}
