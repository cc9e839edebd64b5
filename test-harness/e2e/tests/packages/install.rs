//! Installing, replacing, clearing and uninstalling.

use std::fs;
use std::os::unix::fs::MetadataExt;

use amsd_e2e::{manifest, Device};

use crate::{assert_has, install_command, wait_until_gone, MAIN};

#[test]
fn a_package_without_code_is_played_by_the_tracer_and_pm_says_so() {
    let device = Device::new();
    let folder = device.package_folder(&manifest("com.a", "", MAIN), None);
    let output = device.run(&install_command("", &folder));
    assert_eq!((output.status, output.stdout.as_str()), (0, "Success\n"));
    assert_has(&output.stderr, "none of the app's own code runs");
    device.start("com.a/.Main");
    assert_eq!(device.process("com.a").unwrap().uid, device.uid_of("com.a"));
}

#[test]
fn replacing_ends_the_old_process_and_keeps_the_uid_and_the_data() {
    let device = Device::new();
    device.install_app("hello");
    let (name, note) = ("com.example.hello", device.data_dir("com.example.hello").join("note"));
    let code_path = || device.sh("pm path com.example.hello").trim().replace("package:", "");
    let (uid, old_code) = (device.uid_of(name), code_path());
    device.start("com.example.hello/.Main");
    fs::write(&note, "kept").unwrap();

    device.install_app("hello");
    wait_until_gone(&device, name);
    assert_eq!((device.uid_of(name), fs::read_to_string(&note).unwrap()), (uid, "kept".into()));
    assert!(!fs::exists(old_code).unwrap() && fs::exists(code_path()).unwrap());
    assert_has(&device.start("com.example.hello/.Main"), "LaunchState: COLD");
}

#[test]
fn a_bad_manifest_gets_file_line_and_cause_and_changes_nothing() {
    let device = Device::new();
    device.install("com.a", MAIN);
    device.start("com.a/.Main");
    let before = (device.sh("pm dump com.a"), device.process("com.a").unwrap().pid);
    let bad = r#"<activity android:name=".Main" android:launchMode="single"/>"#;
    let folder = device.package_folder(&manifest("com.a", "", bad), None);
    let said = device.fails(&install_command("", &folder));
    assert_has(
        &said,
        &format!("{}/AndroidManifest.xml:5: <activity> android:launchMode", folder.display()),
    );
    assert_eq!((device.sh("pm dump com.a"), device.process("com.a").unwrap().pid), before);
}

