//! What is kept across a shutdown, a power cut and damage to a file.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use amsd_e2e::{manifest, quoted, soak_size};
use amsd_host::{amsd_binary, Guest};

const STATE: &str = "/var/lib/amsd";
const LINK: &str = "-a android.intent.action.VIEW -d notes:7";

/// A line of `sh` that installs a package with an activity for [`LINK`].
fn install(package: &str) -> String {
    let activity = r#"<activity android:name=".Main" android:exported="true"><intent-filter>
        <action android:name="android.intent.action.VIEW"/>
        <category android:name="android.intent.category.DEFAULT"/>
        <data android:scheme="notes"/></intent-filter></activity><service android:name=".Sync"/>"#;
    let request = r#"<uses-permission android:name="android.permission.CAMERA"/>"#;
    format!("echo {} | pm install -", quoted(manifest(package, request, activity)))
}

#[track_caller]
fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "expected {part:?} in:\n{text}");
}

#[test]
fn everything_survives_a_stop_and_a_damaged_file_costs_only_itself() {
    let guest = Guest::new();
    guest.start();
    for package in ["com.a", "com.b", "com.c"] {
        guest.sh(&install(package));
    }
    guest.sh("pm grant com.a android.permission.CAMERA && pm disable com.a/.Sync");
    guest.sh(&format!("pm set-preferred-activity --prefer com.b/.Main {LINK}"));
    guest.sh(&format!("echo note > {STATE}/data/com.a/file && settings put system volume 7"));
    // Nobody waits for these to be written, so the shutdown has to.
    guest.sh("am start -W -n com.a/.Main && am start -W -n com.b/.Main && am force-stop com.b");
    let packages = guest.sh("dumpsys package --json");
    guest.stop();

    guest.start();
    assert_eq!(guest.sh("dumpsys package --json"), packages);
    assert_eq!(
        guest.sh(&format!("cat {STATE}/data/com.a/file; settings get system volume")),
        "note\n7\n"
    );
    assert_eq!(guest.sh(&format!("pm resolve-activity --components {LINK}")), "com.b/.Main\n");
    assert_has(&guest.sh("dumpsys activity recents"), "com.a/.Main");
    assert_has(&guest.sh("dumpsys activity exit-info"), "com.b");

    let uids = guest.sh("pm list packages -U");
    let damage =
        format!("cd {STATE}/system; truncate -s 50 packages/com.a.json; echo > recents.json");
    guest.sh("amsd stop");
    guest.assert_no_server_crash();
    guest.sh(&format!("({damage}) && amsd start"));
    assert_eq!(guest.sh("pm list packages -3"), "package:com.b\npackage:com.c\n");
    for report in [guest.sh("logcat -d -s PackageManager"), guest.sh("dumpsys package")] {
        assert_has(&report, "damaged/com.a.json.");
        assert_has(&report, "damaged/recents.json.");
    }
    guest.sh(&install("com.a"));
    assert_eq!(guest.sh("pm list packages -U"), uids);
    assert_eq!(guest.sh(&format!("cat {STATE}/data/com.a/file")), "note\n");
}

/// Installs three packages over and over, with the number `$n` as version and as code, changes a
/// setting, and prints `PACKAGE $n` or `setting $n` for each change that is acknowledged.
fn workload(first: u64) -> String {
    let code = r#"<meta-data android:name="amsd.executable" android:value="code"/>"#;
    let xml =
        manifest("com.p", "", code).replace(" package=", r#" android:versionCode="${n}" package="#);
    format!(
        "set -e; mkdir /tmp/p; cd /tmp/p; echo {} > AndroidManifest.xml; n={first}
         while :; do p=com.p$((n % 3)); echo $n > code
           pm install --package $p --placeholder n=$n . > /dev/null; echo $p $n
           settings put global counter $n; echo setting $n; n=$((n + 1))
         done",
        quoted(xml)
    )
}

#[test]
fn a_power_cut_loses_nothing_that_was_acknowledged() {
    let guest = Guest::new();
    guest.start();
    let mut acknowledged = BTreeMap::new();
    for round in 1..=soak_size(3, 25) {
        let mut shell = guest.command(amsd_binary());
        let mut shell =
            shell.args(["shell", &workload(round * 1000)]).stdout(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(shell.stdout.take().unwrap()).lines().map_while(Result::ok);
        let wanted = 6 + round as usize % 4;
        let mut seen = Vec::from_iter(lines.by_ref().take(wanted));
        assert_eq!(seen.len(), wanted, "the workload ended early");
        // Not a wait for anything: it moves the cut through the change that is under way.
        std::thread::sleep(std::time::Duration::from_millis(round * 37 % 300));
        guest.cut_power();
        seen.extend(lines);
        shell.wait().unwrap();
        for (what, number) in seen.iter().filter_map(|line| line.split_once(' ')) {
            acknowledged.insert(what.to_owned(), number.parse::<u64>().unwrap());
        }

        guest.start();
        assert_has(&guest.sh("dumpsys package --json"), r#""damaged_files":[]"#);
        for (what, number) in &acknowledged {
            let found = match what.as_str() {
                "setting" => guest.sh("settings get global counter"),
                package => {
                    let code = guest.sh(&format!("cat $(pm path {package} | cut -d: -f2)"));
                    let listed =
                        guest.sh(&format!("pm list packages --show-versioncode {package}"));
                    assert_eq!(listed, format!("package:{package} versionCode:{code}"));
                    code
                }
            };
            let found: u64 = found.trim().parse().unwrap();
            assert!(found >= *number, "round {round}: {what} is at {found}, not at {number}");
        }
    }
}
