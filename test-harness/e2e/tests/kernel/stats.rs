//! The statistics services show what really happened.

use amsd_e2e::puppet::{Action, Puppet};
use amsd_e2e::{wait_until_true, Device};
use serde_json::Value;

use crate::{cgroup_of, pid_of, MAIN};

/// The only entry of `list` in a service's dump of test.a.
#[track_caller]
fn entry(device: &Device, service: &str, list: &str) -> Value {
    let dump: Value =
        serde_json::from_str(&device.sh(&format!("dumpsys {service} test.a --json"))).unwrap();
    assert_eq!(dump[list].as_array().map(Vec::len), Some(1), "{dump}");
    dump[list][0].clone()
}

#[track_caller]
fn number(value: &Value) -> u64 {
    value.as_u64().unwrap_or_else(|| panic!("{value} is not a number"))
}

#[test]
fn meminfo_sees_an_allocation() {
    let device = Device::new();
    let app = Puppet::install(&device, "test.a", MAIN);
    device.start("test.a/.Main");
    let pss = || number(&entry(&device, "meminfo", "processes")["pss_kb"]);
    let before = pss();
    app.process().run(Action::Allocate(20));
    assert!((19_000..24_000).contains(&(pss() - before)), "{before} to {}", pss());

    let pid = pid_of(&device, "test.a");
    assert!(device.sh("dumpsys meminfo").contains(&format!("K: test.a (pid {pid})")));
    assert!(device
        .sh(&format!("dumpsys meminfo {pid}"))
        .contains(&format!("** MEMINFO in pid {pid} [test.a] **")));
    assert!(device.fails("dumpsys meminfo test.gone").contains("No process found for: test.gone"));
}

#[test]
fn cpu_time_is_seen_and_stays_booked_after_a_kill() {
    let device = Device::new();
    let app = Puppet::install(&device, "test.a", MAIN);
    device.start("test.a/.Main");
    let (pid, cgroup) = (pid_of(&device, "test.a"), cgroup_of(pid_of(&device, "test.a")));
    let used = || cgroup.cpu_time().map(|time| time.user_us + time.system_us).unwrap();
    device.sh("dumpsys cpuinfo");
    let before = used();
    app.process().run(Action::Spin);
    wait_until_true("it has used half a second", || used() > before + 500_000);

    let cpu = entry(&device, "cpuinfo", "processes");
    let shown = number(&cpu["user_ms"]) + number(&cpu["kernel_ms"]);
    assert!((450..(used() - before) / 1000 + 50).contains(&shown), "{cpu}");
    assert!(device.sh("dumpsys cpuinfo").contains(&format!("% {pid}/test.a: ")));

    let in_life = used();
    device.sh("am force-stop test.a");
    wait_until_true("its cgroup is gone", || !cgroup.path().exists());
    let booked = entry(&device, "batterystats", "uids");
    assert_eq!(number(&booked["uid"]), u64::from(device.uid_of("test.a")));
    assert!(number(&booked["user_us"]) + number(&booked["system_us"]) >= in_life, "{booked}");
    assert!(device.sh("dumpsys batterystats").contains("Apk test.a"));
}

#[test]
fn launches_and_times_are_counted_while_they_apply() {
    let device = Device::new();
    device.install("test.a", MAIN);
    for _ in 0..2 {
        device.start("test.a/.Main");
        device.key("HOME");
    }
    let read =
        || (entry(&device, "usagestats", "packages"), entry(&device, "procstats", "processes"));
    let ((usage, process), (later_usage, later_process)) = (read(), read());
    assert_eq!((number(&usage["launches"]), number(&process["starts"])), (2, 1));
    assert!(number(&usage["foreground_ms"]) > 0);
    assert_eq!(later_usage, usage);
    let time = |process: &Value, state| number(&process["states_ms"][state]);
    assert_eq!(time(&later_process, "TOP"), time(&process, "TOP"));
    assert!(time(&later_process, "LAST_ACTIVITY") > time(&process, "LAST_ACTIVITY"));
    assert!(device.sh("dumpsys usagestats test.a").contains("appLaunchCount=2"));
    assert!(device.sh("dumpsys procstats test.a").contains("TOP: "));
}

#[test]
fn an_app_may_not_read_them() {
    let device = Device::new();
    device.install("test.a", MAIN);
    for service in ["meminfo", "cpuinfo", "procstats", "usagestats", "batterystats"] {
        let message =
            device.run_as(device.uid_of("test.a"), &format!("dumpsys {service}")).failed();
        assert!(message.to_lowercase().contains("permission"), "{message}");
    }
}
