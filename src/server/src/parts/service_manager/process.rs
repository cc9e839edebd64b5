//! Finds the process of servicemanager, which on Linux is `rsb_hub`.

use std::path::Path;

use amsd_sys::procfs::Stat;
use amsd_sys::{pid_file, PidFd};

/// `None` while there is none, and where it is not ours.
pub(super) fn find_service_manager(run_dir: &str) -> Option<PidFd> {
    let pid = pid_file::read(Path::new(run_dir), "hub")?;
    let process = PidFd::open(pid).ok()?;
    let stat = Stat::read(&format!("/proc/{pid}")).ok()?;
    if stat.name != "rsb_hub" || stat.state == 'Z' {
        return None;
    }
    Some(process)
}
