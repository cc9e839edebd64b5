//! Finds the process of servicemanager, which on Linux is `rsb_hub`.

use std::fs;

use amsd_sys::procfs::Stat;
use amsd_sys::PidFd;

/// `None` while there is none, and where it is not ours.
pub(super) fn find_service_manager(run_dir: &str) -> Option<PidFd> {
    let pid = fs::read_to_string(format!("{run_dir}/hub.pid")).ok()?.trim().parse().ok()?;
    let process = PidFd::open(pid).ok()?;
    let stat = Stat::read(&format!("/proc/{pid}")).ok()?;
    if stat.name != "rsb_hub" || stat.state == 'Z' {
        return None;
    }
    Some(process)
}
