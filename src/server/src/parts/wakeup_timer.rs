//! Wakes the main thread at the next deadline.

use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::time::Duration;

use nix::sys::timerfd::{ClockId, Expiration, TimerFd, TimerFlags, TimerSetTimeFlags};

/// A timer on the monotonic clock. Its descriptor is readable once it has fired.
pub(crate) struct WakeupTimer {
    timer: TimerFd,
    set_for: Option<Duration>,
}

impl WakeupTimer {
    pub fn new() -> io::Result<Self> {
        let flags = TimerFlags::TFD_CLOEXEC | TimerFlags::TFD_NONBLOCK;
        Ok(Self { timer: TimerFd::new(ClockId::CLOCK_MONOTONIC, flags)?, set_for: None })
    }

    /// Fires at `time` or earlier. The timer is never moved later: most timeouts are cancelled at
    /// once, and an occasional needless wakeup is cheaper than a system call for each.
    pub fn fire_by(&mut self, time: Duration) {
        if self.set_for.is_some_and(|set_for| set_for <= time) {
            return;
        }
        // Zero would stop the timer, and a huge time would not fit.
        let at = time.clamp(Duration::from_nanos(1), Duration::from_secs(u32::MAX.into()));
        let _ =
            self.timer.set(Expiration::OneShot(at.into()), TimerSetTimeFlags::TFD_TIMER_ABSTIME);
        self.set_for = Some(time);
    }

    pub fn clear(&mut self) {
        let _ = self.timer.unset();
        self.set_for = None;
    }
}

impl AsFd for WakeupTimer {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.timer.as_fd()
    }
}
