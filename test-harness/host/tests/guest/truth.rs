//! The host's commands act on the system that is meant, and report only one that works.

use std::fs::{self, File};
use std::os::unix::process::ExitStatusExt;

use amsd_e2e::{kernel, manifest, wait_until_true, Output};
use amsd_host::{amsd_binary, Guest};
use nix::sys::signal::{kill, Signal};
use nix::unistd::Pid;

use crate::commands::processes;

const LAUNCHER: &str = r#"<meta-data android:name="amsd.executable" android:value="bin/code"/>
    <activity android:name=".Main" android:exported="true"><intent-filter>
      <action android:name="android.intent.action.MAIN"/>
      <category android:name="android.intent.category.HOME"/>
      <category android:name="android.intent.category.DEFAULT"/>
    </intent-filter></activity>"#;

#[track_caller]
fn assert_fails(done: Output, status: i32, text: &str) {
    assert_eq!(done.status, status, "{done:?}");
    assert!(done.failed().contains(text), "no {text:?}");
}

#[test]
fn only_a_system_that_answers_and_has_a_home_is_reported() {
    let (guest, folder) = (Guest::new(), tempfile::tempdir().unwrap());
    guest.start_with(&["--fresh", "--bare"]);
    assert_fails(guest.amsd(&["status"]), 3, "amsd does not run in it");
    assert_fails(guest.amsd(&["doctor"]), 1, "amsd does not run in it");
    guest.amsd(&["start"]).succeeded();
    assert!(guest.amsd(&["status", "--json"]).succeeded().contains(r#""home":true"#));

    // The folder is larger than the guest's memory.
    let app = folder.path();
    fs::create_dir(app.join("bin")).unwrap();
    fs::write(app.join("AndroidManifest.xml"), manifest("test.home", "", LAUNCHER)).unwrap();
    fs::copy("/bin/false", app.join("bin/code")).unwrap();
    File::create(app.join("bin/large")).unwrap().set_len(2 << 30).unwrap();
    guest.amsd(&["pm", "install", app.to_str().unwrap()]).succeeded();

    // Only a tool that reads its input takes any.
    let script = r#"printf '1\n2\n' | while read n; do "$0" getprop none "$n"; done; echo "$1" | "$0" pm install -"#;
    let mut sh = guest.command("sh");
    sh.args(["-c", script]).arg(amsd_binary()).arg(manifest("test.a", "", ""));
    assert_eq!(Output::of(&mut sh).succeeded(), "1\n2\nSuccess\n");

    // Inside, the guest is a host with a system of its own, which AMSD_HOME puts out of reach.
    let elsewhere = |line: &str| guest.amsd(&["shell", &format!("AMSD_HOME=/tmp/other {line}")]);
    assert_fails(elsewhere("pm uninstall test.a"), 255, "start it with `amsd start`");
    assert_fails(elsewhere("settings put global key --help"), 255, "not running");
    assert_fails(elsewhere("amsd prepare --undo"), 1, "would act on the host");
    elsewhere("dumpsys --help").succeeded();
    assert_eq!(
        guest.sh("pm list packages test.a; settings get global key"),
        "package:test.a\nnull\n"
    );

    guest.sh("pm set-home-activity test.home && amsd stop");
    assert_fails(guest.amsd(&["start"]), 4, "it has no Home");
    assert_fails(guest.amsd(&["status"]), 4, "it has no Home");
    assert_fails(guest.amsd(&["doctor"]), 1, "it has no Home");
    guest.sh("pm uninstall test.home && input keyevent HOME");
    wait_until_true("Home is back", || guest.amsd(&["status"]).status == 0);

    // The tools read the multiplier from this file, and it would only lengthen the wait.
    guest.sh("sed -i /multiplier/d /run/amsd/amsd.conf; kill -STOP $(cat /run/amsd/server.pid)");
    assert_fails(guest.amsd(&["status"]), 4, "it does not answer");
}

#[test]
fn a_boot_that_fails_or_is_interrupted_says_why_and_leaves_nothing() {
    let (guest, kernel) = (Guest::new(), kernel());
    let start = ["start", "--kernel", &kernel, "--cpus", "1"];
    let mut child = guest.command(amsd_binary()).args(start).spawn().unwrap();
    wait_until_true("QEMU runs", || guest.home().join("qemu.pid").exists());
    // Not SIGINT, which a test that runs in the background inherits as ignored.
    kill(Pid::from_raw(child.id() as i32), Signal::SIGTERM).unwrap();
    assert_eq!(child.wait().unwrap().signal(), Some(Signal::SIGTERM as i32));
    assert_eq!(processes(&guest), [0; 0]);
    assert_eq!(guest.amsd(&["status"]).status, 3);

    let large = tempfile::NamedTempFile::new().unwrap();
    large.as_file().set_len(64 << 20).unwrap();
    let small = ["--memory", "128", "--with", large.path().to_str().unwrap()];
    assert_fails(guest.amsd(&[&start[..], &small].concat()), 1, "128 MB of memory is too little");

    let disk = guest.home().join("state.img");
    File::options().write(true).open(&disk).unwrap().set_len(1 << 20).unwrap();
    assert_fails(guest.amsd(&start), 1, &format!("e2fsck -fy {}", disk.display()));
    assert_eq!(processes(&guest), [0; 0]);
}
