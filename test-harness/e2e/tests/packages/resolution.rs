//! Implicit intents, from the shell.

use amsd_e2e::Device;

use crate::assert_has;

const LINK: &str = "-a android.intent.action.VIEW -d notes://all/7";

fn viewer(data: &str, category: &str) -> String {
    format!(
        r#"<activity android:name=".View" android:exported="true"><intent-filter>
           <action android:name="android.intent.action.VIEW"/>
           <category android:name="android.intent.category.{category}"/>
           <data android:scheme="notes" {data}/></intent-filter></activity>"#
    )
}

#[test]
fn equal_matches_are_told_until_one_is_preferred() {
    let device = Device::new();
    device.install("com.a", &viewer("", "DEFAULT"));
    device.install("com.b", &viewer(r#"android:host="all""#, "DEFAULT"));
    device.install("com.c", &viewer("", "BROWSABLE"));
    let listed = device.sh(&format!("pm query-activities --brief {LINK}"));
    assert_eq!(listed, "com.b/com.b.View\ncom.a/com.a.View\ncom.c/com.c.View\n");
    let undecided = device.fails(&format!("am start -W {LINK}"));
    assert!(undecided.contains("com.a/") && undecided.contains("com.b/"), "{undecided}");

    device.sh(&format!("pm set-preferred-activity --prefer com.a/.View {LINK}"));
    assert_eq!(
        device.sh(&format!("cmd package resolve-activity --components {LINK}")),
        "com.a/.View\n"
    );
    device.sh("am start -W 'intent://all/8#Intent;scheme=notes;i.page=2;end'");
    assert_eq!(device.top().component, "com.a/com.a.View");
    device.sh("pm clear-preferred-activities com.a");
    device.fails(&format!("am start -W {LINK}"));
}

#[test]
fn a_near_miss_is_explained() {
    let device = Device::new();
    device.install("com.a", &viewer(r#"android:host="all" android:pathPrefix="/old""#, "DEFAULT"));
    let cause = "com.a/.View nearly matches, but the intent has the path /7 and its filter takes PREFIX: /old.";
    assert_has(&device.sh(&format!("pm explain {LINK}")), cause);
    assert_eq!(device.sh(&format!("pm query-activities --brief {LINK}")), "");
    assert_eq!(device.fails(&format!("pm resolve-activity {LINK}")).trim(), "No activity found");
}

#[test]
fn resolve_activity_gives_tools_a_packages_launcher() {
    let device = Device::new();
    let launcher = r#"<activity android:name=".Main" android:exported="true"><intent-filter>
        <action android:name="android.intent.action.MAIN"/>
        <category android:name="android.intent.category.LAUNCHER"/></intent-filter></activity>"#;
    device.install("com.a", launcher);
    let expected = "priority=0 preferredOrder=0 match=0x108000 specificIndex=-1 isDefault=false\ncom.a/.Main\n";
    assert_eq!(device.sh("cmd package resolve-activity --brief com.a"), expected);
}

#[test]
fn a_manifests_text_cannot_forge_a_line() {
    let device = Device::new();
    device.install("com.a", &viewer(r#"android:host="x\nforged\u001b[2J""#, "DEFAULT"));
    for command in ["dumpsys package com.a".into(), format!("pm explain {LINK}")] {
        assert_has(&device.sh(&command), r"x\nforged\u{1b}[2J");
    }
}
