//! Bound services.

use std::sync::mpsc;

use amsd_app::bind_flags::{AUTO_CREATE, WAIVE_PRIORITY};
use amsd_e2e::WAIT_TIMEOUT;

use super::*;

fn bind(intent: Intent, flags: u64) -> Action {
    Action::Bind("c".into(), intent, flags)
}

/// The pid that answers a call on the connection `c`.
fn called_pid(client: &PuppetProcess) -> Pid {
    match client.run(Action::CallService("c".into())) {
        Outcome::Number(pid) => pid as Pid,
        other => panic!("{other:?}"),
    }
}

#[test]
fn the_client_calls_the_services_own_object_even_while_the_server_is_stopped() {
    let device = Device::new();
    let (host, (app, user)) = (host(&device), user(&device));
    user.run(bind(host.intent("S"), AUTO_CREATE));
    app.wait_for("c", "onServiceConnected");
    device.sh(&format!("kill -STOP {}", device.server_pid()));
    let answered_by = user.try_run(Action::CallService("c".into()));
    device.sh(&format!("kill -CONT {}", device.server_pid()));
    assert_eq!(answered_by, Ok(Outcome::Number(host.process().pid.into())));
    user.run(Action::Drop("c".into()));
    assert_eq!(callbacks(&host, "S"), ["onCreate", "onBind", "onUnbind", "onDestroy"]);
}

#[test]
fn a_client_outside_any_app_binds_too() {
    let device = Device::new();
    let host = host(&device);
    let (sender, events) = mpsc::channel();
    let on_event = move |event| drop(sender.send(event));
    let _connection = manager().bind_service(host.intent("S"), AUTO_CREATE, on_event).unwrap();
    assert!(
        matches!(events.recv_timeout(WAIT_TIMEOUT), Ok(ServiceEvent::Connected(name, _)) if name == host.component("S"))
    );
    assert_eq!(services(&device)[0]["bindings"][0]["connections"][0]["pid"], std::process::id());
}

#[test]
fn a_started_service_is_rebound_if_it_asks() {
    let device = Device::new();
    let (host, (app, user)) = (host(&device), user(&device));
    host.on("S", "onUnbind", [Action::ReturnTrue]);
    start_s(&host);
    host.take_log();
    for expected in [["onBind", "onUnbind"], ["onRebind", "onUnbind"]] {
        user.run(bind(host.intent("S"), 0));
        app.wait_for("c", "onServiceConnected");
        user.run(Action::Drop("c".into()));
        assert_eq!(callbacks(&host, "S"), expected);
    }
}

#[test]
fn a_service_with_no_object_gives_a_null_binding() {
    let device = Device::new();
    let (host, (app, user)) = (host(&device), user(&device));
    host.on("S", "onBind", [Action::ReturnNull]);
    user.run(bind(host.intent("S"), AUTO_CREATE));
    app.wait_for("c", "onNullBinding");
    assert_eq!(callbacks(&app, "c"), ["onNullBinding"]);
}

#[test]
fn a_client_is_disconnected_by_a_kill_and_connected_to_the_next_process() {
    let device = Device::new();
    let (host, (app, user)) = (host(&device), user(&device));
    user.run(bind(host.intent("S"), AUTO_CREATE));
    app.wait_for("c", "onServiceConnected");
    let killed = called_pid(&user);
    device.sh(&format!("kill -9 {killed}"));
    app.wait_for("c", "onServiceConnected");
    assert_ne!(called_pid(&user), killed);
    assert_eq!(
        callbacks(&app, "c"),
        ["onServiceConnected", "onServiceDisconnected", "onServiceConnected"]
    );
}

#[test]
fn a_force_stop_kills_the_binding() {
    let device = Device::new();
    let (host, (app, user)) = (host(&device), user(&device));
    user.run(bind(host.intent("S"), AUTO_CREATE));
    app.wait_for("c", "onServiceConnected");
    device.sh("am force-stop com.host");
    app.wait_for("c", "onBindingDied");
    assert_eq!(
        callbacks(&app, "c"),
        ["onServiceConnected", "onServiceDisconnected", "onBindingDied"]
    );
    assert_eq!(services(&device), [] as [Json; 0]);
}

#[test]
fn without_auto_create_a_connection_waits_for_a_start() {
    let device = Device::new();
    let (host, (app, user)) = (host(&device), user(&device));
    user.run(bind(host.intent("S"), 0));
    assert!(device.process("com.host").is_none());
    device.sh("am start-service com.host/.S");
    app.wait_for("c", "onServiceConnected");
}

#[test]
fn a_connection_ends_with_its_activity_and_with_its_process() {
    let device = Device::new();
    let (host, (app, user)) = (host(&device), user(&device));
    app.top("Main").run(bind(host.intent("S"), AUTO_CREATE));
    user.run(Action::Bind("other".into(), host.intent("Remote"), AUTO_CREATE));
    manager().wait_for_idle().unwrap();
    device.key("BACK");
    host.wait_for("S", "onDestroy");
    assert_eq!(services(&device).len(), 1);
    device.sh(&format!("kill -9 {}", user.pid));
    host.wait_for("Remote", "onDestroy");
}

#[test]
fn a_connection_lends_the_clients_rank_unless_it_is_waived() {
    let device = Device::new();
    let (host, (_, user)) = (host(&device), user(&device));
    user.run(bind(host.intent("S"), AUTO_CREATE));
    user.run(Action::Bind("waived".into(), host.intent("Remote"), AUTO_CREATE | WAIVE_PRIORITY));
    manager().wait_for_idle().unwrap();
    assert_eq!(device.process("com.host").unwrap().adj, 100);
    assert!(device.process("com.host:remote").unwrap().adj >= 900);
}

#[test]
fn an_isolated_service_has_a_uid_of_its_own_that_can_do_nothing() {
    let device = Device::new();
    let (host, (app, user)) = (host(&device), user(&device));
    user.run(bind(host.intent("Isolated"), AUTO_CREATE));
    app.wait_for("c", "onServiceConnected");
    let isolated = host.service("Isolated").process;
    assert_eq!(called_pid(&user), isolated.pid);
    assert!(isolated.uid >= device.config().first_isolated_uid);
    for action in
        [Action::StartService(host.intent("S")), Action::SendBroadcast(Intent::new("A").into())]
    {
        assert_eq!(isolated.try_run(action).unwrap_err().kind, ErrorKind::Security);
    }
    user.run(Action::Drop("c".into()));
    host.wait_for_death(isolated.pid);
}
