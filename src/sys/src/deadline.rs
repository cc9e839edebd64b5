//! Writing to somebody else's descriptor, which may never be read.

use std::io::{self, Write};
use std::marker::PhantomData;
use std::time::{Duration, Instant};

use nix::sys::signal::{
    sigaction, SaFlags, SigAction, SigEvent, SigHandler, SigSet, SigevNotify, Signal,
};
use nix::sys::timer::{Expiration, Timer, TimerSetTimeFlags};
use nix::time::ClockId;

/// Ignored by default, so that a stray one harms nobody.
const SIGNAL: Signal = Signal::SIGURG;
/// The signal repeats, in case one arrives just before the write begins.
const REPEAT: Duration = Duration::from_millis(20);

/// A writer whose blocking writes fail with `TimedOut` once a deadline has passed.
///
/// `O_NONBLOCK` would not do: the other process shares that flag, and can clear it. A timer
/// signals the thread that made this value, which is why it cannot move to another.
pub struct DeadlineWriter<W> {
    inner: W,
    deadline: Instant,
    _timer: Timer,
    _same_thread: PhantomData<*const ()>,
}

extern "C" fn wake(_: libc::c_int) {}

impl<W: Write> DeadlineWriter<W> {
    /// Allows `timeout` for all writes together. `inner` must not buffer or retry.
    pub fn new(inner: W, timeout: Duration) -> io::Result<Self> {
        let action = SigAction::new(SigHandler::Handler(wake), SaFlags::empty(), SigSet::empty());
        // SAFETY: the handler does nothing.
        unsafe { sigaction(SIGNAL, &action) }?;
        let thread_id = nix::unistd::gettid().as_raw();
        let event = SigevNotify::SigevThreadId { signal: SIGNAL, thread_id, si_value: 0 };
        let mut timer = Timer::new(ClockId::CLOCK_MONOTONIC, SigEvent::new(event))?;
        let deadline = Instant::now() + timeout;
        let expiration = Expiration::IntervalDelayed(timeout.into(), REPEAT.into());
        timer.set(expiration, TimerSetTimeFlags::empty())?;
        Ok(Self { inner, deadline, _timer: timer, _same_thread: PhantomData })
    }
}

impl<W: Write> Write for DeadlineWriter<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if Instant::now() >= self.deadline {
            return Err(io::Error::new(io::ErrorKind::TimedOut, "the output was not read in time"));
        }
        self.inner.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pipe_that_is_never_read_is_given_up_on() {
        let (_reader, writer) = nix::unistd::pipe().unwrap();
        let writer = std::fs::File::from(writer);
        let mut out = DeadlineWriter::new(writer, Duration::from_millis(20)).unwrap();
        assert_eq!(out.write_all(&vec![0; 4 << 20]).unwrap_err().kind(), io::ErrorKind::TimedOut);
    }
}
