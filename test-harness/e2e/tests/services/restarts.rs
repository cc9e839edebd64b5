//! What becomes of a started service when its process dies.

use super::*;

/// Starts `.S` with the action FIRST, has it answer with `mode`, and kills its process.
fn killed_in_mode(device: &Device, mode: StartMode) -> (Puppet, Pid) {
    let host = host(device);
    host.on("S", "onStartCommand", [Action::ReturnMode(mode)]);
    device.sh("am start-service -a FIRST -n com.host/.S && am wait-for-idle");
    let pid = host.wait_for("S", "onStartCommand").pid;
    device.sh(&format!("kill -9 {pid}"));
    (host, pid)
}

#[test]
fn a_sticky_service_comes_back_with_a_null_intent() {
    let device = Device::new();
    let (host, killed) = killed_in_mode(&device, StartMode::Sticky);
    let again = host.wait_for("S", "onStartCommand");
    assert_ne!(again.pid, killed);
    assert_eq!((again.intent, again.args.get_int("flags")), (None, Some(0)));
}

#[test]
fn a_redelivering_service_comes_back_with_the_unfinished_intent() {
    let device = Device::new();
    let (host, _) = killed_in_mode(&device, StartMode::RedeliverIntent);
    let again = host.wait_for("S", "onStartCommand");
    assert_eq!(again.intent.unwrap().action.as_deref(), Some("FIRST"));
    assert_eq!((again.args.get_int("start_id"), again.args.get_int("flags")), (Some(1), Some(1)));
}

#[test]
fn a_service_that_is_not_sticky_stays_down() {
    let device = Device::new();
    killed_in_mode(&device, StartMode::NotSticky);
    wait_until_true("the service is gone", || services(&device).is_empty());
    assert!(device.process("com.host").is_none());
}

#[test]
fn a_service_that_crashes_at_every_start_waits_longer_and_is_given_up() {
    let device = Device::new();
    let host = host(&device);
    device.tune("service.restart_delay", "10ms");
    device.tune("service.crash_delay", "20ms");
    host.once("S", "onStartCommand", []);
    host.on("S", "onStartCommand", [Action::Panic("again".into())]);
    start_s(&host);
    host.service("S").run(Action::Panic("first".into()));
    for _ in 0..16 {
        host.wait_for_death(host.wait_for("S", "onStartCommand").pid);
    }
    device
        .wait_for_log("ActivityManager", "Giving up service com.host/.S: it has crashed too often");
    let delay = |line: &String| {
        line.strip_prefix("Scheduling restart of service com.host/.S in ")?
            .strip_suffix("ms")?
            .parse()
            .ok()
    };
    let delays: Vec<u32> = device.log("ActivityManager").iter().filter_map(delay).collect();
    assert_eq!(delays, Vec::from_iter([10].into_iter().chain((1..15).map(|crashes| 20 * crashes))));
    assert_eq!(services(&device), [] as [Json; 0]);
}
