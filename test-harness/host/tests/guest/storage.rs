//! What outlasts a shutdown or an upgrade.

use amsd_host::Guest;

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
fn a_running_system_outlasts_the_replacement_of_its_binary() {
    let guest = Guest::new();
    guest.start_with(&["--fresh"]);
    guest.sh(&format!("{INSTALL} install com.a 1"));
    // As a package manager or a linker does it.
    guest.sh("cp /usr/bin/amsd /usr/bin/amsd.new && mv /usr/bin/amsd.new /usr/bin/amsd");
    let report = guest.sh("am start -W --invoke-with env -n com.a/.V1");
    assert!(report.contains("Status: ok"), "{report}");
}
