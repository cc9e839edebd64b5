//! Notices that the wall clock was set, or that the machine was suspended.
//!
//! Both move the wall clock against the monotonic one. That is checked before each step, so no step
//! sees a stale time and nothing has to wake an idle server.

use std::time::Duration;

use amsd_core::ClockOffsets;
use amsd_sys::clock;

/// A smaller change is ignored. The coarse clock can be 10 ms behind.
const TOLERANCE: Duration = Duration::from_millis(20);
/// A reading that took longer was preempted, and is repeated a few times.
const MAX_READ_TIME: Duration = Duration::from_millis(2);
const MAX_READS: u32 = 16;

/// The present offsets, if they are not the `known` ones. `now` is the monotonic time.
pub(crate) fn changed_offsets(known: ClockOffsets, now: Duration) -> Option<ClockOffsets> {
    if clock::wall_coarse().abs_diff(known.wall + now) <= TOLERANCE {
        return None;
    }
    let mut offsets = read_offsets();
    if offsets.boot.abs_diff(known.boot) <= MAX_READ_TIME * 2 {
        offsets.boot = known.boot;
        if offsets.wall.abs_diff(known.wall) <= MAX_READ_TIME * 2 {
            return None;
        }
    }
    Some(offsets)
}

fn read_offsets() -> ClockOffsets {
    let mut reads = 0;
    loop {
        reads += 1;
        let before = clock::monotonic();
        let (boot, wall) = (clock::boot(), clock::wall());
        if clock::monotonic() - before <= MAX_READ_TIME || reads == MAX_READS {
            return ClockOffsets {
                boot: boot.saturating_sub(before),
                wall: wall.saturating_sub(before),
            };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_offsets_that_are_out_of_date_are_replaced() {
        let known = read_offsets();
        assert_eq!(changed_offsets(known, clock::monotonic()), None);
        // A thread that was preempted after it had read the time is not misled.
        assert_eq!(changed_offsets(known, Duration::ZERO), None);

        let stale = ClockOffsets { wall: known.wall + Duration::from_secs(1), ..known };
        let found = changed_offsets(stale, clock::monotonic()).unwrap();
        assert!(found.boot == known.boot && found.wall.abs_diff(known.wall) < TOLERANCE);
    }
}
