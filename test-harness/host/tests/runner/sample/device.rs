//! Sample device tests for the runner to judge. Each would pass on its second try.

use std::process::Command;
use std::{env, fs};

fn is_first_try() -> bool {
    let (root, thread) = (env::var("AMSD_TEST_CHECKOUT").unwrap(), std::thread::current());
    fs::create_dir(format!("{root}/tried-{}", thread.name().unwrap())).is_ok()
}

/// Sends the guest's server `signal`, and waits for the next server.
fn end_server(signal: &str) {
    let script = format!(
        "pid=$(cat /run/amsd/server.pid) && kill -{signal} $pid &&
         while [ -e /proc/$pid ]; do :; done && am wait-for-idle && logcat -c"
    );
    assert!(Command::new("sh").args(["-c", &script]).status().unwrap().success());
}

#[test]
fn fails_once() {
    assert!(!is_first_try(), "the first try fails");
}

#[test]
fn fails_once_with_an_abort() {
    if is_first_try() {
        end_server("ABRT");
        panic!("the server was restarted during the test");
    }
}

#[test]
fn fails_once_with_a_broken_invariant() {
    assert!(!is_first_try(), "an invariant is broken: a sample");
}

#[test]
fn misses_an_abort() {
    if is_first_try() {
        end_server("ABRT");
    }
}

#[test]
fn kills_the_server() {
    println!("EXPECTED SERVER EXIT: SIGKILL");
    end_server("KILL");
}

#[test]
fn kills_the_server_and_misses_an_abort() {
    kills_the_server();
    misses_an_abort();
}
