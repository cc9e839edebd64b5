//! Real memory pressure.

use std::fs;

use amsd_e2e::puppet::{Action, Puppet};
use amsd_e2e::Device;
use amsd_sys::procfs;

use crate::{pid_of, MAIN};

const CACHED: [&str; 3] = ["test.oldest", "test.middle", "test.newest"];

fn megabytes(field: &str) -> usize {
    procfs::kilobytes(&fs::read_to_string("/proc/meminfo").unwrap(), field).unwrap() as usize / 1024
}

fn kernel_kills() -> u64 {
    let counters = fs::read_to_string("/proc/vmstat").unwrap();
    counters.lines().find_map(|line| line.strip_prefix("oom_kill ")?.parse().ok()).unwrap()
}

/// Three background apps hold a fifth of the available memory each. Then the top app takes three
/// fifths, as fast as it can.
#[test]
fn cached_apps_go_first_and_the_top_app_lives() {
    if megabytes("MemTotal") > 2048 || megabytes("SwapTotal") > 0 {
        amsd_e2e::skip!("this fills the machine's memory, which only a small guest should suffer");
    }
    let device = Device::new();
    device.tune("process.freeze_delay", "100ms");
    let [cached @ .., top] = [CACHED[0], CACHED[1], CACHED[2], "test.top"]
        .map(|package| Puppet::install(&device, package, MAIN));
    let (fifth, kills) = (megabytes("MemAvailable") / 5, kernel_kills());
    let mut pids = Vec::new();
    for (package, app) in CACHED.iter().zip(&cached) {
        device.start(&format!("{package}/.Main"));
        app.process().run(Action::Allocate(fifth));
        pids.push(pid_of(&device, package));
    }
    device.start("test.top/.Main");
    let top_pid = pid_of(&device, "test.top");
    device.clear_log();

    top.process().run(Action::Allocate(3 * fifth));
    cached[0].wait_for_death(pids[0]);
    // The test can hear of the death before the server does.
    device.wait_for_log("ActivityManager", "has died");
    let deaths: Vec<_> = device
        .log("ActivityManager")
        .into_iter()
        .filter(|line| line.contains("has died"))
        .collect();
    assert!((1..=2).contains(&deaths.len()), "{deaths:#?}");
    for (death, package) in deaths.iter().zip(CACHED) {
        assert!(death.contains(package) && death.contains("memory was"), "{deaths:#?}");
    }
    assert_eq!((pid_of(&device, "test.top"), kernel_kills()), (top_pid, kills));
    top.wait_for("Main", "onTrimMemory");
}
