//! The SDK finds the server that takes over.

use std::sync::mpsc;

use amsd_app::*;
use amsd_e2e::puppet::{Action, Outcome, Puppet};
use amsd_e2e::{wait_until_true, Device, WAIT_TIMEOUT};

use crate::{assert_has, exported, manager, start};

/// Kills the server, and returns once this process is attached to the next.
fn restart_server(device: &Device) {
    let (sender, reconnected) = mpsc::channel();
    manager().on_reconnect(move || sender.send(()).unwrap_or_default());
    device.expect_server_restart();
    device.sh(&format!("kill -9 {}", device.server_pid()));
    reconnected.recv_timeout(WAIT_TIMEOUT).unwrap();
}

#[test]
fn what_an_app_published_and_registered_carries_on() {
    let device = Device::new();
    let components =
        exported(&["activity A", "service S", r#"provider P android:authorities="a""#]);
    let app = Puppet::install(&device, "com.a", &components);
    start("com.a/.A");
    let process = app.process();
    process.run(Action::RegisterReceiver(
        "r".into(),
        IntentFilter::new("ping"),
        None,
        receiver_flags::EXPORTED,
    ));
    process.run(Action::Acquire("settings".into(), "settings".into(), true));
    process.run(Action::Bind("c".into(), app.intent("S"), bind_flags::AUTO_CREATE));
    app.wait_for("c", "onServiceConnected");
    manager().content_resolver().put_setting("global", "sdk_c", "kept").unwrap();
    let before = process.state();

    restart_server(&device);
    let (sender, events) = mpsc::channel();
    let _connection =
        manager().bind_service(app.intent("S"), 0, move |it| drop(sender.send(it))).unwrap();
    assert!(matches!(events.recv_timeout(WAIT_TIMEOUT), Ok(ServiceEvent::Connected(..))));
    assert_has(device.sh("content query --uri content://a/t"), &["_id=1"]);
    device.sh("am broadcast -a ping");
    app.wait_for("r", "onReceive");
    let setting = Uri::parse("content://settings/global/sdk_c");
    assert_has(format!("{:?}", process.run(Action::Query(setting))), &["kept"]);
    assert_eq!(manager().content_resolver().delete_setting("global", "sdk_c"), Ok(true));
    assert_eq!(process.state(), before);
    assert_eq!(app.log().iter().filter(|name| *name == "S.onBind").count(), 1);
    assert_eq!(process.run(Action::CallService("c".into())), Outcome::Number(process.pid.into()));
}

#[test]
fn a_wait_is_answered_by_the_next_server() {
    let device = Device::new();
    let app = Puppet::install(&device, "com.a", &exported(&["receiver R"]));
    let result = BroadcastResult { code: 7, ..BroadcastResult::default() };
    app.on("R", "onReceive", [Action::Hang, Action::SetBroadcastResult(result.clone())]);
    let pending = manager()
        .send_ordered_broadcast(app.intent("R").with_flags(intent::flags::INCLUDE_STOPPED_PACKAGES))
        .unwrap();
    app.wait_for("R", "onReceive");
    restart_server(&device);
    app.process().run(Action::Release);
    assert_eq!(pending.wait_timeout(WAIT_TIMEOUT), Ok(Some(result)));
}

#[test]
fn a_query_in_flight_is_repeated_and_a_command_fails_clearly() {
    let device = Device::new();
    let (manager, server) = (manager(), device.server_pid());
    device.sh(&format!("kill -STOP {server}"));
    std::thread::scope(|scope| {
        let (sender, threads) = mpsc::channel();
        let announce =
            move || sender.send(std::fs::read_link("/proc/thread-self").unwrap()).unwrap();
        let again = announce.clone();
        let query = scope.spawn(move || (announce(), manager.get_configuration()).1);
        let command = scope.spawn(move || (again(), manager.create_stack()).1);
        for thread in threads.iter().take(2) {
            let file = format!("/proc/{}/wchan", thread.display());
            wait_until_true("the call is in the driver", || {
                std::fs::read_to_string(&file).unwrap().contains("binder")
            });
        }
        restart_server(&device);
        assert_eq!(query.join().unwrap(), manager.get_configuration());
        let error = command.join().unwrap().unwrap_err();
        assert_eq!(error.kind, ErrorKind::DeadObject);
        assert_has(error, &["the server died during create_stack"]);
    });
}
