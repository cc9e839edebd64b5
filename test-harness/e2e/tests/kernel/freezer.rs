//! A cached app is frozen, and thawed for whatever is delivered.

use amsd_e2e::puppet::{Action, Puppet};
use amsd_e2e::{wait_until_true, Device};
use amsd_model::IntentFilter;

use crate::{cgroup_of, pid_of, MAIN};

const RECEIVER: &str = r#"<receiver android:name=".Receiver" android:exported="true"/>"#;

fn is_frozen(pid: i32) -> bool {
    cgroup_of(pid).get("cgroup.events").unwrap().contains("frozen 1")
}

/// Starts a puppet that does `action`, and leaves it cached and frozen.
fn frozen_app(device: &Device, action: Option<Action>) -> (Puppet, i32) {
    device.tune("process.freeze_delay", "300ms");
    device.tune("process.previous_time", "1ms");
    let app = Puppet::install(device, "test.a", &format!("{MAIN}{RECEIVER}"));
    device.start("test.a/.Main");
    let pid = pid_of(device, "test.a");
    app.on("Main", "onTrimMemory", action);
    device.key("HOME");
    wait_until_true("the app is frozen", || is_frozen(pid));
    assert!(device.process("test.a").unwrap().frozen);
    (app, pid)
}

#[test]
fn a_frozen_app_uses_no_cpu() {
    let device = Device::new();
    let (_app, pid) = frozen_app(&device, Some(Action::Spin));
    let used = || cgroup_of(pid).cpu_time().unwrap();
    let before = used();
    device.install("test.b", MAIN);
    device.start("test.b/.Main");
    assert_eq!(used(), before);

    // It was not idle by itself.
    device.sh("am start -n test.a/.Main");
    wait_until_true("it spins again", || used().user_us > before.user_us + 100_000);
}

#[test]
fn a_frozen_app_gets_its_broadcast_and_is_frozen_again() {
    let device = Device::new();
    let (app, pid) = frozen_app(&device, None);
    device.sh("am broadcast -n test.a/.Receiver");
    assert_eq!(app.wait_for("Receiver", "onReceive").pid, pid);
    wait_until_true("it is frozen again", || is_frozen(pid));
    device.start("test.a/.Main");
    assert_eq!((pid_of(&device, "test.a"), is_frozen(pid)), (pid, false));
}

#[test]
fn a_call_to_a_frozen_app_fails_at_once_and_ends_it() {
    let device = Device::new();
    let (app, pid) = frozen_app(&device, None);
    let action = Action::RegisterReceiver("r".into(), IntentFilter::default(), None, 0);
    assert!(app.process().try_run(action).unwrap_err().message.contains("frozen"));
    device.sh("am start -n test.a/.Main");
    app.wait_for_death(pid);
    assert!(device.sh("dumpsys activity exit-info test.a").contains("FREEZER BINDER TRANSACTION"));
}
