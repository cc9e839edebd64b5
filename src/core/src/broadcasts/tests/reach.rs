//! Whom a broadcast reaches: targets, stopped packages, sticky broadcasts and the system's own.

use super::*;

fn modern(package: PackageInfo) -> PackageInfo {
    PackageInfo { target_sdk: 26, ..package }
}

fn sticky(intent: Intent) -> BroadcastRequest {
    BroadcastRequest { sticky: true, ..intent.into() }
}

#[test]
fn a_modern_manifest_receiver_gets_no_implicit_broadcast() {
    let signed = modern(listener("com.a", ".A", ping(0)))
        .declaring("com.a.SIGNED", ProtectionLevel::Signature);
    let mut sim = booted([signed.requesting("com.a.SIGNED")]);
    sim.broadcast(Intent::new(PING));
    sim.expect_received(&[]);
    assert!(sim.has_logged("skips com.a/.A: Background execution not allowed"));
    sim.broadcast(Intent::new(PING).with_package("com.a"));
    sim.broadcast(Intent::new(PING).with_component(ComponentName::new("com.a", ".A")));
    sim.broadcast(Intent::new(PING).with_flags(flags::RECEIVER_INCLUDE_BACKGROUND));
    sim.broadcast(BroadcastRequest {
        receiver_permission: Some("com.a.SIGNED".into()),
        ..Intent::new(PING).into()
    });
    sim.expect_received(&[".A"; 4]);
}

#[test]
fn a_component_a_package_and_registered_only_each_narrow_the_receivers() {
    let mut sim = booted([listener("com.a", ".A", ping(0))]);
    let app = sim.app_with(PackageInfo::new("com.b"));
    sim.try_listen(app, 1, ping(0), EXPORTED).unwrap();
    for (intent, expected) in [
        (Intent::new(PING).with_component(ComponentName::new("com.a", ".A")), ".A"),
        (Intent::new(PING).with_package("com.a"), ".A"),
        (Intent::new(PING).with_package("com.b"), "#1"),
        (Intent::new(PING).with_flags(flags::RECEIVER_REGISTERED_ONLY), "#1"),
    ] {
        sim.broadcast(intent);
        sim.expect_received(&[expected]);
    }
}

#[test]
fn a_receiver_gets_a_broadcast_once_however_many_of_its_filters_match() {
    let mut sim = booted([]);
    let listener = sim.listen(1, ping(0));
    sim.try_listen(listener, 1, ping(0).with_action("OTHER"), EXPORTED).unwrap();
    sim.broadcast(Intent::new(PING));
    sim.broadcast(Intent::new("OTHER"));
    sim.call(|core| core.unregister_receiver(listener, ReceiverId(1))).unwrap();
    sim.broadcast(Intent::new("OTHER"));
    sim.expect_received(&["#1", "#1 OTHER"]);
}

#[test]
fn a_stopped_package_is_left_out_unless_it_is_asked_for() {
    let mut sim = booted([]);
    sim.pm_install(listener("com.a", ".A", ping(0))).unwrap();
    sim.broadcast(Intent::new(PING));
    sim.expect_received(&[]);
    sim.broadcast(Intent::new(PING).with_flags(flags::INCLUDE_STOPPED_PACKAGES));
    sim.broadcast(Intent::new(PING));
    sim.expect_received(&[".A", ".A"]);
}

#[test]
fn the_last_sticky_broadcast_reaches_later_receivers_until_it_is_removed() {
    let mut sim = booted([]);
    sim.broadcast(sticky(Intent::new(PING).with_extra("n", 1)));
    sim.broadcast(sticky(Intent::new(PING).with_extra("n", 2)));
    let app = sim.app_with(PackageInfo::new("com.a"));
    let peek = |sim: &mut Sim, flags| {
        sim.call(|core| core.register_receiver(app, None, ping(0), None, flags))
    };
    assert_eq!(peek(&mut sim, 0).unwrap().unwrap().extras.get_int("n"), Some(2));
    sim.expect_received(&[]);

    sim.handled.clear();
    assert!(sim.try_listen(app, 1, ping(0), EXPORTED).unwrap().is_some());
    sim.expect_received(&["#1"]);
    assert!(
        matches!(&sim.handled[..], [(_, Message::Broadcast(BroadcastMessage::Receive(it)))] if it.initial_sticky)
    );
    sim.call(|core| core.remove_sticky_broadcast(SHELL, Intent::new(PING))).unwrap();
    assert_eq!(peek(&mut sim, 0), Ok(None));
}

#[test]
fn an_apps_sticky_broadcast_reaches_no_private_receiver_and_ends_with_the_package() {
    let mut sim = booted([]);
    let sender = sim.app_with(PackageInfo::new("com.s").requesting(permission::BROADCAST_STICKY));
    let app = sim.app_with(PackageInfo::new("com.a"));
    sim.try_send(sender, sticky(Intent::new(PING))).unwrap();
    assert_eq!(sim.try_listen(app, 1, ping(0), NOT_EXPORTED), Ok(None));
    assert!(sim.try_listen(app, 2, ping(0), EXPORTED).unwrap().is_some());
    sim.call(|core| core.uninstall_package(SHELL, "com.s".into(), false)).unwrap();
    assert_eq!(sim.try_listen(app, 3, ping(0), EXPORTED), Ok(None));
}

#[test]
fn boot_completed_reaches_the_packages_that_hold_its_permission() {
    let of =
        |package, class| modern(listener(package, class, IntentFilter::new(ACTION_BOOT_COMPLETED)));
    let mut sim = booted([
        of("com.a", ".A").requesting(permission::RECEIVE_BOOT_COMPLETED),
        of("com.b", ".B"),
    ]);
    sim.expect_received(&[".A android.intent.action.BOOT_COMPLETED"]);
    sim.restart_server();
    sim.expect_received(&[]);
}

#[test]
fn the_system_announces_what_happens_to_packages() {
    let actions = [
        ACTION_PACKAGE_ADDED,
        ACTION_PACKAGE_REMOVED,
        ACTION_PACKAGE_REPLACED,
        ACTION_PACKAGE_FULLY_REMOVED,
    ];
    let filter = IntentFilter { actions: actions.map(String::from).into(), ..Default::default() }
        .with_scheme("package");
    let mut sim = booted([modern(listener("com.a", ".A", filter.clone()))]);
    sim.listen(1, filter);
    let package = modern(listener("com.b", ".B", IntentFilter::new(ACTION_MY_PACKAGE_REPLACED)));
    let mut heard = |change: &dyn Fn(&mut Sim)| {
        change(&mut sim);
        sim.run();
        let log =
            sim.broadcasts.log.drain(..).map(|line| line.replace("android.intent.action.", ""));
        log.collect::<Vec<_>>().join(", ")
    };
    assert_eq!(heard(&|sim| _ = sim.pm_install(package.clone())), "#1 PACKAGE_ADDED");
    heard(&|sim| sim.call(|core| core.base.package_editor().set_stopped("com.b", false)));
    assert_eq!(
        heard(&|sim| _ = sim.pm_install(package.clone())),
        "#1 PACKAGE_REMOVED, #1 PACKAGE_ADDED, #1 PACKAGE_REPLACED, .B MY_PACKAGE_REPLACED"
    );
    assert_eq!(
        heard(&|sim| sim
            .call(|core| core.uninstall_package(SHELL, "com.b".into(), false))
            .unwrap()),
        "#1 PACKAGE_REMOVED, #1 PACKAGE_FULLY_REMOVED, .A PACKAGE_FULLY_REMOVED"
    );
}
