//! Limits how many of the server's Binder threads wait for the disk to take a setting.

use std::sync::{Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use amsd_model::{Error, Result, Uid};

use super::lock;

const MAX_PER_UID: usize = 4;
const MAX_IN_ALL: usize = 8;
/// Once a write has taken this long, the disk counts as stalled.
const STALLED_AFTER: Duration = Duration::from_secs(2);

/// The writes that are under way, oldest first.
#[derive(Default)]
pub(super) struct Writers {
    active: Mutex<Vec<(Uid, Instant)>>,
    finished: Condvar,
}

impl Writers {
    /// Runs `write` for `uid`. Over a limit, it waits its turn while the disk keeps up, so a burst
    /// of writes succeeds, and it is refused once the disk is stalled.
    pub fn run<T>(&self, uid: Uid, write: impl FnOnce() -> Result<T>) -> Result<T> {
        let entry = self.admit(uid)?;
        let result = write();
        let mut active = lock(&self.active);
        if let Some(index) = active.iter().position(|it| *it == entry) {
            active.remove(index);
        }
        self.finished.notify_all();
        result
    }

    fn admit(&self, uid: Uid) -> Result<(Uid, Instant)> {
        let mut active = lock(&self.active);
        loop {
            let own = active.iter().filter(|(writer, _)| *writer == uid).count();
            if own < MAX_PER_UID && active.len() < MAX_IN_ALL {
                let entry = (uid, Instant::now());
                active.push(entry);
                return Ok(entry);
            }
            let (_, oldest) = active[0];
            let Some(left) = STALLED_AFTER.checked_sub(oldest.elapsed()) else {
                let limit = if own < MAX_PER_UID { MAX_IN_ALL } else { MAX_PER_UID };
                let cause = "too many writes of settings wait for a stalled disk";
                return Err(Error::limit("writes at a time", limit, cause));
            };
            let woken = self.finished.wait_timeout(active, left);
            active = woken.unwrap_or_else(PoisonError::into_inner).0;
        }
    }
}

#[cfg(test)]
mod tests {
    use amsd_model::ErrorKind;

    use super::*;

    #[test]
    fn on_a_stalled_disk_writes_over_either_limit_are_refused() {
        let writers = Writers::default();
        lock(&writers.active).push((1, Instant::now() - STALLED_AFTER));
        let admitted = |uid| (0..20).filter(|_| writers.admit(uid).is_ok()).count();
        assert_eq!([1, 2, 3].map(admitted), [MAX_PER_UID - 1, MAX_IN_ALL - MAX_PER_UID, 0]);
        assert_eq!(writers.run(3, || Ok(())).unwrap_err().kind, ErrorKind::LimitExceeded);
    }

    #[test]
    fn on_a_working_disk_a_burst_of_writes_succeeds() {
        let writers = Writers::default();
        let write = || {
            std::thread::yield_now();
            Ok(lock(&writers.active).len())
        };
        std::thread::scope(|scope| {
            for _ in 0..4 * MAX_IN_ALL {
                scope.spawn(|| assert!(writers.run(1, write).unwrap() <= MAX_PER_UID));
            }
        });
        assert!(lock(&writers.active).is_empty());
    }
}
