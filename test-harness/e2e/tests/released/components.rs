//! Each kind of component, played by the released puppet.

use amsd_app::*;
use amsd_e2e::manager;
use amsd_e2e::puppet::{Action, Outcome};

use crate::{callbacks, current, device_or_skip, open, released, restart_server};

const PING: &str = "amsd.test.PING";
const ON_TOP: &str = "onTopResumedActivityChanged(true)";
const NOT_ON_TOP: &str = "onTopResumedActivityChanged(false)";

#[test]
fn an_activity_goes_through_its_lifecycle() {
    let device = device_or_skip!();
    // This is about order, which a slow machine must not upset.
    device.tune("timeout.pause", "30s");
    let app = released(&device, "com.old");
    let launch = ["onCreate", "onStart", "onPostCreate", "onResume", ON_TOP];
    open(&app);
    assert_eq!(callbacks(&app, "A"), launch);

    device.key("HOME");
    let leave = [NOT_ON_TOP, "onUserLeaveHint", "onPause", "onStop", "onSaveInstanceState"];
    assert_eq!(callbacks(&app, "A"), leave);
    open(&app);
    assert_eq!(callbacks(&app, "A"), ["onRestart", "onStart", "onResume", ON_TOP]);

    let upright = manager().get_configuration().unwrap();
    manager().update_configuration(upright.rotated(Orientation::Landscape)).unwrap();
    let relaunch = callbacks(&app, "A");
    for callback in ["onDestroy", "onCreate", "onRestoreInstanceState", "onResume"] {
        assert!(relaunch.iter().any(|it| it == callback), "no {callback} in {relaunch:?}");
    }

    app.top("A").run(Action::Finish);
    assert_eq!(callbacks(&app, "A"), [NOT_ON_TOP, "onPause", "onStop", "onDestroy"]);
}

#[test]
fn results_pass_both_ways_between_a_released_app_and_a_current_one() {
    let device = device_or_skip!();
    let (old, new) = (released(&device, "com.old"), current(&device, "com.new"));
    for (caller, callee) in [(&old, &new), (&new, &old)] {
        open(caller);
        caller.top("A").run(Action::StartActivityForResult(callee.intent("A"), 7));
        device.wait_for_idle();
        let answer = Intent::new("answer").with_extra("n", 42);
        callee.top("A").run(Action::SetResult(RESULT_OK, Some(answer.clone())));
        callee.top("A").run(Action::Finish);
        let result = caller.wait_for("A", "onActivityResult");
        assert_eq!(result.args, Bundle::new().with("request", 7).with("code", RESULT_OK));
        assert_eq!(result.intent, Some(answer));
        device.wait_for_idle();
    }
}

#[test]
fn a_service_is_started_bound_called_and_stopped() {
    let device = device_or_skip!();
    let (user, host) = (released(&device, "com.user"), released(&device, "com.host"));
    open(&user);
    let client = user.process();
    client.run(Action::StartService(host.intent("S")));
    assert_eq!(callbacks(&host, "S"), ["onCreate", "onStartCommand"]);

    client.run(Action::Bind("c".into(), host.intent("S"), bind_flags::AUTO_CREATE));
    user.wait_for("c", "onServiceConnected");
    let pid = host.process().pid;
    assert_eq!(client.run(Action::CallService("c".into())), Outcome::Number(pid.into()));

    client.run(Action::Drop("c".into()));
    assert_eq!(client.run(Action::StopService(host.intent("S"))), Outcome::Bool(true));
    assert_eq!(callbacks(&host, "S"), ["onBind", "onUnbind", "onDestroy"]);
}

#[test]
fn broadcasts_reach_both_kinds_of_receiver_and_bring_a_result_back() {
    let device = device_or_skip!();
    let (sender, receiver) = (released(&device, "com.sender"), released(&device, "com.receiver"));
    open(&sender);
    let (filter, flags) = (IntentFilter::new(PING), receiver_flags::EXPORTED);
    sender.process().run(Action::RegisterReceiver("r".into(), filter, None, flags));
    manager().send_broadcast(Intent::new(PING).with_extra("n", 1)).unwrap();
    assert_eq!(sender.wait_for("r", "onReceive").intent.unwrap().extras.get_int("n"), Some(1));

    let pong = BroadcastResult { code: 5, data: Some("pong".into()), extras: None };
    receiver.on("R", "onReceive", [Action::SetBroadcastResult(pong)]);
    let ping = receiver.intent("R").with_flags(intent::flags::INCLUDE_STOPPED_PACKAGES);
    sender.process().run(Action::SendOrderedBroadcast("last".into(), ping.into()));
    let result = sender.wait_for("last", "onResult").args;
    assert_eq!((result.get_int("code"), result.get_string("data")), (Some(5), Some("pong")));
}

#[test]
fn a_provider_is_queried_observed_and_takes_a_stable_client_along() {
    let device = device_or_skip!();
    let (user, host) = (released(&device, "com.user"), released(&device, "com.host"));
    open(&user);
    let (client, uri) = (user.process(), Uri::parse("content://com.host/items"));
    let rows = client.run(Action::Query("content://com.host/items?rows=3".into()));
    assert!(matches!(&rows, Outcome::Rows(rows) if rows.len() == 3), "{rows:?}");
    host.on("P", "getType", [Action::ReturnType("text/plain".into())]);
    assert_eq!(client.run(Action::GetType(uri.clone())), Outcome::Text("text/plain".into()));

    client.run(Action::Observe("o".into(), uri.clone(), true));
    assert_eq!(client.run(Action::Delete(uri)), Outcome::Number(1));
    user.wait_for("o", "onChange");

    client.run(Action::Acquire("stable".into(), "com.host".into(), true));
    host.process().run(Action::Exit(1));
    user.wait_for_death(client.pid);
}

#[test]
fn released_apps_carry_on_when_another_server_takes_over() {
    let device = device_or_skip!();
    let (a, b) = (released(&device, "com.a"), released(&device, "com.b"));
    open(&a);
    let bind = |name: &str| {
        a.process().run(Action::Bind(name.into(), b.intent("S"), bind_flags::AUTO_CREATE));
        a.wait_for(name, "onServiceConnected");
    };
    bind("before");
    a.top("A").run(Action::StartActivityForResult(b.intent("A"), 7));
    device.wait_for_idle();
    let (tasks, client, host) = (device.tasks(), a.process(), b.process());

    restart_server(&device);
    assert_eq!(device.tasks(), tasks);
    // The new server has the service's object only if its host has handed it over again.
    bind("after");
    for name in ["before", "after"] {
        assert_eq!(client.run(Action::CallService(name.into())), Outcome::Number(host.pid.into()));
    }
    b.top("A").run(Action::Finish);
    assert_eq!(a.wait_for("A", "onActivityResult").pid, client.pid);
}
