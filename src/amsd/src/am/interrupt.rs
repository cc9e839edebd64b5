//! Lets a command that runs until Ctrl-C clean up before it exits.

use std::io;
use std::os::fd::AsFd;
use std::time::Duration;

use nix::poll::{poll, PollFd, PollFlags, PollTimeout};
use nix::sys::signal::{SigSet, Signal};
use nix::sys::signalfd::{SfdFlags, SignalFd};

pub struct Interrupt(SignalFd);

impl Interrupt {
    /// Call it before Binder is opened: only threads started later inherit the blocked signals.
    pub fn catch() -> io::Result<Self> {
        let signals = SigSet::from_iter([Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP]);
        signals.thread_block()?;
        Ok(Self(SignalFd::with_flags(&signals, SfdFlags::SFD_CLOEXEC)?))
    }

    /// Whether a signal has come, or comes within `time`.
    pub fn arrives_within(&self, time: Duration) -> io::Result<bool> {
        let limit = PollTimeout::try_from(time).unwrap_or(PollTimeout::MAX);
        Ok(poll(&mut [PollFd::new(self.0.as_fd(), PollFlags::POLLIN)], limit)? > 0)
    }
}
