//! Sample host tests for the runner to judge.

use std::{env, fs};

#[test]
fn fails_once_on_the_host() {
    assert!(fs::create_dir("tried").is_err(), "the first try fails");
}

#[test]
#[ignore = "needs the conformance data"]
fn reads_the_data() {
    fs::read_dir(env::var_os("AMSD_CONFORMANCE").unwrap()).unwrap();
}

#[test]
#[ignore = "must not run"]
fn is_ignored_for_another_reason() {
    panic!("it ran");
}
