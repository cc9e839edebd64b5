//! What the SDK decides by itself: the way between two states, panics, trimming, sizes.

use amsd_app::*;
use amsd_e2e::puppet::{Action, Puppet, META_DATA};
use amsd_e2e::{manifest, Device};

use crate::{assert_has, exported, manager, press, start};

/// The callbacks of the class `A` since the last call, in short: `Create Start top+`.
fn callbacks(app: &Puppet) -> String {
    manager().wait_for_idle().unwrap();
    let log = app.take_log().join(" ").replace("onTopResumedActivityChanged(true)", "ontop+");
    let log =
        log.replace("onTopResumedActivityChanged(false)", "ontop-").replace("InstanceState", "");
    let own = log.split(' ').filter_map(|name| name.strip_prefix("A.on"));
    own.filter(|name| *name != "TrimMemory").collect::<Vec<_>>().join(" ")
}

#[test]
fn finishing_early_skips_the_steps_to_the_front() {
    let device = Device::new();
    let app = Puppet::install(&device, "com.a", &exported(&["activity A"]));
    for (callback, order) in [
        ("onCreate", "Create Destroy"),
        ("onStart", "Create Start PostCreate Stop Destroy"),
        ("onResume", "Create Start PostCreate Resume top+ top- Pause Stop Destroy"),
    ] {
        app.once("A", callback, [Action::Finish]);
        manager().start_activity(StartRequest::new(app.intent("A"))).unwrap();
        assert_eq!(callbacks(&app), order, "finish in {callback}");
    }
}

#[test]
fn recreate_keeps_the_state_and_returns_to_the_same_stage() {
    let device = Device::new();
    let app = Puppet::install(&device, "com.a", &exported(&["activity A", "activity B"]));
    start("com.a/.A");
    let activity = app.top("A");
    let state = Bundle::new().with("draft", "é");
    activity.run(Action::Save(state.clone()));
    let recreate = || {
        callbacks(&app);
        activity.run(Action::Recreate);
        // This waits its turn on the main thread, behind the recreation.
        activity.run(Action::SetResult(RESULT_CANCELED, None));
        assert_eq!(app.wait_for("A", "onCreate").state.as_ref(), Some(&state));
        callbacks(&app)
    };
    assert_eq!(
        recreate(),
        "top- Pause Stop Save Destroy Create Start Restore PostCreate Resume top+"
    );
    activity.run(Action::StartActivity(app.intent("B")));
    assert_eq!(recreate(), "Destroy Create Start Restore PostCreate Resume Pause Stop Save");
    press(keys::BACK);
    app.top("A").run(Action::StartActivity(app.intent("B")));
    let cover = app.top("B");
    callbacks(&app);
    app.process().calls().set_translucent(cover.id(), true).unwrap();
    // An app does not answer this message, so the server is idle before it has arrived.
    app.wait_for("A", "onStart");
    assert_eq!(recreate(), "Stop Save Destroy Create Start Restore PostCreate");
}

#[test]
fn the_target_sdk_decides_when_the_state_is_saved() {
    let device = Device::new();
    for (sdk, order) in [
        (10, "Save Pause Stop"),
        (11, "Pause Save Stop"),
        (27, "Pause Save Stop"),
        (28, "Pause Stop Save"),
    ] {
        let package = format!("com.sdk{sdk}");
        let app = Puppet::new(&package);
        let xml = manifest(&package, "", &(exported(&["activity A"]) + META_DATA));
        device.install_code(&xml.replace("\"34\"", &format!("\"{sdk}\"")), "puppet");
        start(&format!("{package}/.A"));
        callbacks(&app);
        press(keys::HOME);
        assert_eq!(
            callbacks(&app).replace("UserLeaveHint ", ""),
            format!("top- {order}"),
            "SDK {sdk}"
        );
    }
}

