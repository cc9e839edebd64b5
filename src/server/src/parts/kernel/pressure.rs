//! Tells the core when memory is short, before the kernel has to kill.
//!
//! The thread sleeps until PSI reports a stall, and then samples the available memory until the
//! stalls stop. Without swap, an app can use up the last of it between the first stall and the
//! first sample. So the apps' cgroup has a `memory.high` at the next level of pressure: apps that
//! pass it are slowed down, which is a stall.

use std::io;
use std::os::fd::AsFd;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use amsd_core::{Event, Pressure};
use amsd_sys::cgroup::Cgroup;
use amsd_sys::psi::{Stall, Trigger};
use amsd_sys::{notify, procfs, PidFd};
use nix::errno::Errno;
use nix::poll::{poll, PollFd, PollFlags, PollTimeout};

use crate::parts::event_queue::EventQueue;
use crate::parts::log_tags::TAG;
use crate::parts::threads::lock;

/// The levels, worst first, with the share of memory that is still available when each begins.
const LEVELS: [(Pressure, u64); 3] =
    [(Pressure::Critical, 5), (Pressure::Low, 10), (Pressure::Moderate, 15)];
/// On a larger machine the shares are taken of this much.
const MAX_BASE: u64 = 4 << 30;

const WINDOW: Duration = Duration::from_secs(1);
/// Any stall starts the sampling.
const ANY_STALL: Duration = Duration::from_millis(1);
/// With this much, the page cache that counts as available is being read again and again.
const THRASHING: Duration = Duration::from_millis(700);

const SAMPLE_MS: u16 = 100;
/// Sampling stops after this many samples without a stall. A trigger fires once a window.
const CALM_SAMPLES: u32 = 15;
/// After this many critical samples with no process left to kill, the apps are let run and the
/// kernel decides. Else one important app that never stops growing would stall all the others.
const MAX_CRITICAL_SAMPLES: u32 = 20;
/// How long to wait for a killed process to give its memory back.
const EXIT_WAIT: Duration = Duration::from_secs(1);

/// The process that was killed last. Until it is gone, its memory is not a reason to kill another.
pub(super) type LastKilled = Arc<Mutex<Option<PidFd>>>;

pub(crate) struct PressureMonitor {
    apps: Option<Cgroup>,
    last_killed: LastKilled,
    events: Arc<EventQueue>,
}

impl PressureMonitor {
    pub(super) fn new(
        apps: Option<Cgroup>,
        last_killed: LastKilled,
        events: Arc<EventQueue>,
    ) -> Self {
        Self { apps, last_killed, events }
    }

    /// Returns only if the kernel cannot report pressure.
    pub fn run(self) {
        let Err(error) = self.watch();
        self.set_high(None);
        log::warn!(target: TAG, "Only the kernel will kill apps when memory is short, for lack of PSI: {error}");
    }

    fn watch(&self) -> io::Result<std::convert::Infallible> {
        let triggers = [
            Trigger::memory(Stall::Some, ANY_STALL, WINDOW)?,
            Trigger::memory(Stall::Full, THRASHING, WINDOW)?,
        ];
        for trigger in &triggers {
            notify::store_fd(trigger.as_fd());
        }
        loop {
            self.set_high(Some(Memory::read()?.room_to_next_level()));
            let [_, thrashing] = wait(&triggers, PollTimeout::NONE)?;
            self.sample_until_calm(&triggers, thrashing)?;
        }
    }

    fn sample_until_calm(&self, triggers: &[Trigger; 2], mut thrashing: bool) -> io::Result<()> {
        let (mut calm, mut critical, mut reported) = (0, 0, None);
        while calm < CALM_SAMPLES {
            let memory = Memory::read()?;
            let level = match memory.pressure() {
                None | Some(Pressure::Moderate) if thrashing => Some(Pressure::Low),
                level => level,
            };
            critical = if level == Some(Pressure::Critical) { critical + 1 } else { 0 };
            match level {
                _ if critical > MAX_CRITICAL_SAMPLES => self.set_high(None),
                // The last limit stays, and holds the apps back while others are killed.
                Some(Pressure::Critical) => {}
                _ => self.set_high(Some(memory.room_to_next_level())),
            }
            // Each of the worse events may kill one process. The mildest need not be repeated.
            if let Some(level) = level {
                if level != Pressure::Moderate || reported != Some(level) {
                    reported = Some(level);
                    self.events.post(Event::MemoryPressure(level));
                }
            }

            let [stalled, full] = wait(triggers, SAMPLE_MS.into())?;
            calm = if stalled { 0 } else { calm + 1 };
            thrashing = full;
            let victim = lock(&self.last_killed).take();
            if let (Some(victim), Some(_)) = (victim, level) {
                victim.exits_within(EXIT_WAIT);
                (calm, critical) = (0, 0);
            }
        }
        Ok(())
    }

    /// Lets the apps together take `room` more bytes at full speed, or any amount.
    fn set_high(&self, room: Option<u64>) {
        let Some(apps) = &self.apps else { return };
        let high = room.zip(apps.memory_in_use()).map(|(room, used)| (used + room).to_string());
        // The file is missing where the kernel has no memory controller.
        let _ = apps.set("memory.high", high.as_deref().unwrap_or("max"));
    }
}

/// Which triggers have fired.
fn wait(triggers: &[Trigger; 2], timeout: PollTimeout) -> io::Result<[bool; 2]> {
    let mut fds =
        triggers.each_ref().map(|trigger| PollFd::new(trigger.as_fd(), PollFlags::POLLPRI));
    match poll(&mut fds, timeout) {
        Ok(_) | Err(Errno::EINTR) => Ok(fds.map(|fd| fd.any() == Some(true))),
        Err(error) => Err(error.into()),
    }
}

/// In bytes.
#[derive(Clone, Copy)]
struct Memory {
    total: u64,
    available: u64,
}

impl Memory {
    fn read() -> io::Result<Self> {
        let text = procfs::read_lossy("/proc/meminfo")?;
        let bytes = |name| {
            procfs::kilobytes(&text, name).map(|kb| kb * 1024).ok_or(io::ErrorKind::InvalidData)
        };
        Ok(Self { total: bytes("MemTotal")?, available: bytes("MemAvailable")? })
    }

    fn share(self, percent: u64) -> u64 {
        self.total.min(MAX_BASE) / 100 * percent
    }

    fn pressure(self) -> Option<Pressure> {
        LEVELS
            .iter()
            .find(|(_, percent)| self.available < self.share(*percent))
            .map(|level| level.0)
    }

    /// How much more may be used before the pressure gets worse, and a little on top.
    fn room_to_next_level(self) -> u64 {
        let marks = LEVELS.iter().rev().map(|(_, percent)| self.share(*percent));
        let room = marks.filter_map(|mark| self.available.checked_sub(mark)).next();
        room.unwrap_or(0) + self.share(1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn using_up_the_room_reaches_the_next_level() {
        let mut memory = Memory { total: 1000, available: 900 };
        assert_eq!(memory.pressure(), None);
        for level in [Pressure::Moderate, Pressure::Low, Pressure::Critical] {
            memory.available -= memory.room_to_next_level();
            assert_eq!(memory.pressure(), Some(level));
        }
    }

    #[test]
    fn a_large_machine_is_not_short_with_gigabytes_to_spare() {
        assert_eq!(Memory { total: 64 << 30, available: 1 << 30 }.pressure(), None);
    }
}
