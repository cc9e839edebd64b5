//! Brings the tools and the zygote to the server's build.

use std::fs;
use std::io;
use std::path::Path;

use amsd_sys::{builds, procfs, PidFd};
use nix::sys::signal::Signal;

use crate::parts::log_tags::TAG;

/// Every server calls this, because the one that took the handover may have died before it could.
pub(crate) fn update_tools_and_zygote(run_dir: &Path, tools: &[&str]) {
    let Some(current) = builds::current(run_dir) else { return };
    if let Err(error) = link_tools(run_dir, tools, &current) {
        log::error!(target: TAG, "The tools stay of another build: {error}");
    }
    if let Some(zygote) = outdated_zygote(run_dir) {
        // Its parent, the reaper, then changes to the current build and forks another.
        let _ = zygote.signal(Signal::SIGKILL);
    }
}

fn link_tools(run_dir: &Path, tools: &[&str], current: &Path) -> io::Result<()> {
    for tool in tools.iter().chain(&["amsd"]) {
        let link = run_dir.join("bin").join(tool);
        if !fs::read_link(&link).is_ok_and(|target| target == current) {
            builds::replace_link(&link, current)?;
        }
    }
    Ok(())
}

fn outdated_zygote(run_dir: &Path) -> Option<PidFd> {
    let pid: i32 = fs::read_to_string(run_dir.join("zygote.pid")).ok()?.trim().parse().ok()?;
    let zygote = PidFd::open(pid).ok()?;
    // The pid may have been reused.
    procfs::groups_of(pid, 0).ok()?;
    let name = procfs::Stat::read(&format!("/proc/{pid}")).ok()?.name;
    let build = builds::id_of(format!("/proc/{pid}/exe").as_ref()).ok()?;
    // It has its parent's name for a moment after the fork.
    if !["zygote", "amsd-reaper"].contains(&name.as_str()) || build == builds::own_id().ok()? {
        return None;
    }
    Some(zygote)
}
