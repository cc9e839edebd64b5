//! Activities, tasks and stacks.
//!
//! A call only changes the [`Tree`] and marks it as changed. At the end of the step, `lifecycle`
//! compares the tree with what the apps were last told, and asks them for the difference.

mod client;
mod death;
mod device;
mod dump;
mod finish;
mod home;
mod index;
mod invariants;
mod keys;
mod lifecycle;
mod management;
mod order;
mod rank;
mod recents;
mod record;
mod reports;
mod starter;
mod task;
#[cfg(test)]
mod tests;
mod tree;
mod waits;
mod window;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use amsd_model::{ActivityId, Configuration, ProcessId, StackId};
use serde::{Deserialize, Serialize};

use self::index::Index;
pub use self::recents::StoredRecents;
use self::reports::Report;
use self::tree::Tree;
use crate::quota::Charge;
use crate::Core;

/// Owns the stacks, and knows which activity is where in its lifecycle.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Supervisor {
    tree: Tree,
    /// Whether anything has happened in this step that the lifecycle may have to follow.
    changed: bool,

    resumed: Option<ActivityId>,
    /// The activity whose pause the next resume waits for.
    pausing: Option<ActivityId>,
    /// The top activity as of the last step. It may still wait for a pause or a process.
    top: Option<ActivityId>,
    /// The activities that no opaque one covers, top first, whether or not the device sleeps.
    uncovered: Vec<ActivityId>,
    /// Activities to be stopped or destroyed once the top one is up.
    leaving: BTreeSet<ActivityId>,
    /// Activities that were finished in this step.
    finished: Vec<ActivityId>,
    /// The report that each activity owes.
    awaited: BTreeMap<ActivityId, Report>,
    hosted: Index<ProcessId, ActivityId>,
    /// Whether the user caused the coming pause.
    user_leaving: bool,

    focused_stack: StackId,
    last_focused_stack: Option<StackId>,
    sleeping: bool,
    configuration: Arc<Configuration>,

    home: home::Home,
    home_process: Option<ProcessId>,
    keys: keys::Keys,
    last_start: Option<starter::LastStart>,
    recents: recents::Recents,
    top_dump: Option<dump::TopDump>,
    waiters: Vec<waits::Waiter>,
    /// Whether a window manager has taken the seat.
    window_manager: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum ActivityTimer {
    /// For an activity to report a step of its lifecycle.
    Report(ActivityId),
    /// For an activity to handle a key.
    Key(ActivityId),
    /// Until a home that keeps dying is started again.
    HomeRetry,
}

impl Supervisor {
    /// Everything that counts against somebody's limits.
    pub fn charges(&self) -> impl Iterator<Item = &Charge> {
        self.tree.records.values().flat_map(|record| record.charges())
    }
}

/// The hooks that the rest of the core calls.
impl Core {
    pub(crate) fn activities_on_attach(&mut self, process: ProcessId) {
        self.activities.changed |= self.activities.hosted.get(&process).next().is_some();
    }

    pub(crate) fn on_activity_timer(&mut self, timer: ActivityTimer, began: Duration) {
        match timer {
            ActivityTimer::Report(activity) => self.report_timed_out(activity),
            ActivityTimer::Key(activity) => self.key_timed_out(activity, began),
            ActivityTimer::HomeRetry => self.activities.changed = true,
        }
    }

    pub(crate) fn activities_idle(&self) -> bool {
        let Supervisor { awaited, leaving, keys, .. } = &self.activities;
        awaited.is_empty() && leaving.is_empty() && keys.is_idle()
    }

    /// Runs at the end of every step. Returns whether there was anything to do.
    pub(crate) fn settle_activities(&mut self) {
        while std::mem::take(&mut self.activities.changed) {
            self.follow_tree();
            let resumed = self.activities.resumed.map(|id| &self.activities.tree[id]);
            self.stats_on_resumed(resumed.map(|record| record.info.name.package.clone()));
            self.note_home_process();
        }
    }

    pub(crate) fn activity_exists(&self, activity: ActivityId) -> bool {
        self.activities.tree.get(activity).is_some()
    }

    /// The process that `activity` runs in, or waits for.
    pub(crate) fn activity_process(&self, activity: ActivityId) -> Option<ProcessId> {
        self.activities.tree.get(activity)?.process()
    }
}
