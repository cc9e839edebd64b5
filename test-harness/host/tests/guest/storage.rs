//! What was acknowledged is there after a shutdown, and after a power cut.

use std::collections::BTreeSet;

use amsd_e2e::{soak_size, Background};
use amsd_host::{amsd_binary, Guest};

/// Defines `install PACKAGE VERSION` for the guest's shell.
const INSTALL: &str = r#"install() {
    mkdir -p /tmp/$1
    echo "<manifest xmlns:android='http://schemas.android.com/apk/res/android' package='$1'
        android:versionCode='$2'><application><activity android:name='.V$2'
        android:exported='true'/></application></manifest>" > /tmp/$1/AndroidManifest.xml
    pm install /tmp/$1 > /tmp/$1.out 2>&1 || { cat /tmp/$1.out >&2; false; }
}
"#;

#[test]
fn state_outlasts_a_stop_and_a_fresh_boot_does_not_touch_it() {
    let guest = Guest::new();
    let state = || {
        guest.sh(
            "pm list packages -U; settings get global colour; cat /var/lib/amsd/data/com.a/note",
        )
    };
    guest.start();
    guest.sh(&format!(
        "{INSTALL} install com.b 1 && install com.a 1 && settings put global colour teal"
    ));
    guest.sh("am start -W -n com.a/.V1 && echo mine > /var/lib/amsd/data/com.a/note");
    let before = state();
    assert!(before.contains("package:com.a uid:") && before.ends_with("teal\nmine\n"), "{before}");
    guest.stop();

    guest.start_with(&["--fresh"]);
    assert!(!guest.sh("pm list packages").contains("com.a"));
    guest.sh("settings put global colour pink");
    guest.stop();

    guest.start();
    assert_eq!(state(), before);
    assert!(guest.sh("dumpsys activity recents").contains("com.a"));
}

#[test]
fn power_cuts_during_installs_and_settings_writes_lose_nothing() {
    let guest = Guest::new();
    // Each is a line that the guest printed after a command had succeeded.
    let mut acknowledged = BTreeSet::new();
    let mut version = 1;
    guest.start();
    guest.sh(&format!("{INSTALL} install com.replaced 1"));
    for round in 0..soak_size(3, 25) {
        // Three loops run at once, so that the cut finds each at another point.
        let load = format!(
            "{INSTALL}
            (i=0; while install com.r{round}.n$i 1; do pm list packages -U com.r{round}.n$i; i=$((i+1)); done; echo FAILED) &
            (i=0; while settings put global r{round}n$i v$i; do echo r{round}n$i=v$i; i=$((i+1)); done; echo FAILED) &
            i={version}; while install com.replaced $((i+=1)); do echo version $i; done; echo FAILED"
        );
        let shell = Background::spawn(guest.command(amsd_binary()).args(["shell", &load]));
        let mut lines = Vec::new();
        let has = |lines: &[String], start: &str| lines.iter().any(|line| line.starts_with(start));
        while lines.len() < 8 + round * 7 % 11
            || !["package:", "r", "version"].iter().all(|start| has(&lines, start))
        {
            lines.push(shell.wait_for_line(""));
            assert!(!has(&lines, "FAILED"), "{lines:?}");
        }
        guest.cut_power();
        lines.extend(shell.finish().1);
        for line in lines {
            match line.strip_prefix("version ") {
                Some(number) => version = number.parse().unwrap(),
                None => drop(acknowledged.insert(line)),
            }
        }

        guest.start();
        let state = guest.sh("pm list packages -U; settings list global");
        let lost: Vec<_> =
            acknowledged.iter().filter(|line| !state.lines().any(|kept| kept == *line)).collect();
        assert!(lost.is_empty(), "round {round} lost {lost:?}");
        // The install under way may have taken effect, but only as a whole.
        let starts = |version| {
            guest.amsd(&["am", "start", "-W", "-n", &format!("com.replaced/.V{version}")]).status
                == 0
        };
        version = (version..=version + 1)
            .find(|version| starts(*version))
            .expect("the replaced package is whole");
        assert_eq!(guest.sh("find /var/lib/amsd -name '*damaged*'"), "");
    }
    println!(
        "{} acknowledged changes and {version} versions of one package were kept",
        acknowledged.len()
    );
}
