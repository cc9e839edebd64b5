//! What the kernel is told and asked: ranks, the freezer, memory pressure and statistics.

mod freezer;
mod pressure;
mod ranks;
mod stats;

use std::fs;

use amsd_e2e::Device;
use amsd_sys::cgroup::Cgroup;

const MAIN: &str = r#"<activity android:name=".Main" android:exported="true"/>"#;

#[track_caller]
fn pid_of(device: &Device, name: &str) -> i32 {
    device.process(name).unwrap_or_else(|| panic!("{name} is not running")).pid
}

/// The cgroup that the kernel says `pid` is in.
fn cgroup_of(pid: i32) -> Cgroup {
    let groups = fs::read_to_string(format!("/proc/{pid}/cgroup")).unwrap();
    Cgroup::root()
        .unwrap()
        .child(groups.lines().find_map(|line| line.strip_prefix("0::/")).unwrap())
}
