//! Ranks as they pass between real processes, and the limits on cached ones.

use amsd_app::{bind_flags, trim, ExitSubreason};
use amsd_e2e::puppet::{Action, Puppet, META_DATA};
use amsd_e2e::{manifest, wait_until_true, Device};

use crate::{exit_of, install, ping};

/// The adj that the server says a process has, checked against the kernel's.
#[track_caller]
fn adj(device: &Device, name: &str) -> i32 {
    device.wait_for_idle();
    let process = device.process(name).unwrap_or_else(|| panic!("{name} is not running"));
    let kernel = std::fs::read_to_string(format!("/proc/{}/oom_score_adj", process.pid)).unwrap();
    assert_eq!(kernel.trim(), process.adj.to_string(), "{name}");
    process.adj
}

#[test]
fn rank_passes_along_a_binding_and_a_provider_and_a_cycle_does_not_keep_it() {
    let device = Device::new();
    device.tune("process.provider_time", "0ms");
    let [a, b, c] = ["com.a", "com.b", "com.c"].map(|package| install(&device, package));
    device.start("com.a/.A");
    a.process().run(Action::Bind("b".into(), b.intent("S"), bind_flags::AUTO_CREATE));
    a.wait_for("b", "onServiceConnected");
    b.process().run(Action::Acquire("c".into(), "com.c".into(), false));
    c.process().run(Action::Bind("b".into(), b.intent("S"), bind_flags::AUTO_CREATE));
    assert_eq!(["com.a", "com.b", "com.c"].map(|name| adj(&device, name)), [0, 100, 100]);
    let why = device.sh("am explain com.c");
    assert!(
        why.contains("holds one of its content providers")
            && why.contains("it has the top activity"),
        "{why}"
    );

    a.process().run(Action::Drop("b".into()));
    assert!(adj(&device, "com.b") >= 900 && adj(&device, "com.c") >= 900);
}

#[test]
fn the_least_recently_used_empty_process_goes_when_there_is_one_too_many() {
    let device = Device::new();
    device.tune("process.max_cached", 4);
    let apps = ["com.a", "com.b", "com.c"].map(|package| install(&device, package));
    for package in ["com.a", "com.b", "com.a"] {
        ping(&device, package);
    }
    let oldest = apps[1].process().pid;
    ping(&device, "com.c");
    apps[1].wait_for_death(oldest);
    assert_eq!(exit_of("com.b", oldest).subreason, ExitSubreason::TooManyEmpty);
    assert_eq!(["com.c", "com.a"].map(|name| adj(&device, name)), [905, 915]);
}

#[test]
fn an_app_that_leaves_the_screen_is_told_to_trim_and_then_again_when_it_is_cached() {
    let device = Device::new();
    let [a, ..] = ["com.a", "com.b", "com.c"].map(|package| install(&device, package));
    for package in ["com.a", "com.b", "com.c"] {
        device.start(&format!("{package}/.A"));
    }
    let levels = [(); 2].map(|()| a.wait_for("A", "onTrimMemory").args.get_int("level"));
    assert_eq!(levels, [Some(trim::UI_HIDDEN), Some(trim::BACKGROUND)]);
}

#[test]
fn a_frozen_provider_is_thawed_before_its_client_can_call_it() {
    let device = Device::new();
    device.tune("process.freeze_delay", "50ms");
    let [a, b] = ["com.a", "com.b"].map(|package| install(&device, package));
    ping(&device, "com.b");
    let pid = b.process().pid;
    device.start("com.a/.A");
    wait_until_true("com.b is frozen", || device.process("com.b").is_some_and(|it| it.frozen));
    a.process().run(Action::Insert("content://com.b/t".into(), Vec::new()));
    assert_eq!(b.wait_for("P", "insert").pid, pid);
}

#[test]
fn a_persistent_app_starts_by_itself_and_comes_back() {
    let device = Device::new();
    let app = Puppet::new("com.kept");
    let xml = manifest("com.kept", "", META_DATA)
        .replace("<application", r#"<application android:persistent="true""#);
    device.sh(&format!(
        "pm install --system {}",
        device.package_folder(&xml, Some("puppet")).display()
    ));
    let first = app.wait_for("Application", "onCreate").pid;
    assert_eq!(adj(&device, "com.kept"), -800);
    assert!(device.fails("am force-stop com.kept").contains("persistent"));
    device.sh(&format!("kill -9 {first}"));
    assert_ne!(app.wait_for("Application", "onCreate").pid, first);
}
