//! Permissions, limits, and what a dump shows.

use super::*;

const GUARD: &str = "com.a.GUARD";

#[track_caller]
fn assert_limit<T: std::fmt::Debug>(result: Result<T>, key: &str) {
    let error = result.unwrap_err();
    assert!(error.kind == ErrorKind::LimitExceeded && error.message.contains(key), "{error}");
}

#[test]
fn a_sender_reaches_only_exported_receivers_whose_permission_it_holds() {
    let receiver =
        |class| ReceiverInfo::new(ComponentName::new("com.a", class)).with_filter(ping(0));
    let mut guarded = receiver(".Guarded").exported();
    guarded.permission = Some(GUARD.into());
    let package = listener("com.a", ".Open", ping(0)).with(receiver(".Private")).with(guarded);
    let mut sim = booted([]);
    let owner = sim.app_with(package.declaring(GUARD, ProtectionLevel::Normal).requesting(GUARD));
    sim.try_listen(owner, 1, ping(0), NOT_EXPORTED).unwrap();
    sim.call(|core| {
        core.register_receiver(owner, Some(ReceiverId(2)), ping(0), Some(GUARD.into()), EXPORTED)
    })
    .unwrap();
    let stranger = sim.app_with(PackageInfo::new("com.stranger"));
    let holder = sim.app_with(PackageInfo::new("com.holder").requesting(GUARD));
    for (sender, expected) in [
        (stranger, &[".Open"][..]),
        (holder, &["#2", ".Guarded", ".Open"]),
        (owner, &["#1", "#2", ".Guarded", ".Open", ".Private"]),
    ] {
        sim.try_send(sender, Intent::new(PING)).unwrap();
        sim.run();
        sim.broadcasts.log.sort();
        sim.expect_received(expected);
    }
    assert!(sim.has_logged(&format!("from uid {} skips receiver 1", stranger.uid)));
}

#[test]
fn a_receiver_permission_leaves_out_those_who_lack_it() {
    let holder = listener("com.a", ".A", ping(0))
        .declaring(GUARD, ProtectionLevel::Normal)
        .requesting(GUARD);
    let mut sim = booted([holder, listener("com.b", ".B", ping(0))]);
    let app = sim.app_with(PackageInfo::new("com.c"));
    sim.try_listen(app, 1, ping(0), EXPORTED).unwrap();
    sim.broadcast(BroadcastRequest {
        receiver_permission: Some(GUARD.into()),
        ..Intent::new(PING).into()
    });
    sim.expect_received(&[".A"]);
}

#[test]
fn an_app_cannot_send_the_systems_broadcasts_or_sticky_ones_without_the_permission() {
    let mut sim = booted([]);
    let app = sim.app_with(PackageInfo::new("com.a"));
    let selector = Some(Box::new(Intent::new(ACTION_BOOT_COMPLETED).to_selector()));
    for request in [
        Intent::new(ACTION_BOOT_COMPLETED).into(),
        Intent { selector, ..Intent::new(PING) }.into(),
        BroadcastRequest { sticky: true, ..Intent::new(PING).into() },
    ] {
        assert_eq!(sim.try_send(app, request).unwrap_err().kind, ErrorKind::Security);
    }
}

#[test]
fn an_app_of_sdk_34_must_say_whether_a_receiver_is_exported() {
    let mut sim = booted([]);
    let app = sim.app_with(PackageInfo::new("com.a"));
    assert_eq!(sim.try_listen(app, 1, ping(0), 0).unwrap_err().kind, ErrorKind::Security);
    assert_eq!(
        sim.try_listen(app, 1, ping(0), EXPORTED | NOT_EXPORTED).unwrap_err().kind,
        ErrorKind::IllegalArgument
    );
    sim.try_listen(app, 1, IntentFilter::new(ACTION_CONFIGURATION_CHANGED), 0).unwrap();
    let old = sim.app_with(PackageInfo { target_sdk: 33, ..PackageInfo::new("com.old") });
    sim.try_listen(old, 2, ping(0), 0).unwrap();
    sim.try_send(app, Intent::new(PING)).unwrap();
    sim.expect_received(&["#2"]);
}

#[test]
fn receivers_are_limited_and_end_with_their_process() {
    let mut sim = booted([]);
    sim.tune_limit("limit.receivers", 2);
    let app = sim.app_with(PackageInfo::new("com.a"));
    for id in [1, 2, 2] {
        sim.try_listen(app, id, ping(0), EXPORTED).unwrap();
    }
    assert_limit(sim.try_listen(app, 3, ping(0), EXPORTED), "limit.receivers");
    sim.kill(sim.core.process_of(app).unwrap());
    assert_eq!(crate::broadcasts::charges(&sim.core.broadcasts).count(), 0);
}

