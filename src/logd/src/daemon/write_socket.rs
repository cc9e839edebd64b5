//! The socket that takes every process's lines.
//!
//! Apps have their standard output connected to it, so a new logd goes on with the old socket. Its
//! supervisor holds that in between: `amsd init` passes it as standard input, and systemd from the
//! unit's descriptor store.

use std::fs::{self, Permissions};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixDatagram;
use std::path::Path;
use std::{env, io};

use amsd_sys::log::SOCKET;
use amsd_sys::{notify, AtPath};
use nix::sys::socket::{setsockopt, sockopt};

/// How many datagrams the socket queues from all writers together. At the kernel's default of ten,
/// one busy app would make everybody's lines fail; at this, each fills only its own send buffer.
pub(super) const QUEUE_LENGTH: usize = 16_384;
const QUEUE_SYSCTL: &str = "/proc/sys/net/unix/max_dgram_qlen";

/// The socket that the supervisor has passed, or else a new one.
pub(super) fn open(run_dir: &Path) -> io::Result<UnixDatagram> {
    let passed = match env::var_os("LISTEN_FDS") {
        Some(_) => amsd_sys::take_fd(3),
        None => io::stdin().as_fd().try_clone_to_owned(),
    };
    if let Some(socket) = passed.ok().and_then(|fd| recognise(fd, run_dir)) {
        return Ok(socket);
    }
    let socket = bind(run_dir)?;
    // systemd may still hold the socket of an earlier boot, under its default name.
    let _ = notify::send("FDSTOREREMOVE=1\nFDNAME=stored");
    notify::store_fd(socket.as_fd());
    Ok(socket)
}

/// `fd`, if it is the socket of the system in `run_dir`.
pub fn recognise(fd: OwnedFd, run_dir: &Path) -> Option<UnixDatagram> {
    let (socket, path) = (UnixDatagram::from(fd), run_dir.join(SOCKET));
    if socket.local_addr().ok()?.as_pathname()? != path || !path.exists() {
        return None;
    }
    Some(socket)
}

/// Makes the socket. From here on, what is logged waits there until logd reads it.
pub fn bind(run_dir: &Path) -> io::Result<UnixDatagram> {
    let path = run_dir.join(SOCKET);
    let _ = fs::remove_file(&path);
    let socket = with_long_queue(|| UnixDatagram::bind(&path)).at(&path)?;
    setsockopt(&socket, sockopt::PassCred, &true)?;
    fs::set_permissions(&path, Permissions::from_mode(0o666)).at(&path)?;
    Ok(socket)
}

/// A socket takes its queue's length from a sysctl when it is made, so that is raised for a moment.
fn with_long_queue<T>(make: impl FnOnce() -> T) -> T {
    let Ok(before) = fs::read_to_string(QUEUE_SYSCTL) else { return make() };
    let raised = fs::write(QUEUE_SYSCTL, QUEUE_LENGTH.to_string()).is_ok();
    let socket = make();
    if raised {
        let _ = fs::write(QUEUE_SYSCTL, before);
    }
    socket
}
