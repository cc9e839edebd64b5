//! A server that is stuck, and state that no server can use.

use std::fs;
use std::path::Path;
use std::time::Duration;

use amsd_e2e::{wait_until_true, Device};

use crate::{acknowledged, install, manager, wait_for_next_server};

fn hang(device: &Device) {
    device.expect_server_exit("ABRT");
    assert_eq!(acknowledged(manager().hang()), None);
    wait_for_next_server();
}

fn recovery_file(device: &Device, name: &str) -> std::path::PathBuf {
    Path::new(&device.config().run_dir).join("recovery").join(name)
}

#[test]
fn a_stuck_server_is_reported_and_replaced() {
    let device = Device::new();
    let a = install(&device, "com.a");
    device.start("com.a/.A");
    let pid = a.process().pid;
    device.set_timeout("timeout.watchdog", Duration::from_secs(3));

    device.expect_server_exit("ABRT");
    assert!(device.sh("am hang").starts_with("Hanging the system..."));
    wait_for_next_server();
    assert!(device
        .wait_for_log("ActivityManager", "Watchdog: the server is stuck")
        .contains("for hang"));
    let report = fs::read_to_string(recovery_file(&device, "last-crash.txt")).unwrap();
    assert!(report.contains("\"watchdog\" tid="), "{report}");
    assert_eq!((device.process("com.a").unwrap().pid, device.top().state), (pid, "RESUMED".into()));
    fs::remove_file(recovery_file(&device, "crashes")).unwrap();
}

fn assert_booted_afresh(device: &Device, app: i32, cause: &str) {
    assert!(device.wait_for_log("ActivityManager", "is set aside").contains(cause));
    assert!(recovery_file(device, "state.bad").exists());
    wait_until_true("the old app is gone", || !Path::new(&format!("/proc/{app}")).exists());
    assert_eq!(device.tasks(), []);
    assert!(device.start("com.a/.A").contains("LaunchState: COLD"));
}

#[test]
fn state_with_which_servers_keep_crashing_is_set_aside() {
    let device = Device::new();
    let a = install(&device, "com.a");
    device.start("com.a/.A");
    let pid = a.process().pid;
    device.set_timeout("timeout.watchdog", Duration::from_secs(3));

    for _ in 0..2 {
        hang(&device);
        assert_eq!(device.process("com.a").unwrap().pid, pid);
    }
    hang(&device);
    assert_booted_afresh(&device, pid, "3 servers have crashed with it");
}

#[test]
fn damaged_state_is_set_aside() {
    let device = Device::new();
    let a = install(&device, "com.a");
    device.start("com.a/.A");
    let pid = a.process().pid;
    device.restart_server_after("KILL", |state| {
        let state = fs::OpenOptions::new().write(true).open(state).unwrap();
        std::os::unix::fs::FileExt::write_all_at(&state, &[0xff; 64], 44).unwrap();
    });
    wait_for_next_server();
    assert_booted_afresh(&device, pid, "its snapshot is damaged");
}
