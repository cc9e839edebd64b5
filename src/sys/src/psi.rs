//! The kernel's reports of memory pressure.

use std::fs::File;
use std::io::{self, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::time::Duration;

use crate::AtPath;

const MEMORY: &str = "/proc/pressure/memory";

/// Who was kept waiting for memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stall {
    /// At least one task.
    Some,
    /// Every task that had work to do.
    Full,
}

/// Raises `POLLPRI`, at most once a window, while memory is short. It costs nothing otherwise.
#[derive(Debug)]
pub struct Trigger(File);

impl Trigger {
    /// Fires when `stall` adds up to `threshold` within `window`, which is 0.5 to 10 s.
    pub fn memory(stall: Stall, threshold: Duration, window: Duration) -> io::Result<Self> {
        let kind = if stall == Stall::Some { "some" } else { "full" };
        let mut file = File::options().read(true).write(true).open(MEMORY).at(MEMORY)?;
        // The kernel overwrites the last byte with a terminator.
        let request = format!("{kind} {} {}\0", threshold.as_micros(), window.as_micros());
        file.write_all(request.as_bytes()).at(MEMORY)?;
        Ok(Self(file))
    }
}

impl AsFd for Trigger {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}
