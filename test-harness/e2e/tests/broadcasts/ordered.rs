//! Ordered broadcasts, slow receivers and the queue of each process.

use std::time::Duration;

use super::*;

fn two_listeners(device: &Device) -> (Puppet, Puppet) {
    (listener(device, "com.first", 10), listener(device, "com.second", 0))
}

#[test]
fn each_receiver_sees_what_the_one_before_left() {
    let device = Device::new();
    let (first, second) = two_listeners(&device);
    let (app, process) = running(&device, "com.between", "");
    process.run(register(IntentFilter::new(PING).with_priority(5)));
    let extras = Some(Bundle::new().with("k", "v"));
    first.on(
        "R",
        "onReceive",
        [Action::SetBroadcastResult(BroadcastResult {
            code: 1,
            data: None,
            extras: extras.clone(),
        })],
    );
    app.on("r", "onReceive", [set_result(2, "between")]);
    second.on("R", "onReceive", [set_result(-1, "pong")]);
    assert_eq!(broadcast(&device, TO_ALL), r#"result=-1, data="pong""#);
    let between = app.wait_for("r", "onReceive");
    assert_eq!((between.args.get_int("code"), between.state), (Some(1), extras));
    assert_eq!(second.wait_for("R", "onReceive").args.get_string("data"), Some("between"));
}

#[test]
fn an_abort_skips_later_receivers_and_the_final_one_still_runs() {
    let device = Device::new();
    let (first, _second) = two_listeners(&device);
    let (app, sender) = running(&device, "com.sender", "");
    first.on("R", "onReceive", [set_result(7, "enough"), Action::AbortBroadcast]);
    let intent = Intent::new(PING)
        .with_flags(flags::RECEIVER_INCLUDE_BACKGROUND | flags::INCLUDE_STOPPED_PACKAGES);
    sender.run(Action::SendOrderedBroadcast("final".into(), intent.into()));
    assert_eq!(app.wait_for("final", "onResult").args.get_string("data"), Some("enough"));
    assert!(device.process("com.second").is_none());
}

#[test]
fn aborting_a_normal_broadcast_is_only_a_logged_error() {
    let device = Device::new();
    let (first, second) = two_listeners(&device);
    first.on("R", "onReceive", [Action::AbortBroadcast]);
    let intent = Intent::new(PING)
        .with_flags(flags::RECEIVER_INCLUDE_BACKGROUND | flags::INCLUDE_STOPPED_PACKAGES);
    manager().send_broadcast(intent).unwrap();
    device.wait_for_log("BroadcastReceiver", "cannot abort a non-ordered broadcast");
    second.wait_for("R", "onReceive");
    manager().wait_for_idle().unwrap();
    assert!(device.process("com.first").is_some());
}

#[test]
fn a_receiver_that_went_async_holds_up_only_its_broadcast_and_its_process() {
    let device = Device::new();
    let (first, second) = two_listeners(&device);
    first.once("R", "onReceive", [Action::GoAsync("held".into())]);
    let waiting = device.spawn(&format!("am broadcast {TO_ALL} --ei n 1"));
    first.wait_for("R", "onReceive");
    assert_eq!(device.process("com.first").unwrap().adj, 0);

    broadcast(&device, "-n com.second/.R --ei n 2");
    let number = |app: &Puppet| app.wait_for("R", "onReceive").intent.unwrap().extras.get_int("n");
    assert_eq!(number(&second), Some(2));

    // A foreground broadcast goes first, and one that replaces takes the older one's place.
    let replacing = flags::RECEIVER_REPLACE_PENDING;
    for (n, flags) in [(3, replacing), (4, replacing), (5, flags::RECEIVER_FOREGROUND)] {
        manager().send_broadcast(first.intent("R").with_flags(flags).with_extra("n", n)).unwrap();
    }
    amsd_e2e::wait_until("the receiver has gone async", || {
        first.process().try_run(Action::Drop("held".into())).ok()
    });
    assert_eq!([number(&first), number(&first), number(&second)], [Some(5), Some(4), Some(1)]);
    assert_eq!(waiting.finish().0, 0);
}

#[test]
fn a_receiver_that_outlasts_its_time_is_not_responding_and_the_queue_moves_on() {
    let device = Device::new();
    let (first, second) = two_listeners(&device);
    second.on("R", "onReceive", [set_result(1, "moved on")]);
    for (key, option) in
        [("timeout.broadcast", "--receiver-foreground"), ("timeout.broadcast_background", "")]
    {
        first.once("R", "onReceive", [Action::Hang]);
        // The second receiver has to start and answer within this time too.
        device.set_timeout(key, Duration::from_secs(5));
        assert_eq!(
            broadcast(&device, &format!("{TO_ALL} {option}")),
            r#"result=1, data="moved on""#
        );
        first.wait_for_death(first.wait_for("R", "onReceive").pid);
        let report = device.sh("dumpsys activity exit-info com.first");
        assert!(
            report.contains("ANR") && report.contains(&format!("to com.first/.R ({key})")),
            "{report}"
        );
    }
}

#[test]
fn a_receiver_that_crashes_is_passed_over() {
    let device = Device::new();
    let (first, second) = two_listeners(&device);
    first.on("R", "onReceive", [Action::Panic("in onReceive".into())]);
    second.on("R", "onReceive", [set_result(1, "moved on")]);
    assert_eq!(broadcast(&device, TO_ALL), r#"result=1, data="moved on""#);
}
