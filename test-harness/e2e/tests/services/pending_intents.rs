//! Pending intents that `com.host` makes for its private components, and `com.user` sends.

use amsd_app::pending_flags::*;

use super::*;

fn make(
    maker: &PuppetProcess,
    kind: PendingIntentKind,
    intent: Intent,
    flags: u32,
) -> PendingIntentToken {
    let request =
        PendingIntentRequest { kind, request_code: 0, intent, resolved_type: None, flags };
    maker.calls().get_pending_intent(request).unwrap().unwrap()
}

/// The process of `com.host`, kept running by a service.
fn running(host: &Puppet) -> PuppetProcess {
    start_s(host);
    host.process()
}

#[test]
fn it_travels_in_an_extra_and_acts_as_its_creator_after_that_has_stopped() {
    let device = Device::new();
    let (host, (app, user)) = (host(&device), user(&device));
    let maker = running(&host);
    user.run(Action::RegisterReceiver(
        "r".into(),
        IntentFilter::new("GIFT"),
        None,
        receiver_flags::EXPORTED,
    ));
    let targets = [
        (PendingIntentKind::Broadcast, "PrivateReceiver", "onReceive"),
        (PendingIntentKind::Service, "Private", "onStartCommand"),
        (PendingIntentKind::Activity, "PrivateActivity", "onResume"),
    ];
    let mut gift = Intent::new("GIFT");
    for (kind, class, _) in targets {
        gift.extras.put(class, make(&maker, kind, host.intent(class), IMMUTABLE));
    }
    maker.run(Action::SendBroadcast(gift.into()));
    let gift = app.wait_for("r", "onReceive").intent.unwrap();
    device.sh("am force-stop com.host");
    assert_eq!(device.dump("intents")["pending_intents"].as_array().unwrap().len(), 3);
    for (_, class, callback) in targets {
        let token = gift.extras.get_pending_intent(class).unwrap();
        assert_eq!(
            user.calls().get_pending_intent_info(token).unwrap().unwrap().creator_uid,
            maker.uid
        );
        user.calls().send_pending_intent(token, 0, None, None).unwrap();
        host.wait_for(class, callback);
    }
}

#[test]
fn the_flags_decide_what_is_sent_and_how_often() {
    let device = Device::new();
    let (host, (_, user)) = (host(&device), user(&device));
    let maker = running(&host);
    let make = |n: i32, flags| {
        make(
            &maker,
            PendingIntentKind::Broadcast,
            host.intent("PrivateReceiver").with_extra("n", n),
            flags,
        )
    };
    // The extra `n` of the creator, and `filled` of the sender, as they arrive.
    let send = |token| {
        let fill_in = Intent::default().with_extra("filled", 1);
        user.calls().send_pending_intent(token, 0, Some(fill_in), None).ok()?;
        let extras = host.wait_for("PrivateReceiver", "onReceive").intent.unwrap().extras;
        Some((extras.get_int("n").unwrap(), extras.contains_key("filled")))
    };
    let first = make(1, IMMUTABLE);
    assert_eq!(send(first), Some((1, false)));
    assert_eq!(make(2, IMMUTABLE | UPDATE_CURRENT), first);
    assert_eq!(send(first), Some((2, false)));
    let second = make(3, IMMUTABLE | CANCEL_CURRENT);
    assert_eq!((send(first), send(second)), (None, Some((3, false))));
    maker.calls().cancel_pending_intent(second).unwrap();
    assert_eq!(send(second), None);
    let once = make(4, MUTABLE | ONE_SHOT);
    assert_eq!((send(once), send(once)), (Some((4, true)), None));
}
