//! The rules of the source tree that no compiler checks.

#![cfg(test)]

mod circles;
mod modules;
mod structure;
mod tree;

use tree::{files, root, File};

/// Each crate may depend only on those after it.
const LAYERS: [&str; 17] = [
    "amsd", "host", "init", "logd", "server", "zygote", "apps", "app", "ipc", "manifest", "core",
    "handover", "dump", "stored", "sys", "model", "aidl",
];
const MAX_LINES: usize = 500;

#[track_caller]
fn assert_none(rule: &str, faults: impl IntoIterator<Item = String>) {
    let faults: Vec<String> = faults.into_iter().collect();
    assert!(faults.is_empty(), "{rule}:\n  {}", faults.join("\n  "));
}

fn rust_under(dir: &str) -> Vec<File> {
    files(|path| path.starts_with(dir) && path.ends_with(".rs"))
}

fn manifest_of(layer: &str) -> File {
    let path = if layer == "aidl" { "aidl".to_owned() } else { format!("src/{layer}") };
    files(|it| it == format!("{path}/Cargo.toml")).remove(0)
}

fn package_of(layer: &str) -> String {
    // `amsd-host` is the package of the tests that run on the host.
    if layer == "host" {
        return "amsd-host-tools".to_owned();
    }
    format!("amsd-{layer}")
}

#[test]
fn every_crate_has_a_layer() {
    let manifests = files(|path| path.starts_with("src/") && path.ends_with("/Cargo.toml"));
    let known = |file: &File| LAYERS.iter().any(|it| file.path == format!("src/{it}/Cargo.toml"));
    assert_none("add to LAYERS", manifests.into_iter().filter(|it| !known(it)).map(|it| it.path));
}

#[test]
fn dependencies_point_down() {
    let faults = LAYERS.iter().enumerate().flat_map(|(index, layer)| {
        let below = |name: &str| LAYERS[index + 1..].iter().any(|it| name == package_of(it));
        let names = manifest_of(layer).dependencies().into_iter();
        let upward = names.filter(|name| name.starts_with("amsd") && !below(name));
        upward.map(|name| format!("{layer} depends on {name}")).collect::<Vec<_>>()
    });
    assert_none("dependencies point down the list of layers", faults);
}

#[test]
fn only_ipc_knows_the_binder_crate() {
    let others = LAYERS.iter().filter(|layer| !["ipc", "aidl"].contains(layer));
    let knows = |layer: &&&str| manifest_of(layer).dependencies().contains(&"rsbinder".into());
    assert_none("go through amsd_ipc", others.filter(knows).map(ToString::to_string));
}

#[test]
fn the_core_and_the_model_do_no_io() {
    const CRATES: [&str; 4] = ["amsd-sys", "amsd-ipc", "libc", "nix"];
    const WORDS: [&str; 8] = [
        "Instant::",
        "SystemTime",
        "std::env",
        "std::fs::File",
        "fs::read",
        "std::net",
        "std::process",
        "std::thread",
    ];
    for layer in ["core", "dump", "stored", "model"] {
        let names = manifest_of(layer).dependencies().into_iter();
        assert_none("no system crate", names.filter(|name| CRATES.contains(&name.as_str())));
        let sources = rust_under(&format!("src/{layer}/src/"));
        let uses = |line: &str| WORDS.iter().any(|word| line.contains(word));
        assert_none("no I/O or clock", sources.iter().flat_map(|it| it.product_lines(uses)));
    }
}

#[test]
fn the_core_is_deterministic() {
    let hashed = |line: &str| line.contains("HashMap") || line.contains("HashSet");
    let sources = rust_under("src/core/src/");
    let faults = sources.iter().flat_map(|file| file.product_lines(hashed));
    assert_none("a replayed journal must give the same order: use BTreeMap", faults);
}

#[test]
fn unsafe_code_stays_in_sys() {
    let is_unsafe = |line: &str| {
        ["unsafe {", "unsafe fn", "unsafe impl", "unsafe extern"].iter().any(|it| line.contains(it))
    };
    let sources = ["src/", "examples/", "aidl/"].into_iter().flat_map(rust_under);
    let outside = sources.filter(|file| !file.path.starts_with("src/sys/"));
    assert_none("unsafe belongs in src/sys", outside.flat_map(|file| file.lines(is_unsafe)));
}

#[test]
fn files_are_short() {
    let long = rust_under("").into_iter().filter(|file| file.text.lines().count() > MAX_LINES);
    let faults = long.map(|file| format!("{}: {} lines", file.path, file.text.lines().count()));
    assert_none(&format!("split files of over {MAX_LINES} lines"), faults);
}

#[test]
fn each_file_says_what_it_is_for() {
    let silent = rust_under("").into_iter().filter(|file| !file.text.starts_with("//!"));
    assert_none("begin with a //! comment", silent.map(|file| file.path));
}

#[test]
fn nothing_is_left_half_done() {
    let marks = ["TODO", "FIXME", "todo!(", "unimplemented!(", "dbg!("];
    let marked = |line: &str| marks.iter().any(|mark| line.contains(mark));
    let all = files(|path| !path.starts_with("test-harness/tidy/"));
    assert_none("finish it", all.iter().flat_map(|file| file.lines(marked)));
}

/// Clones that share a target folder share its binaries, which would look into the wrong clone.
#[test]
fn no_binary_remembers_its_checkout() {
    let remembers = |line: &str| line.contains("env!(\"CARGO_MANIFEST_DIR");
    let all = files(|path| path.ends_with(".rs"));
    assert_none("a test starts in its crate", all.iter().flat_map(|file| file.lines(remembers)));
}

#[test]
fn links_in_the_docs_lead_somewhere() {
    let mut faults = Vec::new();
    for page in files(|path| path.ends_with(".md")) {
        let targets =
            page.text.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next());
        let local = targets.filter(|target| !target.is_empty() && !target.contains("://"));
        let beside = root().join(&page.path).with_file_name("");
        let broken = local.filter(|target| !beside.join(target).exists());
        faults.extend(broken.map(|target| format!("{}: {target}", page.path)));
    }
    assert_none("broken links", faults);
}

#[test]
fn every_limit_is_documented_with_its_default() {
    let only = |path: &str| files(|it| it == path).pop().expect(path);
    let docs = only("docs/limits.md");
    let undocumented = |line: &str| match line.split('"').collect::<Vec<_>>()[..] {
        [_, key, _, default, _] if key.starts_with("limit.") => {
            !docs.text.contains(&format!("| `{key}` | {default} |"))
        }
        _ => false,
    };
    assert_none(
        "is missing from docs/limits.md",
        only("src/model/src/config/keys.rs").lines(undocumented),
    );
}
