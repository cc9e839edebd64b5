//! Has a new build load a handover in a process of its own, where a crash costs nothing.

use std::fs::File;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use amsd_model::text::truncated;
use amsd_sys::{notify, procfs, AtPath, PidFd};
use anyhow::{bail, ensure, Context, Result};

use super::TRY_OPTION;

/// The status of a build that does not know the option.
const USAGE_ERROR: i32 = 2;
const MAX_CAUSE_BYTES: usize = 2048;

/// Fails unless `program` says within `timeout` that it can take `handover`.
pub(crate) fn run_trial(program: &Path, handover: &Path, timeout: Duration) -> Result<()> {
    let log = handover.with_file_name("trial.log");
    let mut command = Command::new(program);
    command.args(["server", TRY_OPTION]).arg(handover).env_remove(notify::SOCKET_VARIABLE);
    command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(File::create(&log).at(&log)?);
    let mut trial = command.spawn().context("the new build cannot be run")?;
    let ended = PidFd::open(trial.id() as i32).is_ok_and(|process| process.exits_within(timeout));
    if !ended {
        trial.kill()?;
    }
    let status = trial.wait()?;
    ensure!(ended, "the new build did not load the state within {timeout:?}");
    match status.code() {
        Some(0) => Ok(()),
        Some(USAGE_ERROR) => bail!("that build is too old to take over a running system"),
        _ => {
            let output = procfs::read_lossy(&log.to_string_lossy())?;
            let cause = truncated(output.trim(), MAX_CAUSE_BYTES);
            bail!("the new build cannot take over ({status}): {cause}")
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The trial of a build that behaves as `script` does.
    fn trial_of(script: &str, timeout: Duration) -> Result<()> {
        let dir = tempfile::tempdir().unwrap();
        let program = dir.path().join("amsd");
        // If this process wrote the file, another test's fork could keep it open and so busy.
        let write = r#"printf '#!/bin/sh\n%s\n' "$1" > "$0" && chmod +x "$0""#;
        assert!(Command::new("sh")
            .args(["-c", write])
            .arg(&program)
            .arg(script)
            .status()?
            .success());
        run_trial(&program, &dir.path().join("handover"), timeout)
    }

    #[test]
    fn each_way_to_fail_has_its_own_error() {
        let cause = |script, timeout| trial_of(script, timeout).unwrap_err().to_string();
        let long = Duration::from_secs(300);
        trial_of("exit 0", long).unwrap();
        assert!(cause("exit 2", long).contains("too old"));
        assert!(cause("echo format 9 >&2; exit 1", long).ends_with("(exit status: 1): format 9"));
        assert!(cause("exec sleep 300", Duration::from_millis(1)).contains("within 1ms"));
    }
}
