//! Kernel work that nobody waits for, put off so that it delays no start and no takeover.

use std::collections::BTreeMap;
use std::time::Duration;

use amsd_core::KernelRank;
use amsd_model::ProcessId;

/// Long enough for a start to end.
const DELAY: Duration = Duration::from_millis(20);

/// What is owed to one process.
#[derive(Default)]
pub(super) struct Owed {
    pub rank: Option<KernelRank>,
    pub thaw: bool,
}

#[derive(Default)]
pub(super) struct Backlog {
    owed: BTreeMap<ProcessId, Owed>,
    /// When the work begins, if there is any.
    due: Duration,
}

impl Backlog {
    pub fn add(&mut self, process: ProcessId, now: Duration) -> &mut Owed {
        if self.owed.is_empty() {
            self.due = now + DELAY;
        }
        self.owed.entry(process).or_default()
    }

    /// For striking off what a later decision has overtaken.
    pub fn of(&mut self, process: ProcessId) -> Option<&mut Owed> {
        self.owed.get_mut(&process)
    }

    pub fn due(&self) -> Option<Duration> {
        (!self.owed.is_empty()).then_some(self.due)
    }

    pub fn pop(&mut self) -> Option<(ProcessId, Owed)> {
        self.owed.pop_first()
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
