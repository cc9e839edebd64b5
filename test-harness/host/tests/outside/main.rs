//! Programs that share no code with amsd: a Rust client, an app on libgbinder, and appium-adb.
//!
//! Their sources are in `test-harness/outside`. The first run downloads what they are built with.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::Command;

use amsd_e2e::{checkout, skip, Output};
use amsd_host::{amsd_binary, has_program, Guest};

fn source(name: &str) -> PathBuf {
    checkout().join("test-harness/outside").join(name)
}

/// A copy of the program `name` in a folder outside the checkout.
fn copy_out(name: &str) -> tempfile::TempDir {
    let dir = tempfile::tempdir().unwrap();
    Output::of(Command::new("cp").arg("-R").arg(source(name).join(".")).arg(dir.path()))
        .succeeded();
    dir
}

fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}

#[test]
fn a_rust_client_needs_only_the_aidl_files() {
    let client = copy_out("rust-client");
    // With our versions, profile and target folder, only the client itself is left to compile.
    fs::copy(checkout().join("Cargo.lock"), client.path().join("Cargo.lock")).unwrap();
    let target = amsd_binary().ancestors().nth(2).unwrap().to_owned();
    let mut cargo = Command::new("cargo");
    cargo.args([
        "build",
        "--quiet",
        "--target-dir",
        text(&target),
        "--config",
        "profile.dev.debug=false",
    ]);
    cargo.args(["--config", "profile.dev.package.'*'.opt-level=1"]);
    Output::of(cargo.env("AMSD_AIDL", checkout().join("aidl")).current_dir(&client)).succeeded();

    let guest = Guest::new();
    guest.start_with(&["--with", text(&target.join("debug/outside-client"))]);
    guest.amsd(&["pm", "install", text(&source("appium"))]).succeeded();
    let tasks = guest.sh("outside-client com.example.driven .Main");
    let tops: Vec<_> = tasks.lines().filter_map(|line| line.split(": ").nth(1)).collect();
    assert_eq!(tops, ["com.example.driven/com.example.driven.Main", "amsd.home/amsd.home.Home"]);
    let refusal = guest.amsd(&["shell", "outside-client com.example.driven .Gone"]).failed();
    assert!(refusal.contains("not started"), "{refusal}");
}

#[test]
fn an_app_on_libgbinder_lives_an_activitys_life() {
    if !has_program("apt-get") {
        skip!("libgbinder comes from Debian, through apt");
    }
    let root = Output::of(Command::new(source("unpack-debian")).arg("libgbinder-dev")).succeeded();
    let (root, app) = (root.trim(), copy_out("gbinder-app"));
    let libs = format!("{root}/usr/lib/x86_64-linux-gnu");
    let mut cc = Command::new("cc");
    cc.args(["-Wall", "-Werror", "-o", "app", "app.c"]).current_dir(&app);
    cc.args(
        ["gbinder", "gutil", "glib-2.0"].map(|name| format!("-isystem{root}/usr/include/{name}")),
    );
    cc.arg(format!("-isystem{libs}/glib-2.0/include"));
    // Those libraries need the newer C library that was unpacked with them.
    cc.args(["libgbinder.so", "libglib-2.0.so"].map(|name| format!("{libs}/{name}")));
    cc.arg(format!(
        "-Wl,--dynamic-linker={libs}/ld-linux-x86-64.so.2,--disable-new-dtags,-rpath,{libs}"
    ));
    Output::of(cc.arg("-Wl,--allow-shlib-undefined")).succeeded();

    let guest = Guest::new();
    guest.start_with(&["--share", root]);
    guest.amsd(&["pm", "install", text(app.path())]).succeeded();
    let start = guest.sh("am start -W -n com.example.gbinder/.Main");
    assert!(start.contains("Status: ok"), "{start}");
    let resumed = guest.sh("dumpsys activity activities | grep ResumedActivity");
    assert!(resumed.contains("com.example.gbinder/.Main"), "{resumed}");

    guest.sh("input keyevent HOME && am wait-for-idle && am start -W -n com.example.gbinder/.Main");
    guest.sh("input keyevent BACK && am wait-for-idle");
    let log = amsd_e2e::wait_until("the app's last line is logged", || {
        Some(guest.sh("logcat -d -v raw -s stdio")).filter(|log| log.contains("onDestroy"))
    });
    let expected = "bound as com.example.gbinder, onCreate, onResume, onPause, onStop, onResume, onPause, onDestroy";
    assert_eq!(log.lines().collect::<Vec<_>>().join(", "), expected);
}

#[test]
fn appium_adb_drives_an_app() {
    if !has_program("npm") {
        skip!("appium-adb needs Node.js and npm");
    }
    let dir = copy_out("appium");
    let package = tempfile::tempdir().unwrap();
    fs::copy(source("appium/AndroidManifest.xml"), package.path().join("AndroidManifest.xml"))
        .unwrap();
    let install = ["install", "--prefer-offline", "--ignore-scripts", "--no-audit", "--no-fund"];
    Output::of(Command::new("npm").args(install).current_dir(&dir)).succeeded();
    let adb = dir.path().join("adb");
    symlink(amsd_binary(), &adb).unwrap();

    let guest = Guest::new();
    guest.start();
    Output::of(
        guest.command("node").arg("drive.js").arg(adb).arg(package.path()).current_dir(&dir),
    )
    .succeeded();
}
