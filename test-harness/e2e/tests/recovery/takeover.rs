//! After `kill -9` of the server, all is as it was.

use amsd_app::intent::flags::GRANT_READ_URI_PERMISSION;
use amsd_app::*;
use amsd_e2e::puppet::{Action, Holding, Outcome};
use amsd_e2e::{wait_until, Device};

use crate::{install, manager, restart_server, PING};

#[test]
fn tasks_are_kept_and_go_on_working() {
    let device = Device::new();
    let (a, b) = (install(&device, "com.a"), install(&device, "com.b"));
    device.start("com.a/.A");
    a.top("A").run(Action::StartActivityForResult(b.intent("A"), 7));
    device.wait_for_idle();
    // Nothing waits for the last callback of an app that was hidden.
    a.wait_for("P", "onTrimMemory");
    let (tasks, pid) = (device.tasks(), a.process().pid);
    let _ = (a.take_log(), b.take_log());

    restart_server(&device);
    assert_eq!(device.tasks(), tasks);
    assert_eq!((a.log(), b.log()), (vec![], vec![]), "the apps notice nothing");

    b.top("A").run(Action::Finish);
    let result = a.wait_for("A", "onActivityResult");
    assert_eq!((result.pid, result.args.get_int("request")), (pid, Some(7)));
}

#[test]
fn a_service_keeps_its_clients_and_gives_new_ones_the_same_object() {
    let device = Device::new();
    let (a, b) = (install(&device, "com.a"), install(&device, "com.b"));
    device.start("com.a/.A");
    let bind = |name: &str| {
        a.process().run(Action::Bind(name.into(), b.intent("S"), bind_flags::AUTO_CREATE));
        a.wait_for(name, "onServiceConnected");
    };
    bind("before");
    let host = b.process().pid;

    restart_server(&device);
    bind("after");
    for name in ["before", "after"] {
        assert_eq!(a.process().state().held[name], Holding::Connection { connected: true });
        assert_eq!(a.process().run(Action::CallService(name.into())), Outcome::Number(host.into()));
        a.process().run(Action::Drop(name.into()));
    }
    b.wait_for("S", "onDestroy");
    let callbacks: Vec<_> = b.log().into_iter().filter(|name| name.starts_with("S.")).collect();
    assert_eq!(callbacks, ["S.onCreate", "S.onBind", "S.onUnbind", "S.onDestroy"]);
}

#[test]
fn receivers_sticky_broadcasts_and_tuned_values_are_kept() {
    let device = Device::new();
    let a = install(&device, "com.a");
    device.start("com.a/.A");
    let register = |name: &str| {
        let filter = IntentFilter::new(PING);
        a.process().run(Action::RegisterReceiver(
            name.into(),
            filter,
            None,
            receiver_flags::EXPORTED,
        ));
    };
    let sticky = Intent::new(PING).with_extra("n", 1);
    manager().send_broadcast(BroadcastRequest { sticky: true, ..sticky.clone().into() }).unwrap();
    register("old");
    a.wait_for("old", "onReceive");
    device.tune("limit.receivers", "77");

    restart_server(&device);
    register("new");
    assert_eq!(a.wait_for("new", "onReceive").intent.unwrap().extras, sticky.extras);
    manager().send_broadcast(Intent::new(PING).with_extra("n", 2)).unwrap();
    assert_eq!(a.wait_for("old", "onReceive").intent.unwrap().extras.get_int("n"), Some(2));
    assert_eq!(device.dump("settings")["settings"]["limit.receivers"], "77");
    manager().remove_sticky_broadcast(sticky).unwrap();
}

#[test]
fn provider_references_and_grants_are_kept() {
    let device = Device::new();
    let (a, b, c) =
        (install(&device, "com.a"), install(&device, "com.b"), install(&device, "com.c"));
    let uri = Uri::parse("content://com.b/1");
    device.start("com.c/.A");
    device.start("com.a/.A");
    a.process().run(Action::Acquire("stable".into(), "com.b".into(), true));
    let (client, host) = (a.process(), b.process());
    host.calls()
        .grant_uri_permission("com.c".into(), uri.clone(), GRANT_READ_URI_PERMISSION)
        .unwrap();
    client.run(Action::Query("content://settings/global".into()));
    let grants = device.dump("permissions");

    restart_server(&device);
    assert_eq!(device.dump("permissions"), grants);
    assert!(matches!(c.process().run(Action::Query(uri)), Outcome::Rows(rows) if rows.len() == 1));
    client.run(Action::Query("content://settings/global".into()));
    // Only a stable reference that the server still knows of takes the client along.
    host.run(Action::Exit(1));
    a.wait_for_death(client.pid);
}

#[test]
fn a_frozen_app_attaches_again() {
    let device = Device::new();
    let apps = ["com.a", "com.b"].map(|package| install(&device, package));
    device.tune("process.freeze_delay", "10ms");
    device.start("com.a/.A");
    device.start("com.b/.A");
    device.key("HOME");
    let frozen =
        || wait_until("com.a is frozen", || device.process("com.a").filter(|it| it.frozen)).pid;
    let pid = frozen();

    restart_server(&device);
    assert_eq!(frozen(), pid);
    apps[0].take_log();
    manager().move_task_to_front(TaskId(device.tasks()[1].id), false).unwrap();
    assert_eq!(apps[0].wait_for("A", "onResume").pid, pid);
}

#[test]
fn an_app_that_dies_while_there_is_no_server_is_noticed_with_its_status() {
    let device = Device::new();
    let a = install(&device, "com.a");
    device.start("com.a/.A");
    let app = a.process();
    device.sh(&format!("kill -STOP {}", device.server_pid()));
    app.run(Action::Exit(42));
    a.wait_for_death(app.pid);

    device.expect_server_restart();
    crate::kill(device.server_pid());
    let exits = || manager().get_historical_process_exit_reasons("com.a".into(), 1).unwrap();
    let exit = wait_until("the exit is recorded", || exits().pop());
    assert_eq!((exit.pid, exit.status), (app.pid, 42));
}

#[test]
fn a_second_server_is_refused() {
    let device = Device::new();
    assert!(device.fails("amsd server").contains(r#"the service "activity" is live already"#));
}
