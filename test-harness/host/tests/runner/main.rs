//! The test runner itself, on a small workspace of tests that misbehave, with retries switched on.

use std::path::Path;
use std::process::Command;
use std::{env, fs};

use amsd_e2e::{kernel, timeout_multiplier, Output};

/// The runner tells modules apart by their packages' names, so these have the real ones.
const WORKSPACE: [(&str, &str); 5] = [
    (
        "Cargo.toml",
        r#"package = { name = "amsd", edition = "2021" }
           workspace = { members = ["e2e"] }"#,
    ),
    ("src/main.rs", include_str!("sample/amsd.rs")),
    ("tests/host.rs", include_str!("sample/host.rs")),
    ("e2e/Cargo.toml", r#"package = { name = "amsd-e2e", edition = "2021" }"#),
    ("e2e/tests/sample.rs", include_str!("sample/device.rs")),
];

/// Runs the sample tests that `selectors` name, with up to three tries each.
fn run_samples(selectors: &[&str], conformance: &Path) -> Output {
    let root = tempfile::tempdir().unwrap();
    for (name, content) in WORKSPACE {
        let file = root.path().join(name);
        fs::create_dir_all(file.parent().unwrap()).unwrap();
        fs::write(file, content).unwrap();
    }
    let runner = env::var_os("AMSD_TEST_RUNNER").expect("run this module with `./run test`");
    let mut runner = Command::new(runner);
    runner.args(selectors).args(["--retry-any-failure", "3", "--kernel", &kernel()]);
    runner.args(["--timeout-multiplier", &timeout_multiplier()]).current_dir(&root);
    runner.env_remove("CARGO_TARGET_DIR").env("AMSD_PROFILE", "dev");
    Output::of(runner.env("AMSD_CONFORMANCE", conformance))
}

/// The verdict of each try of `test`.
fn tries<'a>(run: &'a Output, test: &str) -> Vec<&'a str> {
    let prefix = format!("] #{test}: ");
    let results = run.stdout.lines().filter_map(|line| line.split_once(&prefix));
    results.filter_map(|(_, result)| result.split(' ').next()).collect()
}

#[track_caller]
fn assert_ends(run: &Output, status: i32, last_line: &str) {
    let end = (run.status, run.stdout.lines().last());
    assert_eq!(end, (status, Some(last_line)), "{}{}", run.stdout, run.stderr);
}

fn no_data() -> &'static Path {
    Path::new("absent")
}

#[test]
fn a_server_abort_that_happens_once_turns_the_run_red() {
    let run = run_samples(&["e2e_sample#fails_once_with_an_abort"], no_data());
    assert_ends(&run, 5, "0 passed, 1 failed, 0 skipped");
    assert_eq!(tries(&run, "fails_once_with_an_abort"), ["FAILED"]);
    let report = run.stdout.lines().find(|line| line.starts_with("the server crashed: "));
    assert!(report.is_some_and(|line| line.contains("SIGABRT")), "{}", run.stdout);
}

#[test]
fn only_a_device_test_with_a_sound_server_is_retried() {
    let expected: [(&str, &[&str]); 6] = [
        ("fails_once", &["FAILED", "PASSED"]),
        ("fails_once_with_a_broken_invariant", &["FAILED"]),
        ("kills_the_server", &["PASSED"]),
        ("kills_the_server_and_misses_an_abort", &["FAILED"]),
        ("misses_an_abort", &["FAILED"]),
        ("fails_once_on_the_host", &["FAILED"]),
    ];
    let on_device: Vec<_> = expected[..5].iter().map(|(test, _)| *test).collect();
    let selector = format!("e2e_sample#{}", on_device.join(","));
    let run = run_samples(&[&selector, "host#fails_once_on_the_host"], no_data());
    for (test, verdicts) in expected {
        assert_eq!(tries(&run, test), verdicts, "{test}:\n{}{}", run.stdout, run.stderr);
    }
    assert_ends(&run, 5, "2 passed, 4 failed, 0 skipped");
}

#[test]
fn a_conformance_test_runs_only_where_its_data_is_present() {
    let selectors = ["host#reads_the_data,is_ignored_for_another_reason"];
    let without = run_samples(&selectors, no_data());
    assert_ends(&without, 0, "0 passed, 0 failed, 2 skipped");
    assert!(without.stdout.contains("#reads_the_data: needs the conformance data"));
    let data = tempfile::tempdir().unwrap();
    assert_ends(&run_samples(&selectors, data.path()), 0, "1 passed, 0 failed, 1 skipped");
}
