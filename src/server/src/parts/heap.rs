//! When freed memory goes back to the kernel. The allocator keeps what lies between live blocks.

use std::time::Duration;

/// Trimming holds up every thread that allocates, so it waits for this long without work,
const QUIET: Duration = Duration::from_secs(1);
/// but no longer than this, or one app that keeps calling would hold the server at its peak.
const MAX_DELAY: Duration = Duration::from_secs(30);

#[derive(Default)]
pub(crate) struct Heap {
    /// The first and the last work since it was trimmed.
    work: Option<(Duration, Duration)>,
}

impl Heap {
    /// Work was done, which may have freed any amount.
    pub fn note_work(&mut self, now: Duration) {
        self.work.get_or_insert((now, now)).1 = now;
    }

    pub fn trim_due(&self) -> Option<Duration> {
        self.work.map(|(first, last)| (last + QUIET).min(first + MAX_DELAY))
    }

    pub fn trim(&mut self) {
        self.work = None;
        amsd_sys::process::trim_heap();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn work_puts_a_trim_off_but_not_for_ever() {
        let mut heap = Heap::default();
        assert_eq!(heap.trim_due(), None);
        heap.note_work(Duration::ZERO);
        heap.note_work(QUIET / 2);
        assert_eq!(heap.trim_due(), Some(QUIET / 2 + QUIET));
        heap.note_work(MAX_DELAY);
        assert_eq!(heap.trim_due(), Some(MAX_DELAY));
        heap.trim();
        assert_eq!(heap.trim_due(), None);
    }
}
