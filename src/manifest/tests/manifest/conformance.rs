//! The manifests and APKs of real apps, against what other tools read in them.

use amsd_model::protocol::InstallOptions;
use serde_json::{Map, Value};

use crate::{conformance_dir, read_with};

/// Checks every file that `folder/expected.json` describes, and returns how many there are.
fn check_all(folder: &std::path::Path) -> usize {
    let expected = std::fs::read(folder.join("expected.json")).unwrap();
    let expected: Map<String, Value> = serde_json::from_slice(&expected).unwrap();
    for (file, expected) in &expected {
        let declared = expected["package"].as_str();
        let package = declared.unwrap_or("test.unnamed");
        let options = InstallOptions {
            package: declared.is_none().then(|| package.into()),
            ..Default::default()
        };
        let manifest = read_with(std::fs::read(folder.join(file)).unwrap(), &options);
        let info = manifest.unwrap_or_else(|error| panic!("{}", error.in_file(file))).info;
        assert_eq!(&*info.name, package, "{file}");

        let aliases = info.activities.iter().filter(|it| it.target_activity.is_some()).count();
        let mut dropped = 0;
        for (kind, found) in [
            ("activities", info.activities.len() - aliases),
            ("aliases", aliases),
            ("services", info.services.len()),
            ("receivers", info.receivers.len()),
            ("providers", info.providers.len()),
        ] {
            let written = expected[kind].as_u64().unwrap() as usize;
            assert!(found <= written, "{file}: {found} {kind}");
            dropped += written - found;
        }
        assert_eq!(expected["components_marked_tools_remove"], dropped, "{file}");

        let in_full = |name: &Value| match name.as_str().unwrap() {
            name if name.starts_with('.') => format!("{package}{name}"),
            name if !name.contains('.') => format!("{package}.{name}"),
            name => name.to_owned(),
        };
        for (key, disabled_only) in [("launchers", false), ("launchers_disabled", true)] {
            let found = info
                .activities
                .iter()
                .filter(|it| it.is_launcher() && !(disabled_only && it.enabled));
            let found = Vec::from_iter(found.map(|it| it.name.class.to_string()));
            assert_eq!(
                found,
                Vec::from_iter(expected[key].as_array().unwrap().iter().map(in_full)),
                "{file}"
            );
        }
    }
    expected.len()
}

#[test]
#[ignore = "needs the conformance data"]
fn source_manifests_are_read_as_expected() {
    let dir = conformance_dir();
    assert!(check_all(&dir.join("manifests")) >= 23);
}

#[test]
#[ignore = "needs the conformance data"]
fn compiled_manifests_and_apks_are_read_as_expected() {
    let dir = conformance_dir();
    assert!(check_all(&dir.join("compiled")) >= 6);
}
