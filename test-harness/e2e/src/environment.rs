//! What the runner tells a test, and the defaults for when something else runs it.

use std::env;
use std::path::PathBuf;

/// The root of the source tree. A guest sees it at the same path; an adb device does not see it.
pub fn checkout() -> PathBuf {
    let by_cargo = || env::var("CARGO_MANIFEST_DIR").ok().map(|dir| format!("{dir}/../..").into());
    env::var_os("AMSD_TEST_CHECKOUT").or_else(by_cargo).unwrap_or_default().into()
}

/// The outside test files. A test that reads them has `#[ignore = "needs the conformance data"]`,
/// and so runs only where they are present.
#[track_caller]
pub fn conformance_dir() -> PathBuf {
    let given = env::var_os("AMSD_CONFORMANCE").unwrap_or_else(|| "../shared/conformance".into());
    let dir = checkout().join(given);
    assert!(dir.is_dir(), "there is no conformance data in {}", dir.display());
    dir
}

/// The folder with the code of `examples/NAME` or `test-harness/apps/NAME`, and its manifest.
///
/// The runner builds the apps whose names stand as string literals in a module's source.
pub fn app_dir(name: &str) -> PathBuf {
    let beside_the_test = || env::current_exe().unwrap().with_file_name("apps");
    let dir = env::var_os("AMSD_TEST_APPS").map_or_else(beside_the_test, PathBuf::from).join(name);
    assert!(dir.is_dir(), "the app {name:?} was not built: there is no {}", dir.display());
    dir
}

/// `full` under the runner's `--full`, else `quick`.
pub fn soak_size<T>(quick: T, full: T) -> T {
    match env::var("AMSD_TEST_SIZE").as_deref() {
        Ok("full") => full,
        _ => quick,
    }
}

/// The runner's `--kernel`: `distro` or `binderfs`.
pub fn kernel() -> String {
    env::var("AMSD_TEST_KERNEL").unwrap_or_else(|_| "distro".to_owned())
}

/// The runner's `--timeout-multiplier`, for a test that boots a guest.
pub fn timeout_multiplier() -> String {
    env::var("AMSD_TEST_MULTIPLIER").unwrap_or_else(|_| "1".to_owned())
}

/// Whether the project's runner started this test, and not Cargo.
pub fn is_under_runner() -> bool {
    env::var_os("AMSD_TEST_SIZE").is_some()
}
