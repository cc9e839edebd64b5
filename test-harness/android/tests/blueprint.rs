//! Android.bp and TEST_MAPPING name what exists, and agree with Cargo.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use android_bp::{BluePrint, Module, Value};
use serde_json::Value as Json;

/// Each crate that a device may use, and its module in AOSP. Look a new one up in
/// external/rust/android-crates-io before adding it here.
const IN_AOSP: &[(&str, &str)] = &[
    ("anyhow", "libanyhow"),
    ("bincode", "libbincode"),
    ("bitflags", "libbitflags"),
    ("ciborium", "libciborium"),
    ("clap", "libclap"),
    ("crc32fast", "libcrc32fast"),
    ("libc", "liblibc"),
    ("log", "liblog_rust"),
    ("nix", "libnix"),
    ("rsbinder", "libbinder_rs"),
    ("rustc-demangle", "librustc_demangle"),
    ("serde", "libserde"),
    ("serde_json", "libserde_json"),
    ("tempfile", "libtempfile"),
    ("thiserror", "libthiserror"),
    ("xml-rs", "libxml_rust"),
    ("zip", "libzip"),
];
/// What only `cfg(soong)` code uses, so that Cargo does not know of it.
const SOONG_ONLY: [&str; 2] = ["libandroid_logger", "puppet_aidl-rust"];

fn root() -> PathBuf {
    std::env::current_dir().unwrap().ancestors().nth(2).unwrap().to_owned()
}

struct Blueprint(Vec<Module>);

impl Blueprint {
    fn read() -> Self {
        Self(BluePrint::from_file(root().join("Android.bp")).unwrap().modules)
    }

    fn named(&self, name: &str) -> &Module {
        let is_it = |module: &&Module| module.get_string("name").is_some_and(|own| own == name);
        self.0.iter().find(is_it).unwrap_or_else(|| panic!("Android.bp has no module {name}"))
    }

    /// The strings of a property, those of the module's defaults included.
    fn strings(&self, module: &Module, key: &str) -> Vec<String> {
        let own = |key| {
            let values = module.get(key).into_iter().flat_map(|value| match value {
                Value::Array(values) => &values[..],
                single => std::slice::from_ref(single),
            });
            values.filter_map(|value| {
                if let Value::String(text) = value {
                    Some(text.clone())
                } else {
                    None
                }
            })
        };
        own("defaults")
            .flat_map(|name| self.strings(self.named(&name), key))
            .chain(own(key))
            .collect()
    }

    /// The modules that are built from Rust, each with its root file.
    fn crates(&self) -> impl Iterator<Item = (&Module, PathBuf)> {
        let built =
            self.0.iter().filter(|it| it.typ.starts_with("rust_") && it.typ != "rust_defaults");
        built.map(|module| (module, root().join(&self.strings(module, "srcs")[0])))
    }

    /// The module that stands for Cargo's `dependency`.
    fn module_for(&self, dependency: &Json) -> String {
        let name = dependency["name"].as_str().unwrap();
        match dependency["path"].as_str() {
            Some(_) if name == "amsd-aidl" => "amsd_aidl-rust".into(),
            Some(dir) => self.library_in(Path::new(dir)),
            None => {
                let known = IN_AOSP.iter().find(|known| known.0 == name);
                known.unwrap_or_else(|| panic!("{name} is not known to be in AOSP")).1.into()
            }
        }
    }

    fn library_in(&self, dir: &Path) -> String {
        let found =
            self.crates().find(|(it, file)| it.typ == "rust_library" && file.starts_with(dir));
        let library = found.unwrap_or_else(|| panic!("no library for {}", dir.display())).0;
        library.get_string("name").unwrap().clone()
    }
}

/// Each of Cargo's targets, with its package.
fn cargo_targets() -> Vec<(Json, Json)> {
    let mut cargo = Command::new(env!("CARGO"));
    let output =
        cargo.args(["metadata", "--no-deps", "--format-version=1"]).current_dir(root()).output();
    let metadata: Json = serde_json::from_slice(&output.unwrap().stdout).unwrap();
    let packages = metadata["packages"].as_array().unwrap().iter();
    packages
        .flat_map(|it| it["targets"].as_array().unwrap().iter().map(|t| (t.clone(), it.clone())))
        .collect()
}

fn path(value: &Json) -> &Path {
    Path::new(value.as_str().unwrap())
}

#[test]
fn every_path_exists() {
    let blueprint = Blueprint::read();
    for module in &blueprint.0 {
        for key in ["srcs", "data", "init_rc", "local_include_dir", "test_config_template"] {
            for path in blueprint.strings(module, key) {
                let before_glob = path.split("/*").next().unwrap();
                assert!(root().join(before_glob).exists(), "{key}: there is no {path}");
            }
        }
    }
}

#[test]
fn every_crate_has_cargos_dependencies() {
    let (blueprint, targets) = (Blueprint::read(), cargo_targets());
    for (module, file) in blueprint.crates() {
        let name = module.get_string("name").unwrap();
        let found = targets.iter().find(|(target, _)| path(&target["src_path"]) == file);
        let (target, package) = found.unwrap_or_else(|| panic!("Cargo does not build {name}"));
        let applies = |dependency: &&Json| {
            let kind = &dependency["kind"];
            dependency["optional"] == false
                && (kind.is_null() || (kind == "dev" && module.typ == "rust_test"))
        };
        let dependencies = package["dependencies"].as_array().unwrap().iter().filter(applies);
        let mut expected: BTreeSet<_> = dependencies.map(|it| blueprint.module_for(it)).collect();
        if target["kind"][0] == "test" {
            expected
                .insert(blueprint.library_in(path(&package["manifest_path"]).parent().unwrap()));
        }
        let mut listed = BTreeSet::from_iter(blueprint.strings(module, "rustlibs"));
        listed.retain(|library| !SOONG_ONLY.contains(&&**library));
        assert_eq!(listed, expected, "the rustlibs of {name}");
        for (key, cargo) in [("edition", "edition"), ("cargo_pkg_version", "version")] {
            assert_eq!(
                blueprint.strings(module, key),
                [package[cargo].as_str().unwrap()],
                "{name}"
            );
        }
    }
}

#[test]
fn every_product_crate_and_device_test_is_built() {
    let blueprint = Blueprint::read();
    for (target, package) in cargo_targets() {
        let file = path(&target["src_path"]);
        let is_crate = target["kind"][0] != "test" && target["kind"][0] != "custom-build";
        let is_product = file.starts_with(root().join("src")) && is_crate;
        let is_for_linux = fs::read_to_string(file).unwrap().contains("#![cfg(not(soong))]");
        if (is_product || package["name"] == "amsd-e2e") && !is_for_linux {
            assert!(
                blueprint.crates().any(|(_, root)| root == file),
                "Android.bp lacks {}",
                file.display()
            );
        }
    }
}

#[test]
fn test_mapping_lists_every_test_module() {
    let blueprint = Blueprint::read();
    let mapping: Json =
        serde_json::from_slice(&fs::read(root().join("TEST_MAPPING")).unwrap()).unwrap();
    let entries = mapping.as_object().unwrap().values().flat_map(|group| group.as_array().unwrap());
    let mapped: BTreeSet<_> = entries.map(|entry| entry["name"].as_str().unwrap()).collect();
    let tests = blueprint.0.iter().filter(|module| module.typ == "rust_test");
    assert_eq!(mapped, tests.map(|test| &**test.get_string("name").unwrap()).collect());
    for name in mapped {
        assert_eq!(
            blueprint.strings(blueprint.named(name), "test_suites"),
            ["general-tests"],
            "{name}"
        );
    }
}
