//! The runner's deadline and its check for survivors. They kill processes, so they run in the guest.

#[allow(dead_code)] // The runner uses the rest.
#[path = "../src/process.rs"]
mod process;

use std::process::Command;
use std::time::Duration;

use process::{run, Finished};

fn sh(script: &str, deadline: Duration) -> Finished {
    let mut command = Command::new("sh");
    command.args(["-c", script]);
    run(command, deadline, &tempfile::tempdir().unwrap().path().join("log")).unwrap()
}

#[test]
fn output_and_status_are_kept() {
    let finished = sh("echo out; echo err >&2; exit 3", Duration::MAX);
    assert_eq!(finished.output, "out\nerr\n");
    assert_eq!(finished.status.unwrap().code(), Some(3));
    assert!(finished.survivors.is_empty());
}

#[test]
fn a_command_is_killed_at_its_deadline() {
    assert!(sh("sleep 600", Duration::from_millis(1)).status.is_none());
}

#[test]
fn a_detached_process_is_reported() {
    let finished = sh("setsid sleep 600 & echo $!", Duration::MAX);
    assert_eq!(finished.survivors, [format!("{} sleep", finished.output.trim())]);
}
