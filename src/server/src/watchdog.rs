//! Ends a server whose state has been held for too long, so that a new one takes over.
//!
//! It looks at the lock only while the server is in use: an idle server never wakes.

use std::fmt::Write;
use std::panic::Location;
use std::sync::{Condvar, Mutex};
use std::time::Duration;

use amsd_model::protocol::Caller;
use amsd_model::Result;
use amsd_sys::{clock, procfs};

use crate::system::{lock, System};

const TICK: Duration = Duration::from_secs(1);

#[derive(Clone, Copy)]
struct Holder {
    place: &'static Location<'static>,
    doing: &'static str,
    timeout: Duration,
}

#[derive(Default)]
struct Seen {
    holder: Option<Holder>,
    /// How often the state has been taken.
    entries: u64,
    asleep: bool,
}

/// Who holds the state.
#[derive(Default)]
pub(crate) struct Watch {
    seen: Mutex<Seen>,
    wake: Condvar,
}

impl Watch {
    pub fn enter(&self, place: &'static Location<'static>, timeout: Duration) {
        let mut seen = lock(&self.seen);
        seen.holder = Some(Holder { place, doing: "reading it", timeout });
        seen.entries += 1;
        if std::mem::take(&mut seen.asleep) {
            self.wake.notify_one();
        }
    }

    pub fn doing(&self, what: &'static str) {
        if let Some(holder) = &mut lock(&self.seen).holder {
            holder.doing = what;
        }
    }

    pub fn leave(&self) {
        lock(&self.seen).holder = None;
    }

    /// Waits until one holder has outstayed its timeout, and says what it was doing.
    pub fn wait_until_stuck(&self) -> String {
        let mut last = (0, clock::monotonic());
        loop {
            let mut seen = lock(&self.seen);
            let now = clock::monotonic();
            let tick = seen.holder.map_or(TICK, |holder| TICK.min(holder.timeout / 4));
            match seen.holder {
                _ if seen.entries != last.0 => last = (seen.entries, now),
                Some(holder) if now - last.1 >= holder.timeout => {
                    return report(holder, now - last.1)
                }
                Some(_) => {}
                None => {
                    seen.asleep = true;
                    drop(self.wake.wait_while(seen, |seen| seen.asleep));
                    continue;
                }
            }
            drop(seen);
            std::thread::sleep(tick);
        }
    }
}

fn report(Holder { place, doing, .. }: Holder, held: Duration) -> String {
    let mut text = format!(
        "Watchdog: the server is stuck. Its state has been held for {} ms, from {place}, for {doing}.",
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

impl System {
    /// Holds the state until the watchdog ends the server.
    pub(crate) fn hang(&self, caller: Caller) -> Result<()> {
        let state = self.lock();
        state.core.enforce_permission(caller, "android.permission.SET_ACTIVITY_WATCHER", "hang")?;
        state.watch.doing("hang");
        loop {
            std::thread::park();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_holder_that_stays_is_named() {
        let watch = Watch::default();
        watch.enter(Location::caller(), Duration::from_millis(1));
        watch.doing("start_activity");
        let report = watch.wait_until_stuck();
        assert!(
            report.contains("watchdog.rs") && report.contains("for start_activity."),
            "{report}"
        );
        assert!(report.contains(&format!("tid={}", std::process::id())), "{report}");
    }
}
