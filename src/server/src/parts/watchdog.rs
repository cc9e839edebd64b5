//! Ends a server whose state has been held for too long, so that a new one takes over.
//!
//! It looks at the lock only while the server is in use: an idle server never wakes.

use std::fmt::Write;
use std::panic::Location;
use std::sync::{Condvar, Mutex};
use std::time::Duration;

use amsd_sys::{clock, procfs};

use crate::parts::threads::lock;

const TICK: Duration = Duration::from_secs(1);

#[derive(Clone, Copy)]
struct Holder {
    place: &'static Location<'static>,
    operation: &'static str,
    timeout: Duration,
}

#[derive(Default)]
struct LockState {
    holder: Option<Holder>,
    /// How often the state has been taken.
    entries: u64,
    asleep: bool,
}

/// Knows who holds the lock on the state, and for how long.
#[derive(Default)]
pub(crate) struct Watchdog {
    state: Mutex<LockState>,
    wake: Condvar,
}

impl Watchdog {
    pub fn enter(&self, place: &'static Location<'static>, timeout: Duration) {
        let mut state = lock(&self.state);
        state.holder = Some(Holder { place, operation: "reading it", timeout });
        state.entries += 1;
        if std::mem::take(&mut state.asleep) {
            self.wake.notify_one();
        }
    }

    /// Names what the holder is doing, for the report.
    pub fn set_operation(&self, operation: &'static str) {
        if let Some(holder) = &mut lock(&self.state).holder {
            holder.operation = operation;
        }
    }

    pub fn leave(&self) {
        lock(&self.state).holder = None;
    }

    /// Waits until one holder has kept the lock beyond its timeout, and says what it was doing.
    pub fn wait_until_stuck(&self) -> String {
        let mut last = (0, clock::monotonic());
        loop {
            let mut state = lock(&self.state);
            let now = clock::monotonic();
            let tick = state.holder.map_or(TICK, |holder| TICK.min(holder.timeout / 4));
            match state.holder {
                _ if state.entries != last.0 => last = (state.entries, now),
                Some(holder) if now - last.1 >= holder.timeout => {
                    return report(holder, now - last.1)
                }
                Some(_) => {}
                None => {
                    state.asleep = true;
                    drop(self.wake.wait_while(state, |state| state.asleep));
                    continue;
                }
            }
            drop(state);
            std::thread::sleep(tick);
        }
    }
}

fn report(Holder { place, operation, .. }: Holder, held: Duration) -> String {
    let mut text = format!(
        "Watchdog: the server is stuck. Its state has been held for {} ms, from {place}, for {operation}.",
        held.as_millis()
    );
    for thread in procfs::numbered("/proc/self/task") {
        let read = |file| {
            procfs::read_lossy(&format!("/proc/self/task/{thread}/{file}")).unwrap_or_default()
        };
        let status = read("status");
        let field = |name| procfs::field(&status, name).unwrap_or("?");
        let _ = write!(
            text,
            "\n  \"{}\" tid={thread} {} in {}",
            field("Name"),
            field("State"),
            read("wchan")
        );
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_holder_that_stays_is_named() {
        let watchdog = Watchdog::default();
        watchdog.enter(Location::caller(), Duration::from_millis(1));
        watchdog.set_operation("start_activity");
        let report = watchdog.wait_until_stuck();
        assert!(
            report.contains("watchdog.rs") && report.contains("for start_activity."),
            "{report}"
        );
        assert!(report.contains(&format!("tid={}", std::process::id())), "{report}");
    }
}
