//! logd and logcat, with real writers and readers.

use amsd_e2e::{manifest, quoted, wait_until, Device};

use crate::{assert_contains, install_code, MAIN};

/// Installs and starts a shell script, and returns its uid once it has run.
fn run_script(device: &Device, package: &str, script: &str) -> u32 {
    let script = format!("#!/bin/sh\n{script}\necho end of {package}\nexec sleep 1000\n");
    install_code(device, package, "executable", script.as_bytes());
    device.sh(&format!("am start -n {package}/.Main"));
    device.wait_for_log("stdio", &format!("end of {package}"));
    device.sh(&format!("am force-stop {package}"));
    device.uid_of(package)
}

#[test]
fn filters_and_counts_choose_the_lines() {
    let device = Device::new();
    let uid = run_script(&device, "test.a", "echo one; printf t; echo wo");
    let lines = |options: &str| device.sh(&format!("logcat -v raw --uid {uid} {options}"));
    assert_eq!(lines("-d"), "one\ntwo\nend of test.a\n");
    assert_eq!(lines("-t 2"), "two\nend of test.a\n");
    assert_eq!(lines("-m 1"), "one\n");
    assert_eq!(lines("-d -e '^t.o$'"), "two\n");
    assert_eq!(lines("-d '*:W'"), "");
    assert_contains(&device.fails("logcat -d -v fancy"), "\"fancy\" is not a format");
    device.clear_log();
    assert_eq!(lines("-d"), "");
}

#[test]
fn an_app_cannot_forge_a_line_or_drive_the_terminal() {
    let device = Device::new();
    let uid = run_script(
        &device,
        "test.a",
        r"printf 'x\r01-01 00:00:00.000     1     1 E init: \033[2J\n'",
    );
    let text = device.sh("logcat -d -v uid -s stdio");
    assert!(
        text.lines().all(|line| line.split_whitespace().nth(2) == Some(&uid.to_string())),
        "{text}"
    );
    assert_contains(&text, r"x\r01-01 00:00:00.000     1     1 E init: \u{1b}[2J");
}

#[test]
fn a_uid_keeps_its_share_and_a_flood_costs_nobody_else_a_line() {
    let device = Device::new();
    device.install("test.quiet", MAIN);
    device.start("test.quiet/.Main");
    let quiet = format!("logcat -d --uid {} -m 2", device.uid_of("test.quiet"));
    let before = device.sh(&quiet);
    assert_contains(&before, "onCreate");

    device.tune("timeout.attach", "90s");
    // Each line counts for about 4,200 bytes.
    let fitting = device.config().limit_log_bytes / 4200;
    for (package, count, dropped) in [
        ("test.below", fitting, false),
        ("test.above", fitting + 2, true),
        ("test.flood", 300, true),
    ] {
        let uid = run_script(
            &device,
            package,
            &format!("yes $(printf %4000s | tr ' ' x) | head -n {count}"),
        );
        let text = device.sh(&format!("logcat -d --uid {uid}"));
        assert_eq!(text.contains("were dropped: limit.log_bytes"), dropped, "{package}");
        assert!(text.len() < device.config().limit_log_bytes);
    }
    assert_eq!(device.sh(&quiet), before);
}

#[test]
fn an_app_reads_and_clears_only_its_own_lines() {
    let device = Device::new();
    let [a, b] = ["test.a", "test.b"].map(|package| run_script(&device, package, ""));
    assert_eq!(device.run_as(a, "logcat -d -v raw").succeeded(), "end of test.a\n");
    device.run_as(b, "logcat -c").succeeded();
    assert_eq!(device.log("stdio"), ["end of test.a"]);
}

#[test]
fn readers_are_limited_and_one_that_never_reads_blocks_nobody() {
    let device = Device::new();
    let uid = run_script(&device, "test.a", "");
    let socket = format!("{}/log/read", device.config().run_dir);
    let connect = || std::os::unix::net::UnixStream::connect(&socket).unwrap();
    let as_app = |count: usize| {
        nix::unistd::seteuid(uid.into()).unwrap();
        let streams: Vec<_> = (0..count).map(|_| connect()).collect();
        nix::unistd::seteuid(0.into()).unwrap();
        streams
    };
    let _below = as_app(device.config().limit_log_readers - 1);
    device.run_as(uid, "logcat -d").succeeded();
    let _last = wait_until("a place is taken", || {
        let stream = as_app(1);
        device.run_as(uid, "logcat -d").stderr.contains("limit.log_readers").then_some(stream)
    });

    let mut stalled = connect();
    std::io::Write::write_all(&mut stalled, b"r").unwrap();
    run_script(&device, "test.b", "yes $(printf %4000s | tr ' ' x) | head -n 200");
}

#[test]
fn read_logs_lets_an_app_read_every_line_but_not_clear_them() {
    let device = Device::new();
    run_script(&device, "test.a", "");
    let asks = r#"<uses-permission android:name="android.permission.READ_LOGS"/>"#;
    device.install_manifest(&manifest("test.reader", asks, ""));
    let uid = device.uid_of("test.reader");
    let seen = |uid| device.run_as(uid, "logcat -d -v raw -s stdio").succeeded();
    let change = |verb| device.sh(&format!("pm {verb} test.reader android.permission.READ_LOGS"));
    assert_eq!(seen(uid), "");
    change("grant");
    device.run_as(uid, "logcat -c").succeeded();
    assert_eq!(seen(uid), "end of test.a\n");
    change("revoke");
    assert_eq!(seen(uid), "");
    change("grant");
    device.uninstall("test.reader");
    assert_eq!(seen(uid), "");

    let folder = device.package_folder(&manifest("test.system", asks, ""), None);
    device.sh(&format!("pm install --system {}", quoted(folder.display())));
    assert_eq!(seen(device.uid_of("test.system")), "end of test.a\n");
}

#[test]
fn a_uid_keeps_nothing_of_a_package_that_is_gone() {
    let device = Device::new();
    let uid = run_script(&device, "test.a", "");
    let has_cpu_time = || device.sh("dumpsys batterystats --json").contains(&format!(":{uid},"));
    let own_lines = || device.run_as(uid, "logcat -d -v raw").succeeded();
    assert!(has_cpu_time());
    assert_eq!(own_lines(), "end of test.a\n");
    device.uninstall("test.a");
    assert!(!has_cpu_time());
    assert_eq!(own_lines(), "");
    assert_eq!(device.log("stdio"), ["end of test.a"]);
}
