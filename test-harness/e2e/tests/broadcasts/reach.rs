//! Whom a broadcast reaches.

use super::*;

#[test]
fn a_normal_broadcast_reaches_run_time_receivers_in_order_until_they_unregister() {
    let device = Device::new();
    let ((app, listener), (_, sender)) =
        (running(&device, "com.a", ""), running(&device, "com.b", ""));
    listener.run(register(IntentFilter::new(PING)));
    (0..20).for_each(|n| {
        _ = sender.run(Action::SendBroadcast(Intent::new(PING).with_extra("n", n).into()))
    });
    for n in 0..20 {
        assert_eq!(app.wait_for("r", "onReceive").intent.unwrap().extras.get_int("n"), Some(n));
    }
    assert_eq!(device.dump("broadcasts -p com.a")["receivers"][0]["actions"][0], PING);
    listener.run(Action::Drop("r".into()));
    app.take_log();
    broadcast(&device, "-a test.PING");
    assert_eq!(receivers(&app), [] as [&str; 0]);
}

#[test]
fn the_limit_on_implicit_broadcasts_follows_the_target_sdk() {
    let device = Device::new();
    let receiver = r#"<receiver android:name=".R" android:exported="true">
        <intent-filter><action android:name="test.PING"/></intent-filter></receiver>"#;
    for (package, sdk) in [("com.old", 25), ("com.modern", 26)] {
        let manifest = amsd_e2e::manifest(package, "", receiver);
        device.install_manifest(
            &manifest.replace(r#"targetSdkVersion="34""#, &format!(r#"targetSdkVersion="{sdk}""#)),
        );
    }
    let reached = |arguments| {
        device.clear_log();
        broadcast(&device, arguments);
        Vec::from_iter(
            device
                .log("Lifecycle")
                .iter()
                .filter_map(|line| Some(line.split_once('/')?.0.to_owned())),
        )
    };
    assert_eq!(reached("-a test.PING --include-stopped-packages"), ["com.old"]);
    device.wait_for_log("ActivityManager", "skips com.modern/.R: Background execution not allowed");
    assert_eq!(reached("-a test.PING --include-stopped-packages -p com.modern"), ["com.modern"]);
}

#[test]
fn stopped_packages_and_registered_only_keep_manifest_receivers_out() {
    let device = Device::new();
    let app = listener(&device, "com.a", 0);
    let reaches = |options: &str| {
        broadcast(&device, &format!("-a test.PING -p com.a {options}"));
        receivers(&app) == ["R"]
    };
    assert!(!reaches(""), "a package is stopped until it has run");
    assert!(reaches("--include-stopped-packages"));
    assert!(reaches(""));
    assert!(!reaches("--receiver-registered-only"));
    device.sh("am force-stop com.a");
    assert!(!reaches(""));
}

#[test]
fn permissions_of_the_sender_and_of_the_receiver_count() {
    const GUARD: &str = "com.a.GUARD";
    let device = Device::new();
    let declares = r#"<permission android:name="com.a.GUARD" android:protectionLevel="dangerous"/>
        <uses-permission android:name="com.a.GUARD"/>"#;
    let (app, listener) = running(&device, "com.a", declares);
    let (other, sender) =
        running(&device, "com.b", r#"<uses-permission android:name="com.a.GUARD"/>"#);
    for (name, permission, flags) in [
        ("open", None, EXPORTED),
        ("guarded", Some(GUARD), EXPORTED),
        ("private", None, NOT_EXPORTED),
    ] {
        listener.run(Action::RegisterReceiver(
            name.into(),
            IntentFilter::new(PING),
            permission.map(String::from),
            flags,
        ));
    }
    let reached = |needed: Option<&str>| {
        let request = BroadcastRequest {
            receiver_permission: needed.map(String::from),
            ..Intent::new(PING).into()
        };
        sender.run(Action::SendOrderedBroadcast("final".into(), request));
        other.wait_for("final", "onResult");
        receivers(&app)
    };
    assert_eq!(reached(None), ["open"]);
    device.sh("pm grant com.b com.a.GUARD");
    assert_eq!(reached(None), ["open", "guarded"]);
    assert_eq!(reached(Some(GUARD)), [] as [&str; 0]);
    device.sh("pm grant com.a com.a.GUARD");
    assert_eq!(reached(Some(GUARD)), ["open", "guarded"]);
}

#[test]
fn a_sticky_broadcast_waits_for_later_receivers() {
    let device = Device::new();
    let (_, sender) = running(
        &device,
        "com.sender",
        r#"<uses-permission android:name="android.permission.BROADCAST_STICKY"/>"#,
    );
    let (app, listener) = running(&device, "com.a", "");
    let sticky = |level: i32| BroadcastRequest {
        sticky: true,
        ..Intent::new(PING).with_extra("level", level).into()
    };
    assert_eq!(
        listener.try_run(Action::SendBroadcast(sticky(0))).unwrap_err().kind,
        ErrorKind::Security
    );
    sender.run(Action::SendBroadcast(sticky(1)));
    sender.run(Action::SendBroadcast(sticky(2)));
    listener.run(register(IntentFilter::new(PING)));
    let event = app.wait_for("r", "onReceive");
    assert_eq!(
        (event.args.get_bool("sticky"), event.intent.unwrap().extras.get_int("level")),
        (Some(true), Some(2))
    );
    sender.calls().remove_sticky_broadcast(Intent::new(PING)).unwrap();
    assert_eq!(
        listener.calls().register_receiver(None, IntentFilter::new(PING), None, 0),
        Ok(None)
    );
}
