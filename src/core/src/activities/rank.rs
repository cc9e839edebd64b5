//! What activities contribute to the rank of their process.

use amsd_model::{ActivityId, ProcessId};

use super::record::State;
use super::Supervisor;
use crate::processes::{ActivityUse, Presence};
use crate::Core;

impl Core {
    pub(crate) fn activity_use(&self, process: ProcessId) -> ActivityUse {
        let presence = self.presence(process);
        ActivityUse {
            presence,
            home: self.activities.home_process == Some(process),
            recent_task: presence == Presence::None && self.activities.recents.last_ran_in(process),
        }
    }

    pub(super) fn note_home_process(&mut self) {
        let tree = &self.activities.tree;
        let root = tree.home_task().and_then(|home| tree[home].activities.first());
        let home = root.and_then(|root| tree[*root].process());
        let old = std::mem::replace(&mut self.activities.home_process, home);
        if old != home {
            old.into_iter().chain(home).for_each(|process| self.rank_changed(process));
        }
    }

    /// The best that the activities of `process` are. The stopped ones are not visited.
    fn presence(&self, process: ProcessId) -> Presence {
        let Supervisor { tree, hosted, top, uncovered, leaving, awaited, sleeping, .. } =
            &self.activities;
        let is_own = |activity: &&ActivityId| tree[**activity].process() == Some(process);
        if hosted.get(&process).next().is_none() {
            return Presence::None;
        } else if top.as_ref().is_some_and(|top| is_own(&top)) {
            return Presence::Top;
        } else if !sleeping && uncovered.iter().any(|activity| is_own(&activity)) {
            return Presence::Visible;
        }
        let busy = uncovered.iter().chain(leaving).chain(awaited.keys()).filter(is_own);
        let presences = busy.map(|activity| match tree[*activity].state {
            State::Resumed | State::Started | State::Pausing | State::Paused => Presence::Paused,
            State::Stopping => Presence::Stopping,
            State::Finishing | State::Destroying => Presence::Finishing,
            State::Initializing | State::Stopped | State::Destroyed => Presence::Stopped,
        });
        presences.max().unwrap_or(Presence::Stopped)
    }

    pub(crate) fn is_activity_visible(&self, activity: ActivityId) -> bool {
        !self.activities.sleeping && self.activities.uncovered.contains(&activity)
    }

    pub(crate) fn is_sleeping(&self) -> bool {
        self.activities.sleeping
    }

    pub(super) fn rerank_host(&mut self, activity: ActivityId) {
        if let Some(process) = self.activity_process(activity) {
            self.rank_changed(process);
        }
    }
}
