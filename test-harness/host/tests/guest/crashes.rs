//! A native crash, from the program's fault to the bug report on the host.

use std::fs::{self, File};
use std::io::read_to_string;
use std::process::Command;

use amsd_e2e::{manifest, wait_until, Output};
use amsd_host::Guest;

const BUILD_ID: &str = "0123456789abcdef";
const COMPONENTS: &str = r#"<meta-data android:name="amsd.executable" android:value="app"/>
    <activity android:name=".Main" android:exported="true"/>"#;

/// Builds `crash.c` with `option`, runs it as `package`, and returns what `am explain` says of it.
fn crash(guest: &Guest, package: &str, option: &str) -> String {
    let (source, dir) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    fs::write(source.path().join("crash.c"), include_str!("crash.c")).unwrap();
    fs::write(dir.path().join("AndroidManifest.xml"), manifest(package, "", COMPONENTS)).unwrap();
    let mut cc = Command::new("cc");
    cc.args(["crash.c", "-fomit-frame-pointer", option, &format!("-Wl,--build-id=0x{BUILD_ID}")]);
    Output::of(cc.arg("-o").arg(dir.path().join("app")).current_dir(&source)).succeeded();
    guest.amsd(&["pm", "install", dir.path().to_str().unwrap()]).succeeded();
    guest.amsd(&["am", "start", "-W", "-n", &format!("{package}/.Main")]).failed();
    guest.sh(&format!("am explain {package}"))
}

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no {part:?} in:\n{text}");
    }
}

/// The line of the frame `number` in the first stack of `text`.
#[track_caller]
fn frame(text: &str, number: usize) -> &str {
    let found = text.lines().find(|line| line.contains(&format!("#{number:02} pc ")));
    found.unwrap_or_else(|| panic!("no frame {number} in:\n{text}"))
}

#[test]
fn a_c_program_that_reads_null_leaves_a_tombstone_that_names_its_function() {
    let guest = Guest::new();
    guest.start_with(&["--set=log.persist_bytes=1000000", "--set=timeout.unwind=10s"]);
    let explained = crash(&guest, "test.null", "-Wall");
    let path = explained.split_once("The tombstone is in ").expect(&explained).1;
    let path = path.lines().next().unwrap();
    let tombstone = wait_until("the tombstone is written", || {
        Some(guest.sh(&format!("cat {path} || true"))).filter(|text| !text.is_empty())
    });
    let crash_log = guest.sh("logcat -d -b crash");
    for text in [&tombstone, &explained, &crash_log] {
        let signal = "signal 11 (SIGSEGV), code 1 (SEGV_MAPERR), fault addr 0x0000000000000000";
        assert_has(text, &[">>> test.null <<<", signal]);
        assert_has(frame(text, 0), &["/app (read_sensor+", &format!("(BuildId: {BUILD_ID})")]);
        assert_has(frame(text, 1), &["/app (main+"]);
        assert_has(frame(text, 2), &["/libc.so"]);
    }
    assert_has(&tombstone, &["about to crash"]);

    let overflow = crash(&guest, "test.overflow", "-DOVERFLOW");
    assert_has(frame(&overflow, 9), &["(recurse+"]);

    // The report is made in the next boot, which has only what was stored.
    wait_until("the log is stored", || guest.sh("logcat -L").find("(recurse+"));
    guest.sh("amsd stop && amsd start");
    assert_eq!(guest.sh("logcat -d -b crash"), "");
    let file = guest.home().join("report.zip");
    let made = guest.amsd(&["bugreport", file.to_str().unwrap()]);
    assert_eq!(made.stderr, "");
    made.succeeded();
    let mut zip = zip::ZipArchive::new(File::open(file).unwrap()).unwrap();
    let mut read = |name: &str| read_to_string(zip.by_name(name).expect(name)).unwrap();
    assert_eq!(read(path.split_once("/system/").unwrap().1), tombstone);
    assert_has(&read("logcat-stored.txt"), &["about to crash", "(read_sensor+"]);
    assert_has(&read("dumpsys/activity-exit-info.txt"), &["APP CRASH(NATIVE)", "(read_sensor+"]);
    assert_has(&read("dumpsys/package.txt"), &["test.null"]);
    assert_has(&read("logcat.txt"), &["amsd.home"]);
}
