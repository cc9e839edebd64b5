//! The statistics behind `procstats` and `usagestats`. They start at boot, and survive a takeover.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use amsd_handover::processes as saved;
use amsd_model::protocol::ProcessState;
use amsd_model::ProcessId;
use serde::{Deserialize, Serialize};

use crate::clocks::Clocks;
use crate::env::Env;
use crate::processes::ProcessRecord;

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

/// The states of one running process so far.
#[derive(Clone, Serialize, Deserialize)]
struct RunningTimes {
    package: Arc<str>,
    name: Arc<str>,
    state: ProcessState,
    since: Duration,
    before: BTreeMap<ProcessState, Duration>,
}

impl RunningTimes {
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

/// Counts the time that processes spend in each state.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct ProcessStatsService {
    /// A process is added to `ended` only when it dies, so that a change of state compares no
    /// names.
    running: BTreeMap<ProcessId, RunningTimes>,
    ended: ProcessStats,
}

impl ProcessStatsService {
    pub fn on_state_changed(&mut self, now: Duration, record: &ProcessRecord) {
        let state = record.oom.reported_state;
        if let Some(times) = self.running.get_mut(&record.id) {
            *times.before.entry(times.state).or_default() += now - times.since;
            (times.state, times.since) = (state, now);
        } else {
            let (package, name) = (record.package.clone(), record.name.clone());
            let times = RunningTimes { package, name, state, since: now, before: BTreeMap::new() };
            self.running.insert(record.id, times);
        }
    }

    pub fn on_process_died(&mut self, now: Duration, process: ProcessId) {
        if let Some(times) = self.running.remove(&process) {
            times.add_to(&mut self.ended, now);
        }
    }

    /// Forgets an uninstalled package, once its processes have ended.
    pub fn forget_package(&mut self, package: &str) {
        self.ended.remove(package);
    }

    /// The times up to `now` on the monotonic clock.
    pub fn totals(&self, now: Duration) -> ProcessStats {
        let mut stats = self.ended.clone();
        for times in self.running.values() {
            times.add_to(&mut stats, now);
        }
        stats
    }

    pub fn save(&self) -> saved::ProcessStats {
        let Self { running, ended } = self.clone();
        let running = running.into_iter().map(|(process, times)| {
            let RunningTimes { package, name, state, since, before } = times;
            let before = before.into_iter().collect();
            saved::RunningTimes { process, package, name, state, since, before }
        });
        let mut stats = saved::ProcessStats { running: running.collect(), ended: Vec::new() };
        for (package, names) in ended {
            for (name, ProcessTimes { starts, states }) in names {
                let (package, states) = (package.clone(), states.into_iter().collect());
                stats.ended.push(saved::EndedTimes { package, name, starts, states });
            }
        }
        stats
    }

    pub fn load(state: saved::ProcessStats) -> Self {
        let mut stats = Self::default();
        for saved::RunningTimes { process, package, name, state, since, before } in state.running {
            let before = before.into_iter().collect();
            stats.running.insert(process, RunningTimes { package, name, state, since, before });
        }
        for saved::EndedTimes { package, name, starts, states } in state.ended {
            let times = ProcessTimes { starts, states: states.into_iter().collect() };
            stats.ended.entry(package).or_default().insert(name, times);
        }
        stats
    }
}

/// Counts how often and how long each package is in front.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct UsageStatsService {
    /// Here `last_used` is in boot time, so that it moves with the wall clock when that is set.
    usage: BTreeMap<Arc<str>, Usage>,
    /// The package that was in front last, and since when if it still is.
    front: Option<(Arc<str>, Option<Duration>)>,
}

impl UsageStatsService {
    /// The resumed activity is now one of `package`, or there is none.
    pub fn on_resumed(&mut self, env: &Env, package: Option<&Arc<str>>) {
        if let Some((last, since)) = &mut self.front {
            if package == Some(last) {
                since.get_or_insert(env.now);
                return;
            }
            if let (Some(since), Some(usage)) = (since.take(), self.usage.get_mut(last)) {
                usage.foreground += env.now - since;
                usage.last_used = env.clocks.boot_time(env.now);
            }
        }
        if let Some(package) = package {
            self.usage.entry(package.clone()).or_default().launches += 1;
            self.front = Some((package.clone(), Some(env.now)));
        }
    }

    pub fn forget_package(&mut self, package: &str) {
        self.usage.remove(package);
        self.front.take_if(|(front, _)| **front == *package);
    }

    /// The use of each package that has been in front, up to `now` on the monotonic clock.
    pub fn totals(&self, clocks: &Clocks, now: Duration) -> BTreeMap<Arc<str>, Usage> {
        let mut all = self.usage.clone();
        if let Some((package, Some(since))) = &self.front {
            let usage = all.entry(package.clone()).or_default();
            usage.foreground += now.saturating_sub(*since);
            usage.last_used = clocks.boot_time(now);
        }
        for usage in all.values_mut() {
            usage.last_used = clocks.wall_time_of_boot_time(usage.last_used);
        }
        all
    }

    pub fn save(&self) -> saved::UsageStats {
        let Self { usage, front } = self.clone();
        let packages =
            usage.into_iter().map(|(package, Usage { launches, foreground, last_used })| {
                saved::Usage { package, launches, foreground, last_used }
            });
        saved::UsageStats { packages: packages.collect(), front }
    }

    pub fn load(state: saved::UsageStats) -> Self {
        let usage = state.packages.into_iter().map(
            |saved::Usage { package, launches, foreground, last_used }| {
                (package, Usage { launches, foreground, last_used })
            },
        );
        Self { usage: usage.collect(), front: state.front }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_launch_is_a_return_from_another_package_and_pauses_are_not_use() {
        let (mut stats, mut env) = (UsageStatsService::default(), Env::default());
        let (a, b) = (Some("a"), Some("b"));
        for (second, package) in (0..).zip([a, a, None, a, None, b, a]) {
            env.now = Duration::from_secs(second);
            stats.on_resumed(&env, package.map(Arc::from).as_ref());
        }
        let usage = stats.totals(&env.clocks, Duration::from_secs(10));
        let summary = |it: Usage| (it.launches, it.foreground.as_secs(), it.last_used.as_secs());
        assert_eq!([usage["a"], usage["b"]].map(summary), [(2, 7, 10), (1, 1, 6)]);

        stats.forget_package("a");
        stats.on_resumed(&env, None);
        assert!(!stats.totals(&env.clocks, env.now).contains_key("a"));
    }
}
