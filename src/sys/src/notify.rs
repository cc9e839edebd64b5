//! systemd's notification protocol, which `amsd init` speaks too.

use std::io::IoSlice;
use std::os::fd::{AsRawFd, BorrowedFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::UnixDatagram;
use std::time::Duration;
use std::{env, io};

use nix::sys::socket::{sendmsg, ControlMessage, MsgFlags, UnixAddr};

/// The variable that names the supervisor's socket.
pub const SOCKET_VARIABLE: &str = "NOTIFY_SOCKET";
/// The variable that says how long the supervisor waits for `WATCHDOG=1`, in microseconds.
pub const WATCHDOG_VARIABLE: &str = "WATCHDOG_USEC";

/// Tells the supervisor, if there is one, a state such as `READY=1`. Never waits.
pub fn send(state: &str) -> io::Result<()> {
    send_with(state, &[])
}

/// Has the supervisor hold `fd` open too, if it will.
///
/// The last close of an inotify instance or a PSI trigger waits for the kernel's readers, for 10 ms
/// and more. In a server that has died, that would hold up the start of the next.
pub fn store_fd(fd: BorrowedFd<'_>) {
    let _ = send_with("FDSTORE=1", &[ControlMessage::ScmRights(&[fd.as_raw_fd()])]);
}

/// Has the supervisor close what [`store_fd`] gave it. It does that by itself only when we exit.
pub fn remove_stored_fds() {
    let _ = send("FDSTOREREMOVE=1\nFDNAME=stored");
}

fn send_with(state: &str, control: &[ControlMessage<'_>]) -> io::Result<()> {
    let Some(name) = env::var_os(SOCKET_VARIABLE) else { return Ok(()) };
    let address = match name.as_bytes() {
        [b'@', name @ ..] => UnixAddr::new_abstract(name),
        path => UnixAddr::new(path),
    }?;
    let (socket, text) = (UnixDatagram::unbound()?, [IoSlice::new(state.as_bytes())]);
    sendmsg(socket.as_raw_fd(), &text, control, MsgFlags::MSG_DONTWAIT, Some(&address))?;
    Ok(())
}

/// How long the supervisor waits for `WATCHDOG=1`, if it does.
pub fn watchdog_period() -> Option<Duration> {
    env::var(WATCHDOG_VARIABLE).ok()?.parse().ok().map(Duration::from_micros)
}
