//! Ranks again the processes that a change can reach, and no others.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use amsd_model::ProcessId;

use super::links::Link;
use super::own::Clock;
use super::{Presence, Rank};
use crate::processes::{ProcessRecord, ProcessTimer};
use crate::Core;

/// A new rank, and when time alone will next change it.
struct Ranked {
    rank: Rank,
    next_change: Option<Duration>,
}

impl Core {
    /// `process` is about to lose its links.
    pub(in crate::processes) fn rank_changed_downstream(&mut self, process: ProcessId) {
        let hosts: Vec<_> = self.hosts_of(process).collect();
        self.processes.changed.extend(hosts);
    }

    /// A provider of `host` has lost `client`. If that one mattered, the host is kept for a while.
    pub(crate) fn provider_released(&mut self, host: ProcessId, client: ProcessId) {
        let now = self.now;
        let mattered = self.process(client).is_some_and(|it| it.rank.adj < super::adj::PREVIOUS);
        if let Some(record) = self.process_mut(host).filter(|_| mattered && host != client) {
            record.provider_used = Some(now);
        }
        self.rank_changed(host);
    }

    /// Ranks the processes that have changed and all that depend on them, and returns them all.
    pub(in crate::processes) fn update_ranks(&mut self) -> BTreeSet<ProcessId> {
        let mut reached = BTreeSet::new();
        while let Some(process) = self.processes.changed.pop_first() {
            self.read_activities(process);
            reached.insert(process);
        }
        let mut frontier: Vec<_> = reached.iter().copied().collect();
        while let Some(client) = frontier.pop() {
            let movable =
                |host: &ProcessId| self.process(*host).is_some_and(|it| !it.has_fixed_rank());
            frontier
                .extend(self.hosts_of(client).filter(movable).filter(|host| reached.insert(*host)));
        }
        let now = self.now;
        for (process, Ranked { rank, next_change }) in self.solve(&reached, |_| now) {
            if let Some(record) = self.process_mut(process) {
                (record.rank, record.ranked_at) = (rank, now);
            }
            match next_change {
                Some(due) => self.set_timer(ProcessTimer::Rerank(process), due - now),
                None => drop(self.cancel_timer(ProcessTimer::Rerank(process))),
            }
        }
        reached
    }

    /// Takes in what the activities of `process` are doing, and what that means for later.
    fn read_activities(&mut self, process: ProcessId) {
        let (now, activities) = (self.now, self.activity_use(process));
        let Some(record) = self.process_mut(process) else { return };
        let (was, is) =
            (std::mem::replace(&mut record.activities, activities).presence, activities.presence);
        if is >= Presence::Paused {
            (record.has_shown_ui, record.holds_ui) = (true, true);
        }
        if was == Presence::Top && is != Presence::Top {
            record.left_top = Some(now);
        } else if was != Presence::Top && is == Presence::Top {
            record.task_removed = false;
        }
        if was >= Presence::Stopping && is == Presence::Stopped && !activities.home {
            let before = self.processes.previous.replace((process, now));
            self.processes
                .changed
                .extend(before.map(|(before, _)| before).filter(|id| *id != process));
        }
    }

    /// The ranks of `members`, given those of all others. No member may have a link to a non-member
    /// whose rank can move.
    fn solve(
        &self,
        members: &BTreeSet<ProcessId>,
        time: impl Fn(&ProcessRecord) -> Duration,
    ) -> BTreeMap<ProcessId, Ranked> {
        let mut solved = BTreeMap::new();
        let mut links = Vec::new();
        for (process, record) in members.iter().filter_map(|id| Some((*id, self.process(*id)?))) {
            let mut clock = Clock::at(time(record));
            let rank = self.own_rank(process, record, &mut clock);
            links.extend(
                self.links_to(process, record, &mut clock).into_iter().map(|link| (process, link)),
            );
            solved.insert(process, Ranked { rank, next_change: clock.next_change });
        }

        // Settled clients go first. A persistent one can put a host above the top app, and a host
        // in that state offers less than the top app does: it must never be seen on its way there.
        let mut open: BTreeMap<ProcessId, Vec<(ProcessId, Link)>> = BTreeMap::new();
        for (host, link) in links {
            let Some(record) = self.process(link.client) else { continue };
            let client = match solved.get(&link.client) {
                None => record.rank,
                Some(client) if record.has_fixed_rank() => client.rank,
                Some(_) => {
                    open.entry(link.client).or_default().push((host, link));
                    continue;
                }
            };
            solved.get_mut(&host).map(|host| host.rank.raise(link.offer(&client)));
        }

        // Best adj first, so that a chain is walked once.
        let key = |process: ProcessId, solved: &BTreeMap<_, Ranked>| {
            Some((solved.get(&process)?.rank.adj, process))
        };
        let mut pending: BTreeSet<_> =
            open.keys().filter_map(|client| key(*client, &solved)).collect();
        while let Some((_, client)) = pending.pop_first() {
            let (Some(links), Some(rank)) =
                (open.get(&client), solved.get(&client).map(|it| it.rank))
            else {
                continue;
            };
            for (host, link) in links {
                if solved.get_mut(host).is_some_and(|host| host.rank.raise(link.offer(&rank))) {
                    pending.extend(key(*host, &solved));
                }
            }
        }
        solved
    }

    /// Compares every rank with one computed from scratch, which finds any change that went unreported.
    pub(in crate::processes) fn check_ranks(&self) -> Result<(), String> {
        let records = &self.processes.records;
        let scratch = self.solve(&records.keys().copied().collect(), |record| record.ranked_at);
        for ((process, record), fresh) in records.iter().zip(scratch.values()) {
            let activities = self.activity_use(*process);
            if record.activities != activities {
                return Err(format!(
                    "{record} was ranked for {:?}, but now has {activities:?}",
                    record.activities
                ));
            }
            if record.rank.level() != fresh.rank.level() {
                return Err(format!(
                    "{record} has {:?}, but from scratch {:?}",
                    record.rank, fresh.rank
                ));
            }
        }
        Ok(())
    }
}