#[test]
fn a_gradle_manifest_needs_its_package_and_is_warned_of_placeholders() {
    let device = Device::new();
    let provider =
        r#"<provider android:name=".P" android:authorities="${applicationId}.${kind}"/>"#;
    let folder =
        device.package_folder(&manifest("", "", provider).replace(r#"package="""#, ""), None);
    assert_has(&device.fails(&install_command("", &folder)), "--package NAME");
    let warned = device.run(&install_command("--package com.a", &folder));
    assert_has(&warned.stderr, "--placeholder kind=VALUE");
    device.sh(&format!(
        "pm install --package com.a --placeholder kind=notes - < {}/AndroidManifest.xml",
        folder.display()
    ));
    assert_has(&device.sh("pm dump com.a --json"), r#""authorities":["com.a.notes"]"#);
}

#[test]
fn uninstalling_removes_everything_and_clearing_only_the_data() {
    let device = Device::new();
    device.install("com.a", MAIN);
    let (data, uid) = (device.data_dir("com.a"), device.uid_of("com.a"));
    device.start("com.a/.Main");
    fs::create_dir_all(data.join("files/deep")).unwrap();
    device.sh("pm clear com.a");
    wait_until_gone(&device, "com.a");
    let folder = fs::metadata(&data).unwrap();
    assert_eq!(
        (fs::read_dir(&data).unwrap().count(), folder.uid(), folder.mode() & 0o777),
        (0, uid, 0o700)
    );

    device.start("com.a/.Main");
    assert_eq!(device.sh("pm uninstall com.a"), "Success\n");
    wait_until_gone(&device, "com.a");
    assert!(!data.exists() && !device.packages().contains("com.a"));
    assert_has(&device.fails("am start -n com.a/.Main"), "does not exist");
    assert_has(&device.fails("pm uninstall com.a"), "Unknown package: com.a");
    assert_has(&device.fails("pm uninstall .."), "Unknown package: ..");
    assert_has(&device.fails("pm uninstall amsd.home"), "is built in");
}

#[test]
fn kept_data_keeps_its_uid_for_its_package_alone() {
    let device = Device::new();
    device.install("com.a", MAIN);
    let (note, uid) = (device.data_dir("com.a").join("note"), device.uid_of("com.a"));
    fs::write(&note, "kept").unwrap();
    device.sh("pm uninstall -k com.a");
    device.install("com.b", MAIN);
    device.install("com.a", MAIN);
    assert_eq!((device.uid_of("com.a"), note.exists()), (uid, true));
    assert_ne!(device.uid_of("com.b"), uid);
    device.sh("pm uninstall -k com.a && pm uninstall com.a");
    assert!(!note.exists());
}

#[test]
fn what_is_disabled_is_stopped_and_cannot_start() {
    let device = Device::new();
    device.install("com.a", MAIN);
    for (target, said) in
        [("com.a", "Package com.a"), ("com.a/.Main", "Component {com.a/com.a.Main}")]
    {
        device.start("com.a/.Main");
        assert_eq!(
            device.sh(&format!("pm disable {target}")),
            format!("{said} new state: disabled\n")
        );
        wait_until_gone(&device, "com.a");
        assert_has(&device.fails("am start -n com.a/.Main"), "does not exist");
        assert_eq!(device.sh("pm list packages -3 -d com.a").is_empty(), target != "com.a");
        device.sh(&format!("pm enable {target}"));
    }
    device.start("com.a/.Main");
}

#[test]
fn packages_share_a_uid_and_a_process_only_when_allowed_and_alike() {
    let device = Device::new();
    let sharing = |name: &str, code: &str| {
        let xml = manifest(name, "", &format!("{code}{MAIN}"));
        let xml = xml.replace(" package=", r#" android:sharedUserId="com.shared" package="#);
        let xml = xml.replace("<application>", r#"<application android:process="com.shared">"#);
        let folder = device.package_folder(&xml, None);
        fs::write(folder.join("libhello.so"), "another library").unwrap();
        folder
    };
    device.install_path(&sharing("com.a", ""));
    assert_has(&device.fails(&install_command("", &sharing("com.b", ""))), "--allow-shared-uid");
    let other_code = install_command("--allow-shared-uid", &sharing("com.b", crate::HELLO_CODE));
    assert_has(&device.fails(&other_code), "would share the process com.shared");
    device.sh(&install_command("--allow-shared-uid", &sharing("com.b", "")));
    device.start("com.a/.Main");
    assert_has(&device.start("com.b/.Main"), "LaunchState: WARM");
    assert_eq!(device.uid_of("com.a"), device.uid_of("com.b"));
}

#[test]
fn a_server_that_takes_over_knows_and_stores_what_the_last_one_was_told() {
    let device = Device::new();
    device.install("com.a", MAIN);
    device.start("com.a/.Main");
    device.expect_server_restart();
    device.sh(&format!(
        "pm disable com.a/.Main && am force-stop com.a && kill -9 {}",
        device.server_pid()
    ));
    assert_has(&device.sh("pm dump com.a --json"), r#""com.a.Main":"Disabled""#);
    let record = format!("{}/system/packages/com.a.json", device.config().state_dir);
    amsd_e2e::wait_until_true("the force-stop is stored", || {
        fs::read_to_string(&record).unwrap().contains(r#""stopped":true"#)
    });
}
