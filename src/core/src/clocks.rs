//! Boot time and wall time, as offsets from the monotonic time of a step.

use std::time::Duration;

use amsd_handover::Suspends;
use serde::{Deserialize, Serialize};

/// How far the other clocks are ahead of the monotonic one. Only a suspend, or setting the wall
/// clock, changes that.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ClockOffsets {
    /// The time spent in suspend since the kernel booted.
    pub boot: Duration,
    /// The Unix time at which the monotonic clock would have read zero.
    pub wall: Duration,
}

/// Converts between the three clocks.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Clocks {
    offsets: ClockOffsets,
    /// When the latest suspend was noticed, on the monotonic clock.
    resumed: Duration,
    /// The boot offset until then.
    boot_before_resume: Duration,
}

impl Clocks {
    pub fn offsets(&self) -> ClockOffsets {
        self.offsets
    }

    pub fn set_offsets(&mut self, now: Duration, offsets: ClockOffsets) {
        if offsets.boot != self.offsets.boot {
            (self.resumed, self.boot_before_resume) = (now, self.offsets.boot);
        }
        self.offsets = offsets;
    }

    pub fn save_suspends(&self) -> Suspends {
        let Self { offsets, resumed, boot_before_resume } = *self;
        Suspends { boot_offset: offsets.boot, resumed, boot_before_resume }
    }

    pub fn load(epoch: Duration, suspends: Suspends) -> Self {
        let Suspends { boot_offset, resumed, boot_before_resume } = suspends;
        Self {
            offsets: ClockOffsets { boot: boot_offset, wall: epoch },
            resumed,
            boot_before_resume,
        }
    }

    /// The boot time of a moment that is at most one suspend ago.
    pub fn boot_time(&self, monotonic: Duration) -> Duration {
        let offset =
            if monotonic < self.resumed { self.boot_before_resume } else { self.offsets.boot };
        monotonic + offset
    }

    /// The Unix time of a moment that is at most one suspend ago, by the wall clock as it is set now.
    pub fn wall_time(&self, monotonic: Duration) -> Duration {
        self.wall_time_of_boot_time(self.boot_time(monotonic))
    }

    /// The Unix time of any moment since boot, by the wall clock as it is set now.
    pub fn wall_time_of_boot_time(&self, boot_time: Duration) -> Duration {
        (boot_time + self.offsets.wall).saturating_sub(self.offsets.boot)
    }
}