#[test]
fn queued_broadcasts_are_limited_for_each_sender() {
    let mut sim = booted([listener("com.a", ".A", ping(0))]);
    sim.tune_limit("limit.broadcasts", 2);
    let app = sim.app_with(PackageInfo::new("com.b"));
    (0..2).for_each(|_| sim.try_send(app, Intent::new(PING)).unwrap());
    assert_limit(sim.try_send(app, Intent::new(PING)), "limit.broadcasts");
    sim.broadcast(Intent::new(PING));
    sim.try_send(app, Intent::new(PING)).unwrap();
    sim.expect_received(&[".A"; 4]);
}

#[test]
fn a_receiver_that_dawdles_loses_its_broadcasts_before_their_sender_is_refused() {
    let mut sim = booted([listener("com.a", ".Slow", ping(0))]);
    sim.broadcasts.going_async.insert(".Slow");
    sim.tune_limit("limit.broadcasts", 4);
    let app = sim.app_with(PackageInfo::new("com.b"));
    // It gets through one while two more are sent, and is never late.
    for _ in 0..20 {
        for _ in 0..2 {
            sim.try_send(app, Intent::new(PING)).unwrap();
            sim.advance(secs(29));
        }
        sim.finish_async();
    }
    assert!(sim.dump("broadcasts").contains("ran out of room"));
}

#[test]
fn sticky_broadcasts_are_limited_but_can_be_replaced_at_the_limit() {
    let mut sim = booted([]);
    sim.tune_limit("limit.stickies", 2);
    let sticky = |action| BroadcastRequest { sticky: true, ..Intent::new(action).into() };
    ["A", "B", "A"].into_iter().for_each(|action| sim.try_send(SHELL, sticky(action)).unwrap());
    assert_limit(sim.try_send(SHELL, sticky("C")), "limit.stickies");
}

#[test]
fn a_result_that_is_too_large_is_refused_and_the_broadcast_moves_on() {
    for (key, kind) in [
        ("limit.parcel_bytes", ErrorKind::TooLarge),
        ("limit.held_bytes", ErrorKind::LimitExceeded),
    ] {
        let mut sim = three_listeners();
        sim.tune_limit(key, 5000);
        sim.broadcasts.going_async.insert(".B");
        sim.broadcast(ordered(Intent::new(PING)));
        let (caller, delivery) = sim.broadcasts.unfinished[0];
        let result = BroadcastResult {
            extras: Some(Bundle::new().with("photo", vec![0u8; 5000])),
            ..Default::default()
        };
        assert_eq!(
            sim.call(|core| core.finish_receiver(caller, delivery, result, false))
                .unwrap_err()
                .kind,
            kind
        );
        sim.run();
        sim.expect_results(&[".A.C"]);
    }
}

#[test]
fn the_dump_says_who_is_waited_for_and_why_a_receiver_was_skipped() {
    let mut sim = three_listeners();
    sim.listen(1, IntentFilter::new("a\n  * ReceiverList{forged}"));
    sim.broadcasts.aborting.insert(".A");
    sim.broadcast(ordered(Intent::new(PING)));
    sim.broadcasts.going_async.insert(".A");
    sim.broadcast(ordered(Intent::new(PING)));
    let text = sim.dump("broadcasts");
    assert_eq!(text.lines().filter(|line| line.starts_with("  * ReceiverList")).count(), 1);
    assert!(text.contains("skipped com.b/.B: an earlier receiver aborted"), "{text}");
    let json = sim.dump("broadcasts --json");
    let json: serde_json::Value = serde_json::from_str(&json).unwrap();
    assert_eq!(json["broadcasts"][0]["waiting"], 2);
    assert_eq!(json["broadcast_queues"][0]["items"][0]["receiver"], "com.a/.A");
    assert_eq!(json["finished_broadcasts"][0]["skipped"], 2);
}

#[test]
fn a_uri_grant_needs_a_sender_with_the_right_and_ends_with_the_receiving_process() {
    let mut sim = booted([listener("com.a", ".A", ping(0))]);
    let provider = ProviderInfo::new(ComponentName::new("com.owner", ".P"), "com.owner");
    let provider = ProviderInfo { grant_uri_permissions: true, ..provider };
    let owner = sim.app_with(PackageInfo::new("com.owner").with(provider));
    let stranger = sim.app_with(PackageInfo::new("com.stranger"));
    let (uri, read) = (Uri::from("content://com.owner/1"), flags::GRANT_READ_URI_PERMISSION);
    let intent = Intent::explicit(ComponentName::new("com.a", ".A")).with_data(uri.clone());
    let refused = sim.try_send(stranger, intent.clone().with_flags(read));
    assert_eq!(refused.unwrap_err().kind, ErrorKind::Security);

    sim.try_send(owner, intent.with_flags(read)).unwrap();
    sim.run();
    let uid = sim.caller("com.a").uid;
    assert_eq!(sim.core.check_uri_permission(SHELL, uri.clone(), uid, read), Ok(true));
    sim.kill(sim.process("com.a").unwrap());
    assert_eq!(sim.core.check_uri_permission(SHELL, uri, uid, read), Ok(false));
}
