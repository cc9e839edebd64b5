//! The parts of the LRU list in which position decides the oom adj: cached and service processes.
//!
//! Each kind has a bucket of its own, so a change touches a few neighbours and never the whole
//! list.

use std::collections::BTreeSet;

use amsd_model::config::Config;
use amsd_model::protocol::{ExitReason, ExitSubreason, ProcessState};
use amsd_model::ProcessId;
use serde::{Deserialize, Serialize};

use crate::exit_cause::ExitCause;
use crate::processes::{adj, LruBucket, LruPosition, ProcessKind, ProcessList, ProcessRecord};

/// How many cached processes of a kind get an oom adj of their own. The rest have the highest.
const SLOTS: usize = 10;
const SLOT_WIDTH: i32 = 10;

/// A process with its last use, by which it sorts.
type Entry = (u64, ProcessId);

/// Where `record` belongs, given its current state.
fn position_for(record: &ProcessRecord) -> Option<LruPosition> {
    if record.kind != ProcessKind::App {
        return None;
    }
    let bucket = match (record.oom.current.adj, record.oom.current.state) {
        (adj::SERVICE, _) => LruBucket::Services,
        (adj::UNASSIGNED, ProcessState::CachedEmpty) => LruBucket::Empty,
        (adj::UNASSIGNED, state) if state >= ProcessState::CachedActivity => LruBucket::Activities,
        (adj::UNASSIGNED, _) => LruBucket::Busy,
        _ => return None,
    };
    Some(LruPosition { bucket, last_use: record.last_use })
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct CachedBucket {
    entries: BTreeSet<Entry>,
    /// Those with an oom adj of their own, last used first.
    slots: Vec<ProcessId>,
    /// Whether `slots` is out of date.
    changed: bool,
}

impl CachedBucket {
    fn reassign(&mut self, moved: &mut BTreeSet<ProcessId>) {
        if !std::mem::take(&mut self.changed) {
            return;
        }
        moved.extend(self.slots.drain(..));
        self.slots.extend(self.entries.iter().rev().take(SLOTS).map(|(_, process)| process));
        moved.extend(&self.slots);
    }

    fn adj(&self, process: ProcessId, first: i32) -> i32 {
        match self.slots.iter().position(|slotted| *slotted == process) {
            Some(slot) => first + slot as i32 * SLOT_WIDTH,
            None => adj::CACHED_MAX,
        }
    }
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct LruBuckets {
    activities: CachedBucket,
    empty: CachedBucket,
    busy: CachedBucket,
    /// The most recently used third of the service processes.
    services_a: BTreeSet<Entry>,
    /// The other service processes, which are killed before home.
    services_b: BTreeSet<Entry>,
}

impl LruBuckets {
    /// Files the `updated` processes, and adds to them each process whose oom adj that may change.
    pub fn update(&mut self, processes: &mut ProcessList, updated: &mut BTreeSet<ProcessId>) {
        for process in updated.iter() {
            let Some(record) = processes.get_mut(*process) else { continue };
            let position = position_for(record);
            if position != record.oom.lru {
                self.remove(record);
                record.oom.lru = position;
                self.insert(record);
            }
        }
        self.reassign(updated);
    }

    pub fn remove(&mut self, record: &ProcessRecord) {
        let Some(LruPosition { bucket, last_use }) = record.oom.lru else { return };
        let entry = (last_use, record.id);
        if let Some(cached) = self.cached_mut(bucket) {
            cached.changed |= cached.entries.remove(&entry);
        } else if !self.services_a.remove(&entry) {
            self.services_b.remove(&entry);
        }
    }

    /// The oom adj of `record` once its position is counted.
    pub fn adj(&self, record: &ProcessRecord) -> i32 {
        let Some(LruPosition { bucket, last_use }) = record.oom.lru else {
            return record.oom.current.adj;
        };
        // The kinds of cached process take turns, those with activities first.
        let second = adj::CACHED_MIN + SLOT_WIDTH / 2;
        match bucket {
            LruBucket::Activities => self.activities.adj(record.id, adj::CACHED_MIN),
            LruBucket::Empty => self.empty.adj(record.id, second),
            LruBucket::Busy => self.busy.adj(record.id, second),
            LruBucket::Services if self.services_b.contains(&(last_use, record.id)) => {
                adj::SERVICE_B
            }
            LruBucket::Services => adj::SERVICE,
        }
    }

    /// The least recently used process of a bucket that is over its limit, and why it must go.
    pub fn excess_process(&self, config: &Config) -> Option<(ProcessId, ExitCause)> {
        let total = config.process_max_cached;
        let limits = [
            (&self.empty, total / 2, "empty", ExitSubreason::TooManyEmpty),
            (&self.activities, total - total / 2, "cached", ExitSubreason::TooManyCached),
        ];
        for (bucket, limit, kind, subreason) in limits {
            let count = bucket.entries.len();
            if count > limit {
                let (_, oldest) = bucket.entries.first()?;
                let description = format!(
                    "it was the least recently used of {count} {kind} processes, and {limit} are \
                     kept (half of process.max_cached)"
                );
                let cause = ExitCause::new(ExitReason::Other, description).because(subreason);
                return Some((*oldest, cause));
            }
        }
        None
    }

    /// Compares the buckets with ones that are filled from scratch.
    pub fn check(&self, processes: &ProcessList) -> Result<(), String> {
        let mut scratch = Self::default();
        for record in processes.all() {
            let position = position_for(record);
            if position != record.oom.lru {
                return Err(format!("{record} is filed at {:?}, not {position:?}", record.oom.lru));
            }
            scratch.insert(record);
        }
        scratch.reassign(&mut BTreeSet::new());
        if scratch != *self {
            return Err("the LRU list differs from one built from scratch".into());
        }
        Ok(())
    }

    fn cached_mut(&mut self, bucket: LruBucket) -> Option<&mut CachedBucket> {
        match bucket {
            LruBucket::Activities => Some(&mut self.activities),
            LruBucket::Empty => Some(&mut self.empty),
            LruBucket::Busy => Some(&mut self.busy),
            LruBucket::Services => None,
        }
    }

    fn insert(&mut self, record: &ProcessRecord) {
        let Some(LruPosition { bucket, last_use }) = record.oom.lru else { return };
        let entry = (last_use, record.id);
        if let Some(cached) = self.cached_mut(bucket) {
            cached.changed |= cached.entries.insert(entry);
        } else {
            self.services_a.insert(entry);
        }
    }

    /// Hands out the levels again, and adds each process whose level may differ to `moved`.
    fn reassign(&mut self, moved: &mut BTreeSet<ProcessId>) {
        for cached in [&mut self.activities, &mut self.empty, &mut self.busy] {
            cached.reassign(moved);
        }
        let (a, b) = (&mut self.services_a, &mut self.services_b);
        let wanted = (a.len() + b.len()) / 3 + 1;
        loop {
            let out_of_order = a.first().zip(b.last()).is_some_and(|(a, b)| a < b);
            let (entry, destination) = if a.len() > wanted || out_of_order {
                (a.pop_first(), &mut *b)
            } else if a.len() < wanted {
                (b.pop_last(), &mut *a)
            } else {
                break;
            };
            let Some((last_use, process)) = entry else { break };
            destination.insert((last_use, process));
            moved.insert(process);
        }
    }
}
