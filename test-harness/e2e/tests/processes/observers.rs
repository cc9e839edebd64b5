//! Observers that are told through their process's thread.

use std::sync::mpsc::channel;

use amsd_app::{uid_events, ProcessChange, UidEvent, UidWatch};
use amsd_e2e::{Device, WAIT_TIMEOUT};

use crate::{install, manager};

#[test]
fn observers_follow_an_app_through_its_life_and_a_restart_of_the_server() {
    let device = Device::new();
    device.tune("process.uid_idle_time", "50ms");
    let app = install(&device, "com.a");
    let uid = device.uid_of("com.a");
    let ((to_processes, processes), (to_uids, uids)) = (channel(), channel());
    let watch = UidWatch {
        events: uid_events::ACTIVE | uid_events::IDLE | uid_events::GONE,
        cutpoint: None,
        uids: Some([uid].into()),
    };
    let _registrations = [
        manager().observe_processes(move |event| _ = to_processes.send(event)).unwrap(),
        manager().observe_uids(watch, move |event| _ = to_uids.send(event)).unwrap(),
    ];
    let next_of_uid = || uids.recv_timeout(WAIT_TIMEOUT).unwrap();

    device.start("com.a/.A");
    let pid = app.process().pid;
    assert_eq!(next_of_uid(), UidEvent::Active(uid));
    device.expect_server_restart();
    device.sh(&format!("kill -9 {}", device.server_pid()));
    manager().wait_for_idle().unwrap();
    device.key("HOME");
    assert_eq!(next_of_uid(), UidEvent::Idle(uid));
    device.sh("am kill com.a");
    assert_eq!(next_of_uid(), UidEvent::Gone(uid));

    let events = std::iter::from_fn(|| processes.recv_timeout(WAIT_TIMEOUT).ok());
    let changes: Vec<_> =
        events.filter(|event| event.pid == pid).take(4).map(|event| event.change).collect();
    let foreground = ProcessChange::ForegroundActivities;
    assert_eq!(
        changes,
        [ProcessChange::Started, foreground(true), foreground(false), ProcessChange::Died]
    );
}
