//! Intents and saved state that are too large for Binder, and those that just fit.

use amsd_app::*;
use amsd_e2e::puppet::{Action, Puppet};
use amsd_e2e::Device;

const COMPONENTS: &str = r#"
    <activity android:name=".Main" android:exported="true"/>
    <service android:name=".S" android:exported="true"/>
    <receiver android:name=".R" android:exported="true"/>"#;

type Sending = fn(Intent) -> Action;

/// Each way to send an intent, with the callback that it arrives in.
const WAYS: [(&str, &str, Sending); 4] = [
    ("Main", "onCreate", Action::StartActivity),
    ("S", "onStartCommand", Action::StartService),
    ("S", "onBind", |intent| Action::Bind("c".into(), intent, bind_flags::AUTO_CREATE)),
    ("R", "onReceive", |intent| Action::SendBroadcast(intent.into())),
];

/// A parcel takes two bytes for each letter.
fn extras(bytes: usize) -> Bundle {
    Bundle::new().with("title", "small").with("photo", "x".repeat(bytes / 2))
}

#[track_caller]
fn assert_names_size_limit_and_key(message: &str, bytes: usize) {
    let mut numbers =
        message.split(|c: char| !c.is_ascii_digit()).filter_map(|word| word.parse().ok());
    assert!(numbers.any(|size: usize| (bytes..bytes + 1000).contains(&size)), "{message}");
    assert!(message.contains("500000") && message.contains("\"photo\""), "{message}");
}

#[test]
fn an_intent_over_the_limit_is_refused_and_one_under_it_arrives_whole() {
    let device = Device::new();
    let (sender, target) = (
        Puppet::install(&device, "com.a", COMPONENTS),
        Puppet::install(&device, "com.b", COMPONENTS),
    );
    device.start("com.a/.Main");
    for (class, callback, way) in WAYS {
        let with = |bytes| Intent { extras: extras(bytes), ..target.intent(class) };
        let error = sender.top("Main").try_run(way(with(534_000))).unwrap_err();
        assert_eq!(error.kind, ErrorKind::TooLarge);
        assert_names_size_limit_and_key(&error.message, 534_000);
        sender.top("Main").run(way(with(499_000)));
        assert!(
            target.wait_for(class, callback).intent.unwrap().extras == extras(499_000),
            "{class}.{callback}"
        );
        device.wait_for_idle();
        if class == "Main" {
            device.key("BACK");
        }
    }
    assert_eq!(target.processes().len(), 1);
}

#[test]
fn an_intent_larger_than_the_binder_buffer_gets_the_same_error() {
    let device = Device::new();
    let target = Puppet::install(&device, "com.b", COMPONENTS);
    let manager = ActivityManager::connect().unwrap();
    let huge = |class| Intent { extras: extras(2_000_000), ..target.intent(class) };
    for result in [
        manager.start_activity(StartRequest::new(huge("Main"))).map(drop),
        manager.start_service(huge("S"), None, false).map(drop),
        manager.bind_service(huge("S"), bind_flags::AUTO_CREATE, drop).map(drop),
        manager.send_broadcast(huge("R")),
    ] {
        assert_names_size_limit_and_key(&result.unwrap_err().message, 2_000_000);
    }
    assert!(device.process("com.b").is_none());
}

#[test]
fn saved_state_over_the_limit_is_reported_and_the_app_lives_on() {
    let device = Device::new();
    let app = Puppet::install(&device, "com.a", COMPONENTS);
    device.start("com.a/.Main");
    let main = app.top("Main");
    main.run(Action::Save(extras(870_000)));
    device.key("HOME");
    let log = device.sh("logcat -d");
    assert_names_size_limit_and_key(
        log.lines().find(|line| line.contains("photo")).unwrap_or(&log),
        870_000,
    );
    assert_eq!(device.tasks()[0].activities[0].state, "STOPPED");
    device.start("com.a/.Main");
    assert_eq!(device.process("com.a").unwrap().pid, main.process.pid);
}
