//! Ranks and kills reach the kernel.

use std::fs;
use std::time::Duration;

use amsd_e2e::puppet::{Action, Puppet};
use amsd_e2e::{wait_until, wait_until_true, Device};

use crate::{cgroup_of, pid_of, MAIN};

/// Its oom_score_adj and CPU weight.
fn kernel_rank(pid: i32) -> (i32, u32) {
    let adj = fs::read_to_string(format!("/proc/{pid}/oom_score_adj")).unwrap();
    (adj.trim().parse().unwrap(), cgroup_of(pid).get("cpu.weight").unwrap().trim().parse().unwrap())
}

#[test]
fn the_kernel_follows_an_app_from_the_top_to_cached_and_back() {
    let device = Device::new();
    let dialog = r#"<activity android:name=".Main" android:exported="true" android:theme="@android:style/Theme.Translucent"/>"#;
    for (package, components) in
        [("test.a", MAIN), ("test.dialog", dialog), ("test.b", MAIN), ("test.c", MAIN)]
    {
        device.install(package, components);
    }
    device.start("test.a/.Main");
    let pid = pid_of(&device, "test.a");
    assert_eq!(kernel_rank(pid), (0, 100));

    device.sh(&format!(
        "am start -W --from {} -n test.dialog/.Main && am wait-for-idle",
        device.top().id
    ));
    assert_eq!(kernel_rank(pid), (100, 50));
    device.key("BACK");
    device.start("test.b/.Main");
    assert_eq!(kernel_rank(pid), (700, 5));
    device.start("test.c/.Main");
    assert!(matches!(kernel_rank(pid), (900..=999, 5)), "{:?}", kernel_rank(pid));
    for process in device.processes().iter().filter(|process| process.name != "system") {
        assert_eq!(kernel_rank(process.pid).0, process.adj, "{}", process.name);
    }
    device.start("test.a/.Main");
    assert_eq!(kernel_rank(pid), (0, 100));
}

#[test]
fn a_new_server_ranks_and_kills_the_old_ones_apps() {
    let device = Device::new();
    device.install("test.a", MAIN);
    device.start("test.a/.Main");
    device.key("HOME");
    let (pid, server) = (pid_of(&device, "test.a"), device.server_pid());
    let cgroup = cgroup_of(pid);
    assert_eq!(kernel_rank(pid), (700, 5));
    device.expect_server_restart();
    device.sh(&format!("kill -9 {server}"));
    wait_until_true("a new server starts it", || {
        device.run("am start -W -n test.a/.Main").status == 0
    });
    assert_eq!(kernel_rank(pid), (0, 100));
    device.sh("am force-stop test.a");
    wait_until_true("its cgroup is gone", || !cgroup.path().exists());
}

#[test]
fn an_anr_report_says_what_the_threads_were_doing() {
    let device = Device::new();
    // The app has to get as far as its hang within this time.
    device.set_timeout("timeout.input", Duration::from_secs(3));
    device.tune("timeout.unwind", "10s");
    for (package, action, state) in
        [("test.hang", Action::Hang, "sleeping"), ("test.spin", Action::Spin, "running")]
    {
        let app = Puppet::install(&device, package, MAIN);
        device.start(&format!("{package}/.Main"));
        let pid = pid_of(&device, package);
        device.clear_log();
        app.on("Main", "onKeyDown", [action]);
        device.sh("input keyevent BACK");
        let line = device.wait_for_log("ActivityManager", "The report is in ");
        let main = format!("\"main\" sysTid={pid} {state}");
        let report = wait_until("the report is written", || {
            fs::read_to_string(line.rsplit(' ').next()?).ok().filter(|text| !text.is_empty())
        });
        assert!(
            report.starts_with(&format!("ANR in {package}\n")) && report.contains(&main),
            "{report}"
        );
        assert!(device.sh("dumpsys activity lastanr").contains(&main));
        app.wait_for_death(pid);
        if cfg!(not(soong)) {
            let stack = report.split_once("backtrace of \"main\"").expect(&report).1;
            assert!(stack.split("\n\n").next().unwrap().contains("puppet::"), "{report}");
            wait_until_true("the dump has the user stacks", || {
                device.sh("dumpsys activity lastanr").contains("backtrace of \"main\"")
            });
        }
    }
}
