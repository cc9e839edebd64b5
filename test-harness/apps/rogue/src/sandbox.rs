//! Attempts that the sandbox should refuse, on the paths, names and pids that a test gives.

use std::io;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::process::Command;

use amsd_ipc::{backend, ApplicationThread};
use amsd_sys::binder::Driver;
use amsd_sys::LaunchEnv;
use nix::sched::CloneFlags;

use crate::tell;

/// The shell is this app's child, and so has its sandbox.
pub fn shell(line: &str) -> io::Result<()> {
    Command::new("sh").args(["-c", line]).status().map(drop)
}

pub fn connect(socket: &str) {
    tell("connect", UnixStream::connect(socket));
}

pub fn register(names: &str, object: &ApplicationThread) {
    for name in names.split(' ') {
        tell(
            name,
            backend::add_service(name, object.as_binder())
                .map_err(|error| format!("{:?}", error.kind)),
        );
    }
}

pub fn freeze(launch: &LaunchEnv, pid: i32) -> io::Result<()> {
    tell("freeze", Driver::open(Path::new(&launch.binder_device))?.set_frozen(pid, true));
    Ok(())
}

pub fn unshare() {
    // Without the filter this is EINVAL, because the process has threads.
    tell("unshare", nix::sched::unshare(CloneFlags::CLONE_NEWUSER));
}
