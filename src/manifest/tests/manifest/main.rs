//! Tests of reading manifests, through the crate's public interface.

mod compiled;
mod conformance;
mod declarations;
mod filter_cases;
mod limits;
mod real_files;

use std::io::Cursor;
use std::path::PathBuf;

use amsd_manifest::{Diagnostic, Manifest};
use amsd_model::protocol::InstallOptions;

/// A manifest of the package `a.b`, with `body` from line 2 on.
fn manifest(body: &str) -> String {
    let namespaces = r#"xmlns:android="http://schemas.android.com/apk/res/android" xmlns:tools="http://schemas.android.com/tools""#;
    format!("<manifest {namespaces} package=\"a.b\">\n{body}</manifest>")
}

/// As [`manifest`], with `body` inside `<application>`.
fn application(body: &str) -> String {
    manifest(&format!("<application>{body}</application>"))
}

fn read_with(bytes: impl AsRef<[u8]>, options: &InstallOptions) -> Result<Manifest, Diagnostic> {
    amsd_manifest::read(Cursor::new(bytes), options)
}

fn try_read(bytes: impl AsRef<[u8]>) -> Result<Manifest, Diagnostic> {
    read_with(bytes, &InstallOptions::default())
}

#[track_caller]
fn read(bytes: impl AsRef<[u8]>) -> Manifest {
    try_read(bytes).unwrap()
}

#[track_caller]
fn assert_refused(bytes: impl AsRef<[u8]>, cause: &str) {
    let error = try_read(bytes).map(drop).expect_err(cause).to_string();
    assert!(error.contains(cause), "expected {cause:?} in {error:?}");
}

/// The outside test data. A relative `AMSD_CONFORMANCE` starts from the root of the source tree.
fn conformance_dir() -> PathBuf {
    let given = std::env::var_os("AMSD_CONFORMANCE").unwrap_or("../shared/conformance".into());
    let dir = PathBuf::from("../..").join(given);
    assert!(dir.is_dir(), "there is no conformance data in {}", dir.display());
    dir
}
