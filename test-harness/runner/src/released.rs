//! Prepares the apps of the first release, for the module that runs them against today's server.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{ensure, Context, Result};

pub const MODULE: &str = "amsd_e2e_released_test";
const SCRIPT: &str = "test-harness/released/run";
/// How the script says that the clone lacks the released commit.
const NO_COMMIT: i32 = 77;

/// Fills the folder `released` of `apps_dir` with the apps, or with a file `absent` that says why not.
///
/// It also fails if the source of those apps does not compile against today's SDK.
pub fn prepare(root: &Path, apps_dir: &Path, target: Option<&str>) -> Result<()> {
    let dir = apps_dir.join("released");
    if let Some(triple) = target {
        return leave_reason(&dir, &format!("the released apps are not built for {triple}"));
    }
    let script = root.join(SCRIPT);
    let built = Command::new(&script).arg("build").arg(&dir).stderr(Stdio::inherit()).output();
    let built = built.with_context(|| format!("cannot run {SCRIPT}"))?;
    if built.status.code() == Some(NO_COMMIT) {
        return leave_reason(&dir, String::from_utf8_lossy(&built.stdout).trim());
    }
    ensure!(built.status.success(), "the released apps do not build");
    let checked = Command::new(&script).arg("check").status()?;
    ensure!(checked.success(), "the source of the released apps does not compile with today's SDK");
    Ok(())
}

fn leave_reason(dir: &Path, reason: &str) -> Result<()> {
    fs::create_dir_all(dir)?;
    Ok(fs::write(dir.join("absent"), reason)?)
}
