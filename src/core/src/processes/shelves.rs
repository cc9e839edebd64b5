//! The parts of the LRU list in which position decides: cached processes, and those of services.
//!
//! Each kind has a shelf of its own, so that a change touches a few neighbours and never the whole list.

use std::collections::BTreeSet;

use amsd_model::protocol::{ExitReason, ExitSubreason, ProcessState};
use amsd_model::ProcessId;
use serde::{Deserialize, Serialize};

use super::death::Ending;
use super::rank::adj;
use super::{ProcessKind, ProcessRecord};
use crate::Core;

/// How many cached processes of a kind get a level of their own. The rest have the last.
const SLOTS: usize = 10;
const SLOT_WIDTH: i32 = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Shelf {
    /// Cached, with activities or for the sake of some.
    Activities,
    /// Cached, with nothing in it.
    Empty,
    /// Cached although something runs in it. No limit applies.
    Busy,
    Services,
}

impl Shelf {
    fn of(record: &ProcessRecord) -> Option<Self> {
        Some(match (record.rank.adj, record.rank.state) {
            _ if record.kind != ProcessKind::App => return None,
            (adj::SERVICE, _) => Self::Services,
            (adj::UNASSIGNED, ProcessState::CachedEmpty) => Self::Empty,
            (adj::UNASSIGNED, state) if state >= ProcessState::CachedActivity => Self::Activities,
            (adj::UNASSIGNED, _) => Self::Busy,
            _ => return None,
        })
    }
}

/// A shelf, and the last use by which the process is filed there.
pub(super) type Place = (Shelf, u64);
type Entry = (u64, ProcessId);

#[derive(Clone, Default, Serialize, Deserialize)]
struct Cached {
    entries: BTreeSet<Entry>,
    /// Those with a level of their own, last used first.
    slots: Vec<ProcessId>,
    disturbed: bool,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Shelves {
    cached: [Cached; 3],
    /// The last used third of the service processes, and the others, which go before home.
    services_a: BTreeSet<Entry>,
    services_b: BTreeSet<Entry>,
}

impl Shelves {
    fn put(&mut self, process: ProcessId, place: Option<Place>) {
        let Some((shelf, used)) = place else { return };
        match self.cached.get_mut(shelf as usize) {
            Some(cached) => cached.disturbed |= cached.entries.insert((used, process)),
            None => drop(self.services_a.insert((used, process))),
        }
    }

    pub fn take(&mut self, process: ProcessId, place: Option<Place>) {
        let Some((shelf, used)) = place else { return };
        let entry = (used, process);
        match self.cached.get_mut(shelf as usize) {
            Some(cached) => cached.disturbed |= cached.entries.remove(&entry),
            None => drop(self.services_a.remove(&entry) || self.services_b.remove(&entry)),
        }
    }

    /// Hands out the levels anew, and adds each process whose level may differ to `moved`.
    fn tidy(&mut self, moved: &mut BTreeSet<ProcessId>) {
        for cached in self.cached.iter_mut().filter(|cached| cached.disturbed) {
            cached.disturbed = false;
            moved.extend(cached.slots.drain(..));
            cached
                .slots
                .extend(cached.entries.iter().rev().take(SLOTS).map(|(_, process)| process));
            moved.extend(&cached.slots);
        }
        let (a, b) = (&mut self.services_a, &mut self.services_b);
        let wanted = (a.len() + b.len()) / 3 + 1;
        loop {
            let demote = a.len() > wanted || a.first().zip(b.last()).is_some_and(|(a, b)| a < b);
            let (entry, other) = match demote {
                true => (a.pop_first(), &mut *b),
                false if a.len() < wanted => (b.pop_last(), &mut *a),
                false => break,
            };
            let Some(entry) = entry else { break };
            other.insert(entry);
            moved.insert(entry.1);
        }
    }

    /// The adj of a process in this place.
    pub fn level(&self, process: ProcessId, (shelf, used): Place) -> i32 {
        let Some(cached) = self.cached.get(shelf as usize) else {
            return if self.services_b.contains(&(used, process)) {
                adj::SERVICE_B
            } else {
                adj::SERVICE
            };
        };
        // The kinds take turns, those with activities first.
        let first = adj::CACHED_MIN + if shelf == Shelf::Activities { 0 } else { SLOT_WIDTH / 2 };
        let slot = cached.slots.iter().position(|slotted| *slotted == process);
        slot.map_or(adj::CACHED_MAX, |slot| first + slot as i32 * SLOT_WIDTH)
    }
}

impl Core {
    /// Files the `ranked` processes, and adds those that they displace.
    pub(super) fn shelve(&mut self, ranked: &mut BTreeSet<ProcessId>) {
        let (records, shelves) = (&mut self.processes.records, &mut self.processes.shelves);
        for process in ranked.iter() {
            let Some(record) = records.get_mut(process) else { continue };
            let place = Shelf::of(record).map(|shelf| (shelf, record.last_use));
            if place != record.place {
                shelves.take(*process, std::mem::replace(&mut record.place, place));
                shelves.put(*process, place);
            }
        }
        shelves.tidy(ranked);
    }

    /// The least recently used process of a shelf that holds more than its limit, and why it must go.
    pub(super) fn excess_process(&self) -> Option<(ProcessId, Ending)> {
        let total = self.config.process_max_cached;
        let limits = [
            (Shelf::Empty, total / 2, "empty", ExitSubreason::TooManyEmpty),
            (Shelf::Activities, total - total / 2, "cached", ExitSubreason::TooManyCached),
        ];
        limits.into_iter().find_map(|(shelf, limit, kind, subreason)| {
            let entries = &self.processes.shelves.cached[shelf as usize].entries;
            let (count, (_, oldest)) = (entries.len(), entries.first().filter(|_| entries.len() > limit)?);
            let description = format!(
                "it was the least recently used of {count} {kind} processes, and {limit} are kept (half of process.max_cached)"
            );
            Some((*oldest, Ending::new(ExitReason::Other, description).because(subreason)))
        })
    }

    /// Compares the shelves with ones filled from scratch, and the kernel's ranks with theirs.
    pub(super) fn check_shelves(&self) -> Result<(), String> {
        let mut scratch = Shelves::default();
        for (process, record) in &self.processes.records {
            let place = Shelf::of(record).map(|shelf| (shelf, record.last_use));
            if place != record.place {
                return Err(format!("{record} is filed at {:?}, not {place:?}", record.place));
            }
            scratch.put(*process, place);
        }
        scratch.tidy(&mut BTreeSet::new());
        let contents = |it: &Shelves| {
            let cached = it.cached.clone().map(|cached| (cached.entries, cached.slots));
            (cached, it.services_a.clone(), it.services_b.clone())
        };
        if contents(&scratch) != contents(&self.processes.shelves) {
            return Err("the LRU list differs from one built from scratch".into());
        }
        let mut ranked =
            self.processes.records.iter().filter(|(_, it)| it.kind != ProcessKind::Client);
        match ranked.find(|(process, record)| record.kernel != self.kernel_rank(**process, record))
        {
            Some((_, record)) => {
                Err(format!("the kernel's rank of {record} is stale: {:?}", record.kernel))
            }
            None => Ok(()),
        }
    }
}
