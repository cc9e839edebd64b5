//! Ends a zygote or a reaper that does not answer, so that its parent starts another.

use std::fs;
use std::path::Path;
use std::time::Duration;

use amsd_model::Pid;
use amsd_sys::procfs::Stat;
use amsd_sys::PidFd;
use nix::sys::signal::Signal;

use crate::{PID_FILE, REAPER_NAME, TAG};

/// Kills the zygote of `reaper`. Returns false if there is none.
pub(crate) fn kill_zygote(run_dir: &Path, reaper: Pid, waited: Duration) -> bool {
    let text = fs::read_to_string(run_dir.join(PID_FILE)).unwrap_or_default();
    let Ok(pid) = text.trim().parse() else { return false };
    kill("zygote", pid, waited, |stat| stat.parent == reaper && stat.name == "zygote")
}

/// Kills the reaper, whose zygote dies with it.
pub(crate) fn kill_reaper(pid: Pid, waited: Duration) {
    kill("zygote's reaper", pid, waited, |stat| stat.name == REAPER_NAME);
}

fn kill(what: &str, pid: Pid, waited: Duration, is_expected: impl Fn(&Stat) -> bool) -> bool {
    // It is opened before it is checked, so that the signal cannot hit a later owner of the pid.
    let Ok(process) = PidFd::open(pid) else { return false };
    if !Stat::read(&format!("/proc/{pid}")).is_ok_and(|stat| is_expected(&stat)) {
        return false;
    }
    let waited = waited.as_millis();
    log::error!(target: TAG, "The {what}, pid {pid}, has not answered for {waited} ms; killing it");
    process.signal(Signal::SIGKILL).is_ok()
}
