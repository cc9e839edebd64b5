//! systemd's notification protocol, which `amsd init` speaks too.

use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::UnixDatagram;
use std::time::Duration;
use std::{env, io};

use nix::sys::socket::{sendto, MsgFlags, UnixAddr};

/// The variable that names the supervisor's socket.
pub const SOCKET_VARIABLE: &str = "NOTIFY_SOCKET";
/// The variable that says how long the supervisor waits for `WATCHDOG=1`, in microseconds.
pub const WATCHDOG_VARIABLE: &str = "WATCHDOG_USEC";

/// Tells the supervisor, if there is one, a state such as `READY=1`. Never waits.
pub fn send(state: &str) -> io::Result<()> {
    let Some(name) = env::var_os(SOCKET_VARIABLE) else { return Ok(()) };
    let address = match name.as_bytes() {
        [b'@', name @ ..] => UnixAddr::new_abstract(name),
        path => UnixAddr::new(path),
    }?;
    let socket = UnixDatagram::unbound()?;
    let fd = std::os::fd::AsRawFd::as_raw_fd(&socket);
    sendto(fd, state.as_bytes(), &address, MsgFlags::MSG_DONTWAIT)?;
    Ok(())
}

/// How long the supervisor waits for `WATCHDOG=1`, if it does.
pub fn watchdog_period() -> Option<Duration> {
    env::var(WATCHDOG_VARIABLE).ok()?.parse().ok().map(Duration::from_micros)
}
