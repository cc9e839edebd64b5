//! Passes states from clients to hosts until nothing changes.
//!
//! Each process starts from its own components, so two processes that are bound to each other
//! cannot keep each other at high priority. What a host inherits only improves as its client does,
//! so the result does not depend on the order.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use amsd_model::ProcessId;

use super::inputs::{Clock, Inputs};
use super::links::{links_to, Link};
use super::own::own_state;
use crate::processes::{OomState, ProcessRecord};

/// A new state, and when time alone will next change it.
pub(super) struct Solved {
    pub state: OomState,
    pub next_change: Option<Duration>,
}

/// The states of `members`, each as of its `time`, given the current states of all others.
///
/// Every host of a member has to be a member too, unless its oom adj is fixed.
pub(super) fn solve(
    inputs: &Inputs,
    members: &BTreeSet<ProcessId>,
    time: impl Fn(&ProcessRecord) -> Duration,
) -> BTreeMap<ProcessId, Solved> {
    let mut solved = BTreeMap::new();
    let mut links = Vec::new();
    for record in members.iter().filter_map(|id| inputs.processes.get(*id)) {
        let mut clock = Clock::at(time(record));
        let state = own_state(inputs, record, &mut clock);
        for link in links_to(inputs, record, &mut clock) {
            links.push((record.id, link));
        }
        solved.insert(record.id, Solved { state, next_change: clock.next_change });
    }

    // Clients whose state is final go first. A persistent client can lift a top app to the
    // persistent state, which passes on less than the top state does. Nothing may inherit from
    // that app before it has been lifted.
    let mut open: BTreeMap<ProcessId, Vec<(ProcessId, Link)>> = BTreeMap::new();
    for (host, link) in links {
        let Some(record) = inputs.processes.get(link.client) else { continue };
        let client = match solved.get(&link.client) {
            None => record.oom.current,
            Some(client) if record.has_fixed_adj() => client.state,
            Some(_) => {
                open.entry(link.client).or_default().push((host, link));
                continue;
            }
        };
        if let Some(host) = solved.get_mut(&host) {
            host.state.raise(link.inherited(&client));
        }
    }

    // The best oom adj goes first, so that a chain of clients is walked once.
    let mut pending = BTreeSet::new();
    for client in open.keys() {
        pending.insert((solved[client].state.adj, *client));
    }
    while let Some((_, client)) = pending.pop_first() {
        let Some(links) = open.get(&client) else { continue };
        let state = solved[&client].state;
        for (id, link) in links {
            let Some(host) = solved.get_mut(id) else { continue };
            if host.state.raise(link.inherited(&state)) {
                pending.insert((host.state.adj, *id));
            }
        }
    }
    solved
}
