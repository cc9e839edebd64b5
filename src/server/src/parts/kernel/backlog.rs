//! Kernel work that nobody waits for, put off so that it delays no start and no takeover.

use std::collections::BTreeMap;
use std::time::Duration;

use amsd_core::KernelPriority;
use amsd_model::ProcessId;

/// Long enough for a start to end.
const DELAY: Duration = Duration::from_millis(20);

/// The work that is put off for one process.
#[derive(Default)]
pub(super) struct Deferred {
    pub priority: Option<KernelPriority>,
    pub thaw: bool,
}

#[derive(Default)]
pub(super) struct Backlog {
    deferred: BTreeMap<ProcessId, Deferred>,
    /// When the work begins, if there is any.
    due: Duration,
}

impl Backlog {
    pub fn add(&mut self, process: ProcessId, now: Duration) -> &mut Deferred {
        if self.deferred.is_empty() {
            self.due = now + DELAY;
        }
        self.deferred.entry(process).or_default()
    }

    /// For cancelling work that a later decision has replaced.
    pub fn get_mut(&mut self, process: ProcessId) -> Option<&mut Deferred> {
        self.deferred.get_mut(&process)
    }

    pub fn due(&self) -> Option<Duration> {
        if self.deferred.is_empty() {
            return None;
        }
        Some(self.due)
    }

    pub fn pop(&mut self) -> Option<(ProcessId, Deferred)> {
        self.deferred.pop_first()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn more_work_does_not_put_off_the_first() {
        let mut backlog = Backlog::default();
        backlog.add(ProcessId(1), Duration::ZERO);
        backlog.add(ProcessId(2), DELAY / 2);
        assert_eq!(backlog.due(), Some(DELAY));
        while backlog.pop().is_some() {}
        assert_eq!(backlog.due(), None);
        backlog.add(ProcessId(1), DELAY);
        assert_eq!(backlog.due(), Some(2 * DELAY));
    }
}
