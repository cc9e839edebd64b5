//! Messages for a process whose Binder buffer is full.

use std::time::Duration;

use amsd_app::*;
use amsd_e2e::puppet::{Action, Puppet};
use amsd_e2e::{wait_until, Device};

use crate::{install, manager, restart_server, PING};

/// An app with a receiver, which has stopped reading its buffer.
fn stopped_listener(device: &Device) -> (Puppet, Pid) {
    let app = install(device, "com.a");
    device.start("com.a/.A");
    let filter = IntentFilter::new(PING);
    app.process().run(Action::RegisterReceiver("R".into(), filter, None, receiver_flags::EXPORTED));
    let pid = app.process().pid;
    device.sh(&format!("kill -STOP {pid}"));
    (app, pid)
}

/// Sends broadcasts of 10 kB, of which 50 fill the buffer. Larger ones would wait for an answer.
fn flood(numbers: std::ops::Range<i32>) {
    for n in numbers {
        let intent = Intent::new(PING).with_extra("n", n).with_extra("load", vec![0u8; 10_000]);
        manager().send_broadcast(intent).unwrap();
    }
}

fn assert_received(app: &Puppet, count: i32) {
    for n in 0..count {
        assert_eq!(app.wait_for("R", "onReceive").intent.unwrap().extras.get_int("n"), Some(n));
    }
}

fn assert_killed_for_not_reading(pid: Pid) {
    let exits = || manager().get_historical_process_exit_reasons("com.a".into(), 1).unwrap();
    let exit = wait_until("the app is killed", || exits().pop());
    assert_eq!(exit.pid, pid);
    assert!(exit.description.contains("Binder buffer"), "{exit:?}");
}

#[test]
fn what_did_not_fit_arrives_later_and_in_order() {
    let device = Device::new();
    let (app, pid) = stopped_listener(&device);
    flood(0..80);
    device.sh(&format!("kill -CONT {pid}"));
    assert_received(&app, 80);
}

#[test]
fn what_waits_for_room_survives_the_server() {
    let device = Device::new();
    let (app, pid) = stopped_listener(&device);
    flood(0..60);
    device.expect_server_restart();
    crate::kill(crate::server_pid());
    manager().get_configuration().unwrap();
    flood(60..62);
    device.sh(&format!("kill -CONT {pid}"));
    assert_received(&app, 62);
    restart_server(&device);
    flood(62..63);
    assert_eq!(app.wait_for("R", "onReceive").intent.unwrap().extras.get_int("n"), Some(62));
}

#[test]
fn an_app_that_takes_nothing_for_too_long_is_killed() {
    let device = Device::new();
    let (_app, pid) = stopped_listener(&device);
    device.set_timeout("timeout.delivery", Duration::from_millis(200));
    flood(0..60);
    assert_killed_for_not_reading(pid);
}

#[test]
fn no_more_than_the_limit_waits_for_one_app() {
    let device = Device::new();
    let (_app, pid) = stopped_listener(&device);
    device.tune("timeout.delivery", "10min");
    device.tune("limit.undelivered_bytes", "200000");
    flood(0..65);
    assert_eq!(device.process("com.a").unwrap().pid, pid);
    flood(65..75);
    assert_killed_for_not_reading(pid);
}
