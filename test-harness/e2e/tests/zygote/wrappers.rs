//! `am start --invoke-with` and `-D`.

use std::fs;

use amsd_e2e::{skip, wait_until_true, Device};
use amsd_sys::procfs::Stat;

use crate::{assert_contains, MAIN};

#[test]
fn a_wrapper_runs_as_the_app_and_may_fork_it() {
    let device = Device::new();
    device.install_app("hello");
    device.install("test.builtin", MAIN);
    let wrapper = r#"sh -c 'echo wrapped as $(id -u); "$0" "$@"; sleep 1000'"#;
    for package in ["com.example.hello", "test.builtin"] {
        let report = device.sh(&format!(
            "am start -W --invoke-with {} -n {package}/.Main",
            amsd_e2e::quoted(wrapper)
        ));
        assert_contains(&report, "Status: ok");
        let process = device.process(package).unwrap();
        device.wait_for_log("stdio", &format!("wrapped as {}", process.uid));
        let parent = Stat::read(&format!("/proc/{}", process.pid)).unwrap().parent;
        assert_ne!(parent, device.daemon_pid("zygote"));

        device.sh(&format!("am force-stop {package}"));
        let is_gone = |pid: &i32| Stat::read(&format!("/proc/{pid}")).is_err();
        wait_until_true("both have ended", || [process.pid, parent].iter().all(is_gone));
    }
}

#[test]
fn a_missing_wrapper_is_named() {
    let device = Device::new();
    device.install("test.a", MAIN);
    assert_contains(
        &device.fails("am start -W --invoke-with stracee -n test.a/.Main"),
        "\"stracee\" was not found",
    );
}

#[test]
fn an_app_waits_for_a_debugger_with_its_library_loaded() {
    let device = Device::new();
    device.install_app("hello");
    device.sh("am start -D -n com.example.hello/.Main");
    let line = device.wait_for_log("Zygote", "is waiting for a debugger");
    let pid = line.rsplit(' ').next().unwrap();
    assert_contains(&fs::read_to_string(format!("/proc/{pid}/maps")).unwrap(), "libhello.so");
    assert_eq!(device.log("Hello"), [""; 0]);

    if device.run("strace -V").status != 0 {
        skip!("there is no strace to play the debugger; the wait itself was checked");
    }
    let _debugger = device.spawn(&format!("strace -o /dev/null -p {pid}"));
    device.wait_for_idle();
    assert_eq!((device.top().name(), &*device.top().state), ("Main", "RESUMED"));
}
