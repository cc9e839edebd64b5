//! The manifests and APKs of real apps, played by the tracer.

use std::path::Path;

use amsd_e2e::{conformance_dir, quoted, Device};
use serde_json::{Map, Value};

use crate::install_command;

/// Installs each file of `folder`, starts its launchers, and returns how many those were.
fn start_every_launcher(folder: &Path) -> usize {
    let device = Device::new();
    let expected = std::fs::read(folder.join("expected.json")).unwrap();
    let mut started = 0;
    for (file, expected) in serde_json::from_slice::<Map<String, Value>>(&expected).unwrap() {
        let package = expected["package"].as_str().unwrap_or("test.unnamed");
        device.sh(&install_command(&format!("--package {package}"), &folder.join(&file)));
        let launchers = device.sh(&format!("pm query-activities --brief {package}"));
        let count = |key: &str| expected[key].as_array().unwrap().len();
        assert_eq!(
            launchers.lines().count(),
            count("launchers") - count("launchers_disabled"),
            "{file}"
        );
        for launcher in launchers.lines() {
            let said = device.start(launcher);
            let top = device.top();
            assert!(top.component.starts_with(package) && top.state == "RESUMED", "{file}: {said}");
            device.wait_for_log("Lifecycle", &format!("#{} onResume", top.id));
            started += 1;
        }
        device.sh(&format!("pm uninstall {package}"));
    }
    started
}

#[test]
#[ignore = "needs the conformance data"]
fn every_launcher_of_a_source_manifest_starts() {
    let dir = conformance_dir();
    assert!(start_every_launcher(&dir.join("manifests")) >= 16);
}

#[test]
#[ignore = "needs the conformance data"]
fn every_launcher_of_a_compiled_manifest_starts() {
    let dir = conformance_dir();
    assert!(start_every_launcher(&dir.join("compiled")) >= 5);
}

#[test]
#[ignore = "needs the conformance data"]
fn a_deep_link_lands_where_the_filters_say() {
    let dir = conformance_dir();
    let device = Device::new();
    for (package, file) in [("org.schabi.newpipe", "newpipe.xml"), ("org.fdroid", "fdroid.xml")] {
        device.sh(&install_command(
            &format!("--package {package}"),
            &dir.join("manifests").join(file),
        ));
    }
    let open = "am start -W -a android.intent.action.VIEW -c android.intent.category.BROWSABLE -d";
    for (link, expected) in [
        ("https://m.youtube.com/watch?v=1", "org.schabi.newpipe/org.schabi.newpipe.RouterActivity"),
        ("https://f-droid.org/packages/a.b", "org.fdroid/org.fdroid.MainActivity"),
        (
            "https://artist.bandcamp.com/album/a",
            "org.schabi.newpipe/org.schabi.newpipe.RouterActivity",
        ),
    ] {
        device.sh(&format!("{open} {}", quoted(link)));
        assert_eq!(device.top().component, expected, "{link}");
    }
    device.fails(&format!("{open} https://m.youtube.com/about"));
}
