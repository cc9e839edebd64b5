//! `am monkey`.

use amsd_app::{ActivityManager, Intent};
use amsd_e2e::{soak_size, Device};

use crate::line_of;

#[test]
fn the_system_survives_a_soak() {
    let device = Device::new();
    // The default, which the runner stretches. The soak should meet frozen apps.
    device.tune("process.freeze_delay", "10s");
    let count = soak_size(300, 100_000);
    let report = device.sh(&format!("am monkey --seed 1 --count {count}"));
    println!("{report}");
    line_of(&report, &format!("Events injected: {count}"));
    // An operation that is nearly always refused would test little.
    let tallies = report.lines().filter_map(|line| line.strip_suffix(" refused)"));
    let number = |text: Option<&str>| text.unwrap().parse::<u64>().unwrap();
    let mut kinds = 0;
    for tally in tallies {
        let (tried, refused) = (tally.split_whitespace().next(), tally.rsplit('(').next());
        assert!(number(refused) <= 10 + number(tried) * 3 / 4, "{report}");
        kinds += 1;
    }
    assert!(kinds > 15, "{report}");
    assert!(!device.packages().iter().any(|package| package.starts_with("amsd.monkey")));
}

#[test]
fn a_seed_repeats_its_operations() {
    let device = Device::new();
    let operations = |seed| device.sh(&format!("am monkey -v --count 12 -s {seed} | grep '^#'"));
    let first = operations(2);
    assert_eq!(first.lines().count(), 12);
    assert_eq!(operations(2), first);
    assert_ne!(operations(3), first);
}

#[test]
fn a_crash_of_the_server_is_noticed() {
    let device = Device::new();
    device.expect_server_restart();
    let monkey = device.spawn("am monkey -v --seed 4 --count 1000 2>&1");
    monkey.wait_for_line("#3 ");
    device.sh(&format!("kill -9 {}", device.server_pid()));
    monkey.wait_for_line("** Monkey aborted");
    assert_ne!(monkey.finish().0, 0);
    let manager = ActivityManager::connect().unwrap();
    manager.remove_sticky_broadcast(Intent::new("amsd.monkey.PING")).unwrap();
}

/// Otherwise their caches take a megabyte more over a full soak, too slowly for a short one to see.
#[test]
fn the_servers_threads_keep_only_small_blocks() {
    let device = Device::new();
    let environment = device.sh(&format!("cat /proc/{}/environ", device.server_pid()));
    assert!(environment.contains("glibc.malloc.tcache_max=256"), "{environment}");
}