#[test]
fn a_panic_on_any_thread_is_reported_with_its_message_and_backtrace() {
    let device = Device::new();
    let components = exported(&["activity A", r#"provider P android:authorities="a""#]);
    let app = Puppet::install(&device, "com.a", &components);
    app.once("A", "onCreate", [Action::Panic("no screen".into())]);
    assert_has(device.fails("am start -W -n com.a/.A"), &["no screen", "thread 'main'"]);
    app.once("P", "delete", [Action::Panic("no rows".into())]);
    assert_has(device.fails("content delete --uri content://a/1"), &["died during the call"]);
    let exits = manager().get_historical_process_exit_reasons("com.a".into(), 0).unwrap();
    assert_has(format!("{:?}", exits[0]), &["Crash", "no rows", "perform.rs"]);
    assert_has(device.sh("logcat -d"), &["no screen", "puppet::perform::"]);
}

#[test]
fn a_class_that_the_library_lacks_is_named() {
    let device = Device::new();
    let code = r#"<meta-data android:name="amsd.library" android:value="libhello.so"/>"#;
    device.install_code(&manifest("com.a", "", &(exported(&["activity Other"]) + code)), "hello");
    assert_has(
        device.fails("am start -W -n com.a/.Other"),
        &["com.a/com.a.Other", "does not register"],
    );
}

#[test]
fn every_component_is_told_to_trim() {
    let device = Device::new();
    let components =
        exported(&["activity A", "service S", r#"provider P android:authorities="a""#]);
    let app = Puppet::install(&device, "com.a", &components);
    start("com.a/.A");
    app.top("A").run(Action::StartService(app.intent("S")));
    app.service("S");
    device.sh("am send-trim-memory com.a RUNNING_LOW");
    for class in ["Application", "A", "S", "P"] {
        assert_eq!(
            app.wait_for(class, "onTrimMemory").args.get_int("level"),
            Some(trim::RUNNING_LOW)
        );
    }
}

#[test]
fn an_intent_that_binder_cannot_carry_is_refused_with_its_size() {
    let device = Device::new();
    device.install("com.a", &exported(&["activity A", "service S"]));
    let intent = |class| {
        Intent::explicit(ComponentName::new("com.a", class))
            .with_extra("photo", vec![0u8; 3_000_000])
    };
    for error in [
        manager().start_activity(StartRequest::new(intent(".A"))).unwrap_err(),
        manager().start_service(intent(".S"), None, false).unwrap_err(),
        manager().bind_service(intent(".S"), bind_flags::AUTO_CREATE, drop).unwrap_err(),
        manager().send_broadcast(intent(".R")).unwrap_err(),
    ] {
        assert_eq!(error.kind, ErrorKind::TooLarge);
        assert_has(error, &["takes 3000", "500000", "\"photo\""]);
    }
    start("com.a/.A");
}

#[test]
fn a_broadcast_moves_on_when_its_receiver_is_dropped_on_the_way() {
    let device = Device::new();
    let app = Puppet::install(&device, "com.a", &exported(&["activity A"]));
    start("com.a/.A");
    let (process, filter) = (app.process(), IntentFilter::new("ping"));
    process.run(Action::RegisterReceiver("r".into(), filter, None, receiver_flags::EXPORTED));
    process.run(Action::Hang);
    let result = manager().send_ordered_broadcast(Intent::new("ping")).unwrap();
    process.run(Action::Drop("r".into()));
    process.run(Action::Release);
    assert_eq!(result.wait(), Ok(BroadcastResult::default()));
    assert!(!app.log().contains(&"r.onReceive".into()));
    assert_eq!(device.process("com.a").unwrap().pid, process.pid);
}

#[test]
fn a_client_stays_in_step_after_the_object_of_a_dead_service_was_sent_to_it() {
    let device = Device::new();
    let host = Puppet::install(&device, "com.host", &exported(&["service S"]));
    let client = Puppet::install(&device, "com.client", &exported(&["activity A"]));
    start("com.client/.A");
    host.once("S", "onBind", [Action::Hang]);
    client.top("A").run(Action::Bind("c".into(), host.intent("S"), bind_flags::AUTO_CREATE));
    host.wait_for("S", "onBind");
    let (first, pid) = (host.process(), client.process().pid);
    device.sh(&format!("kill -STOP {pid}"));
    first.run(Action::Release);
    manager().wait_for_idle().unwrap();
    first.run(Action::Exit(0));
    host.wait_for_death(first.pid);
    device.sh(&format!("kill -CONT {pid}"));

    client.wait_for("c", "onServiceDisconnected");
    client.wait_for("c", "onServiceConnected");
    let answer = client.process().run(Action::CallService("c".into()));
    assert_eq!(answer, amsd_e2e::puppet::Outcome::Number(host.process().pid.into()));
}

#[test]
fn a_pending_intent_travels_as_an_extra_and_is_sent_until_it_is_canceled() {
    let (sender, received) = std::sync::mpsc::channel();
    let on_receive = move |it: Broadcast| sender.send(it.intent().extras.get_int("n")).unwrap();
    let (filter, flags) = (IntentFilter::new("ping"), receiver_flags::EXPORTED);
    let _receiver = manager().register_receiver(filter, None, flags, on_receive).unwrap();
    let get = |flags| {
        let intent = Intent::new("ping").with_extra("n", 7);
        let flags = flags | pending_flags::IMMUTABLE;
        PendingIntent::get(PendingIntentKind::Broadcast, 0, intent, flags)
    };
    let extras = Bundle::new().with("reply", get(0).unwrap());
    let pending = PendingIntent::from(extras.get_pending_intent("reply").unwrap());
    assert_eq!(get(pending_flags::NO_CREATE), Ok(pending));
    assert_eq!(pending.info().unwrap().map(|info| info.creator_uid), Some(0));
    pending.send(0, None).unwrap();
    assert_eq!(received.recv_timeout(amsd_e2e::WAIT_TIMEOUT), Ok(Some(7)));
    pending.cancel().unwrap();
    assert!(pending.send(0, None).is_err() && get(pending_flags::NO_CREATE).is_err());
}
