//! A wall clock that is set, and time in which no server ran.

use std::time::Duration;

use amsd_app::intent::flags::RECEIVER_FOREGROUND;
use amsd_app::{ComponentName, Intent};
use amsd_e2e::{wait_until_true, Device};
use amsd_sys::{clock, PidFd};
use nix::sys::signal::Signal;

use crate::{kill, manager, restart_server, wait_for_next_server};

const MAIN: &str = r#"<activity android:name=".Main" android:exported="true"/>"#;
const YEAR: Duration = Duration::from_secs(365 * 86_400);

/// Sets the wall clock a year ahead, and back when it is dropped.
struct NextYear<'a>(&'a Device);

impl<'a> NextYear<'a> {
    fn begin(device: &'a Device) -> Self {
        device.sh(&format!("date -s @{}", (clock::wall() + YEAR).as_secs()));
        Self(device)
    }
}

impl Drop for NextYear<'_> {
    fn drop(&mut self) {
        self.0.run(&format!("date -s @{}", (clock::wall() - YEAR).as_secs() + 2));
    }
}

#[test]
fn timestamps_follow_the_wall_clock_in_both_directions_and_across_a_takeover() {
    let device = Device::new();
    device.install("com.a", MAIN);
    let assert_exit_is_stamped_now = || {
        device.start("com.a/.Main");
        let before = clock::wall().as_secs();
        manager().force_stop_package("com.a".into()).unwrap();
        let exits = manager().get_historical_process_exit_reasons("com.a".into(), 1).unwrap();
        let stamped = exits[0].timestamp_ms / 1000;
        assert!((before - 1..=clock::wall().as_secs() + 1).contains(&stamped), "{exits:?}");
    };
    let next_year = NextYear::begin(&device);
    assert_exit_is_stamped_now();
    drop(next_year);
    restart_server(&device);
    assert_exit_is_stamped_now();
}

#[test]
fn a_timeout_does_not_run_while_the_server_is_stopped_or_dead() {
    const TIMEOUT: Duration = Duration::from_secs(3);
    let device = Device::new();
    device.install(
        "com.a",
        &format!(r#"{MAIN}<receiver android:name=".R" android:exported="true"/>"#),
    );
    device.start("com.a/.Main");
    let app = device.process("com.a").unwrap().pid;
    let signal = |pid, signal| PidFd::open(pid).unwrap().signal(signal).unwrap();
    device.set_timeout("timeout.broadcast", TIMEOUT);

    for killed in [false, true] {
        let server = device.server_pid();
        let intent = Intent::explicit(ComponentName::new("com.a", "com.a.R"));
        signal(app, Signal::SIGSTOP);
        manager().send_broadcast(intent.with_flags(RECEIVER_FOREGROUND)).unwrap();
        signal(server, Signal::SIGSTOP);
        let overdue = clock::monotonic() + TIMEOUT;
        wait_until_true("the deadline has passed", || clock::monotonic() > overdue);
        if killed {
            device.expect_server_restart();
            kill(server);
        } else {
            signal(server, Signal::SIGCONT);
        }
        // The app answers only once a server runs again, so it has no race to win.
        manager().get_configuration().unwrap();
        signal(app, Signal::SIGCONT);
        wait_for_next_server();
        assert_eq!(device.process("com.a").map(|it| it.pid), Some(app), "killed: {killed}");
    }
}
