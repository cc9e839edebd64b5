//! The deaths and stalls of the zygote, of its reaper and of servicemanager.

use amsd_e2e::puppet::{Action, Puppet};
use amsd_e2e::{wait_until, wait_until_true, Device};
use amsd_sys::cgroup::Cgroup;
use amsd_sys::procfs::{self, Stat};

use crate::{assert_contains, MAIN};

fn wait_for_successor(device: &Device, daemon: &str, old: i32) {
    wait_until_true(&format!("there is a new {daemon}"), || device.daemon_pid(daemon) != old);
}

fn last_exit(device: &Device, package: &str) -> String {
    wait_until("the exit is recorded", || {
        let text = device.sh(&format!("dumpsys activity exit-info {package}"));
        text.contains("reason=").then_some(text)
    })
}

#[test]
fn apps_and_their_exit_reports_outlive_the_zygote() {
    let device = Device::new();
    let app = Puppet::install(&device, "test.a", MAIN);
    device.install("test.b", MAIN);
    device.start("test.a/.Main");
    let (pid, zygote) = (device.process("test.a").unwrap().pid, device.daemon_pid("zygote"));

    // The start is asked for while there may be no zygote.
    device.sh(&format!("kill -9 {zygote}; am start -W -n test.b/.Main"));
    wait_for_successor(&device, "zygote", zygote);
    assert_eq!(device.process("test.a").unwrap().pid, pid);
    app.process().run(Action::Exit(42));
    assert_contains(&last_exit(&device, "test.a"), "exited with status 42");
}

#[test]
fn a_request_that_a_dying_zygote_never_read_is_served() {
    let device = Device::new();
    device.install("test.a", MAIN);
    let zygote = device.daemon_pid("zygote");
    device.sh(&format!(
        "kill -STOP {zygote}; am start -n test.a/.Main; kill -9 {zygote}; am wait-for-idle"
    ));
    assert_eq!((device.top().name(), &*device.top().state), ("Main", "RESUMED"));
    assert_eq!(device.lifecycle().iter().filter(|it| *it == "Main.onCreate").count(), 1);
}

#[test]
fn an_exit_while_the_server_is_dead_is_reported_to_the_next() {
    let device = Device::new();
    device.install("test.a", MAIN);
    device.start("test.a/.Main");
    device.key("HOME");
    let (pid, server) = (device.process("test.a").unwrap().pid, device.server_pid());
    device.expect_server_restart();
    device.sh(&format!("kill -STOP {server}; kill -USR1 {pid}"));
    wait_until_true("the app is reaped", || Stat::read(&format!("/proc/{pid}")).is_err());
    device.sh(&format!("kill -9 {server}"));
    wait_for_successor(&device, "server", server);
    wait_until_true("the server answers", || device.run("am wait-for-idle").status == 0);
    assert_contains(&last_exit(&device, "test.a"), "signal 10");
}

#[test]
fn apps_outlive_the_reaper_too_and_are_still_ranked_and_killed() {
    let device = Device::new();
    let app = Puppet::install(&device, "test.a", MAIN);
    device.install("test.b", MAIN);
    device.start("test.a/.Main");
    device.start("test.b/.Main");
    let zygote = device.daemon_pid("zygote");
    let cgroups = Cgroup::for_apps(device.config().run_dir.as_ref()).unwrap();
    let spares_cgroup = cgroups.of_process(spare_pid(&device));
    wait_until_true("the spare has its cgroup", || !spares_cgroup.pids().is_empty());
    device.sh(&format!("kill -9 {}", reaper_pid(&device)));
    wait_for_successor(&device, "zygote", zygote);
    wait_until_true("the old spare's cgroup is gone", || !spares_cgroup.path().exists());

    let pid = device.process("test.b").unwrap().pid;
    device.sh("am start -S -W -n test.b/.Main");
    wait_until_true("the old process is gone", || Stat::read(&format!("/proc/{pid}")).is_err());
    app.process().run(Action::Exit(42));
    assert_contains(&last_exit(&device, "test.a"), "no exit status came");
}

fn reaper_pid(device: &Device) -> i32 {
    Stat::read(&format!("/proc/{}", device.daemon_pid("zygote"))).unwrap().parent
}

/// The zygote's child that waits to become an app.
fn spare_pid(device: &Device) -> i32 {
    let zygote = device.daemon_pid("zygote");
    let is_spare = |pid: &i32| {
        Stat::read(&format!("/proc/{pid}")).is_ok_and(|it| it.parent == zygote && it.name == "usap")
    };
    wait_until("there is a spare", || procfs::numbered("/proc").into_iter().find(is_spare))
}

#[test]
fn a_stalled_spare_zygote_or_reaper_is_replaced_and_the_start_goes_on() {
    let device = Device::new();
    device.install("test.a", MAIN);
    // This brings the wait for a daemon down to its least.
    device.tune("timeout.attach", "4s");
    let start = || assert_contains(&device.sh("am start -S -W -n test.a/.Main"), "Status: ok");
    let named =
        |what: &str, pid: i32| device.wait_for_log("Zygote", &format!("{what}, pid {pid}, has"));

    let spare = spare_pid(&device);
    device.sh(&format!("kill -STOP {spare}"));
    assert_contains(&named("spare process", spare), "stopped");
    start();

    // With the reaper stopped too, killing the zygote brings no other.
    let (zygote, reaper) = (device.daemon_pid("zygote"), reaper_pid(&device));
    device.sh(&format!("kill -STOP {zygote} {reaper}"));
    start();
    assert_contains(&named("The zygote", zygote), "not answered");
    assert_contains(&named("reaper", reaper), "not answered");

    // A new server gets its channel from the reaper.
    let reaper = reaper_pid(&device);
    device.expect_server_restart();
    device.sh(&format!("kill -STOP {reaper}; kill -9 {}", device.server_pid()));
    assert_contains(&named("reaper", reaper), "not answered");
    start();
}

#[test]
fn the_services_are_registered_with_a_new_servicemanager() {
    let device = Device::new();
    device.install("test.a", MAIN);
    let (services, hub) = (device.sh("dumpsys -l"), device.daemon_pid("hub"));
    assert_contains(&services, "activity");
    device.sh(&format!("kill -9 {hub}"));
    wait_for_successor(&device, "hub", hub);
    wait_until_true("all are back", || device.run("dumpsys -l").stdout == services);
    assert_contains(&device.start("test.a/.Main"), "Status: ok");
}

#[test]
fn a_servicemanager_that_has_stalled_is_replaced() {
    let device = Device::new();
    let hub = device.daemon_pid("hub");
    device.sh(&format!("kill -STOP {hub}"));
    wait_until_true("am works again", || device.run("am wait-for-idle").status == 0);
    assert_ne!(device.daemon_pid("hub"), hub);
    device.wait_for_log("ActivityManager", "servicemanager has not answered");
    wait_until_true("all are back", || device.run("dumpsys -l").stdout.contains("batterystats"));
}

#[test]
fn a_second_boot_is_refused_and_harms_nothing() {
    let device = Device::new();
    let before = device.processes();
    for (command, message) in [
        ("amsd init", "already running"),
        ("amsd prepare", "already running"),
        ("amsd prepare --undo", "already running"),
        ("amsd zygote", "another zygote is running"),
        ("amsd server", "is live already"),
    ] {
        assert_contains(&device.fails(command), message);
    }
    assert_eq!(device.processes(), before);
}
