//! What is recorded when a process ends, and what follows from crashes.

use amsd_app::ExitReason;
use amsd_e2e::puppet::Action;
use amsd_e2e::Device;

use crate::{exit_of, install, ping};

#[test]
fn each_way_to_end_has_androids_reason() {
    let device = Device::new();
    let app = install(&device, "com.a");
    let ends = [
        (Ok(Action::Exit(3)), ExitReason::ExitSelf, 3, "status 3"),
        (Ok(Action::Signal(6)), ExitReason::CrashNative, 6, "SIGABRT"),
        (Ok(Action::Signal(9)), ExitReason::Signaled, 9, "signal 9"),
        (Ok(Action::Panic("out of cheese".into())), ExitReason::Crash, 0, "out of cheese"),
        (Err("am crash com.a"), ExitReason::Crash, 0, "crashed"),
        (Err("am force-stop com.a"), ExitReason::UserRequested, 0, "force-stopped"),
        (Err("am kill com.a"), ExitReason::UserRequested, 0, "in the background"),
        (Err("am kill-all"), ExitReason::UserRequested, 0, "in the background"),
    ];
    for (end, reason, status, cause) in ends {
        // Unlike a broadcast, this starts a process however often it has crashed.
        device
            .sh("am start-service -n com.a/.S && am wait-for-idle && am stop-service -n com.a/.S");
        device.wait_for_idle();
        let process = app.process();
        match end {
            Ok(action) => _ = process.run(action),
            Err(command) => _ = device.sh(command),
        }
        app.wait_for_death(process.pid);
        let exit = exit_of("com.a", process.pid);
        assert_eq!((exit.reason, exit.status), (reason, status), "{exit:?}");
        assert!(exit.description.contains(cause), "{exit:?}");
        assert!(device
            .sh("dumpsys activity exit-info com.a")
            .contains(&format!("pid={}", process.pid)));
    }
}

#[test]
fn a_receiver_that_keeps_crashing_is_not_started_again_until_the_user_opens_the_app() {
    let device = Device::new();
    let app = install(&device, "com.a");
    app.on("R", "onReceive", [Action::Signal(6)]);
    for _ in 0..4 {
        ping(&device, "com.a");
    }
    let received = || app.log().iter().filter(|name| *name == "R.onReceive").count();
    assert_eq!(received(), 2);
    assert!(device.sh("am explain com.a").contains("keeps crashing"));

    app.on("R", "onReceive", []);
    device.start("com.a/.A");
    ping(&device, "com.a");
    assert_eq!(received(), 3);
}

#[test]
fn the_exit_history_outlives_the_server() {
    let device = Device::new();
    let app = install(&device, "com.a");
    ping(&device, "com.a");
    let process = app.process();
    process.run(Action::Exit(7));
    let before = exit_of("com.a", process.pid);
    device.expect_server_restart();
    device.sh(&format!("kill -9 {}", device.server_pid()));
    assert_eq!(exit_of("com.a", process.pid), before);
}
