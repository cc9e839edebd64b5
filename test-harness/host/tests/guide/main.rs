//! Follows the guide to writing an app, in a folder outside the checkout.

use std::io::Write;
use std::os::unix::fs::symlink;
use std::path::Path;
use std::{env, fs};

use amsd_e2e::{checkout, skip, Output};
use amsd_host::{amsd_binary, Guest};

#[test]
fn the_guides_app_builds_against_a_git_url_and_runs() {
    let checkout = checkout().canonicalize().unwrap();
    if !checkout.join(".git").exists() {
        skip!("the source tree is not a git repository");
    }
    let guide = fs::read_to_string(checkout.join("docs/writing-an-app.md")).unwrap();
    let guide = guide.replace("/path/to/amsd", checkout.to_str().unwrap());
    let folder = tempfile::tempdir().unwrap();
    // The lock file holds the other crates still, and the link keeps them built between runs.
    fs::copy(checkout.join("Cargo.lock"), folder.path().join("Cargo.lock")).unwrap();
    let cache = Path::new(env!("CARGO_TARGET_TMPDIR")).join("guide");
    fs::create_dir_all(&cache).unwrap();
    symlink(cache, folder.path().join("target")).unwrap();
    let guest = Guest::new();
    guest.start();

    let parts: Vec<_> = guide.split("```").collect();
    let mut commands = 0;
    for pair in parts.chunks_exact(2) {
        match pair[1].split_once('\n').unwrap() {
            ("console", session) => commands += play(&guest, folder.path(), session),
            (_, content) => write(folder.path(), pair[0].lines().last().unwrap(), content),
        }
    }
    assert_eq!(commands, 7);
}

/// `label` is the line above the block: the file's name, after "Add to" if it is to grow.
fn write(folder: &Path, label: &str, content: &str) {
    let path = folder.join(label.split('`').nth(1).expect("a file name above each block"));
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    let adds = label.starts_with("Add to");
    let file = fs::File::options().create(true).write(true).append(adds).truncate(!adds).open(path);
    file.unwrap().write_all(content.as_bytes()).unwrap();
}

/// Runs each command, which has to print the lines shown under it. Returns how many there were.
fn play(guest: &Guest, folder: &Path, session: &str) -> usize {
    let path =
        format!("{}:{}", amsd_binary().parent().unwrap().display(), env::var("PATH").unwrap());
    let steps: Vec<_> = session.split("$ ").skip(1).collect();
    for step in &steps {
        let (line, shown) = step.split_once('\n').unwrap();
        let mut sh = guest.command("sh");
        sh.args(["-c", line]).current_dir(folder).env("PATH", &path);
        sh.env_remove("CARGO_TARGET_DIR").env("CARGO_PROFILE_DEV_DEBUG", "false");
        let printed = Output::of(&mut sh).succeeded();
        for wanted in shown.lines() {
            assert!(printed.lines().any(|it| it == wanted), "{line}: no {wanted:?} in\n{printed}");
        }
    }
    steps.len()
}
