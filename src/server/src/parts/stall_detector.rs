//! Notices time in which the server did not run: it was stopped, stuck under its lock, or dead.
//!
//! While an answer is awaited, the server wakes at short intervals. If it then finds that it is
//! late, it has stalled. With nothing awaited a stall harms nobody, so an idle server never wakes.

use std::time::Duration;

/// The longest sleep while an answer is awaited.
const HEARTBEAT: Duration = Duration::from_millis(250);
/// A wakeup that is later than this is a stall.
const MAX_LATENESS: Duration = Duration::from_millis(100);

pub(crate) struct StallDetector {
    last_ran: Duration,
}

impl StallDetector {
    pub fn new(last_ran: Duration) -> Self {
        Self { last_ran }
    }

    /// When to wake, if an answer is awaited.
    pub fn heartbeat_due(&self) -> Duration {
        self.last_ran + HEARTBEAT
    }

    /// Notes that the server runs at `now`. If it should have run well before, by its heartbeat or
    /// by the core's `deadline`, this returns when it last did.
    pub fn check(&mut self, now: Duration, deadline: Option<Duration>) -> Option<Duration> {
        let due = self.heartbeat_due().min(deadline.unwrap_or(Duration::MAX));
        let last_ran = std::mem::replace(&mut self.last_ran, now);
        // A server that is busy with calls has not stalled, even if they hold its timer up.
        if now <= due.max(last_ran) + MAX_LATENESS {
            return None;
        }
        Some(last_ran)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_missed_heartbeat_or_deadline_is_a_stall() {
        let ms = Duration::from_millis;
        let mut detector = StallDetector::new(ms(0));
        assert_eq!(detector.check(ms(300), None), None);
        assert_eq!(detector.check(ms(5000), None), Some(ms(300)));
        assert_eq!(detector.check(ms(5200), Some(ms(5010))), Some(ms(5000)));
        assert_eq!(detector.check(ms(5250), Some(ms(5010))), None, "it is busy");
    }
}
