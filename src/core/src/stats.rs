//! The books behind `procstats` and `usagestats`. They start at boot, and survive a takeover.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use amsd_model::protocol::ProcessState;
use amsd_model::ProcessId;
use serde::{Deserialize, Serialize};

use crate::Core;

/// How the processes of one name have spent their lives.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ProcessTimes {
    /// How many have run.
    pub starts: u64,
    /// Their time in each state.
    pub states: BTreeMap<ProcessState, Duration>,
}

/// How much the user has used a package.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Usage {
    /// How often it came to the front after another package had been there.
    pub launches: u64,
    /// How long one of its activities has been resumed.
    pub foreground: Duration,
    /// When that was last so, in Unix time.
    pub last_used: Duration,
}

/// For each package, the times of each process name.
pub type ProcessStats = BTreeMap<Arc<str>, BTreeMap<Arc<str>, ProcessTimes>>;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Stats {
    /// A life is added to `ended` only once, so that a change of state compares no names.
    lives: BTreeMap<ProcessId, Life>,
    ended: ProcessStats,
    usage: BTreeMap<Arc<str>, Usage>,
    /// The package that was in front last, and since when if it still is.
    front: Option<(Arc<str>, Option<Duration>)>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Life {
    package: Arc<str>,
    name: Arc<str>,
    state: ProcessState,
    since: Duration,
    before: BTreeMap<ProcessState, Duration>,
}

impl Life {
    fn add_to(&self, stats: &mut ProcessStats, now: Duration) {
        let times =
            stats.entry(self.package.clone()).or_default().entry(self.name.clone()).or_default();
        times.starts += 1;
        let current = (&self.state, &now.saturating_sub(self.since));
        for (state, time) in self.before.iter().chain([current]) {
            *times.states.entry(*state).or_default() += *time;
        }
    }
}

impl Core {
    /// `process` has entered `state`, which is `Nonexistent` when it has ended.
    pub(crate) fn stats_on_state(&mut self, process: ProcessId, state: ProcessState) {
        let now = self.now;
        if state == ProcessState::Nonexistent {
            self.stats
                .lives
                .remove(&process)
                .inspect(|life| life.add_to(&mut self.stats.ended, now));
        } else if let Some(life) = self.stats.lives.get_mut(&process) {
            *life.before.entry(life.state).or_default() += now - life.since;
            (life.state, life.since) = (state, now);
        } else if let Some(record) = self.process(process) {
            let (package, name) = (record.package.clone(), record.name.clone());
            self.stats.lives.insert(
                process,
                Life { package, name, state, since: now, before: BTreeMap::new() },
            );
        }
    }

    /// The resumed activity is now one of `package`, or there is none.
    pub(crate) fn stats_on_resumed(&mut self, package: Option<Arc<str>>) {
        let Stats { usage, front, .. } = &mut self.stats;
        if let Some((last, since)) = front {
            let same = package.as_ref() == Some(last);
            if same && since.is_some() {
                return;
            }
            if let Some((since, usage)) = since.take().zip(usage.get_mut(last)) {
                usage.foreground += self.now - since;
                usage.last_used = self.epoch + self.now;
            }
            if same {
                return *since = Some(self.now);
            }
        }
        if let Some(package) = package {
            usage.entry(package.clone()).or_default().launches += 1;
            *front = Some((package, Some(self.now)));
        }
    }

    /// Forgets an uninstalled package, once its processes have ended.
    pub(crate) fn stats_on_uninstall(&mut self, package: &str) {
        self.stats.ended.remove(package);
        self.stats.usage.remove(package);
        self.stats.front.take_if(|(front, _)| **front == *package);
    }

    /// The time that processes have spent in each state, up to `now` on the monotonic clock.
    pub fn process_stats(&self, now: Duration) -> ProcessStats {
        let mut stats = self.stats.ended.clone();
        self.stats.lives.values().for_each(|life| life.add_to(&mut stats, now));
        stats
    }

    /// The use of each package that has been in front, up to `now` on the monotonic clock.
    pub fn usage_stats(&self, now: Duration) -> BTreeMap<Arc<str>, Usage> {
        let mut all = self.stats.usage.clone();
        if let Some((package, Some(since))) = &self.stats.front {
            let usage = all.entry(package.clone()).or_default();
            usage.foreground += now.saturating_sub(*since);
            usage.last_used = self.epoch + now;
        }
        all
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_launch_is_a_return_from_another_package_and_pauses_are_not_use() {
        let mut core = Core::default();
        let (a, b) = (Some("a"), Some("b"));
        for (second, package) in (0..).zip([a, a, None, a, None, b, a]) {
            core.now = Duration::from_secs(second);
            core.stats_on_resumed(package.map(Arc::from));
        }
        let usage = core.usage_stats(Duration::from_secs(10));
        let summary = |it: Usage| (it.launches, it.foreground.as_secs(), it.last_used.as_secs());
        assert_eq!([usage["a"], usage["b"]].map(summary), [(2, 7, 10), (1, 1, 6)]);

        core.stats_on_uninstall("a");
        core.stats_on_resumed(None);
        assert!(!core.usage_stats(core.now).contains_key("a"));
    }
}
