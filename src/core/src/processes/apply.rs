//! Acts on new ranks at the end of a step.

use amsd_model::protocol::{ExitReason, ExitSubreason, ProcessChange, ProcessState};
use amsd_model::ProcessId;

use super::death::Ending;
use super::rank::adj;
use super::{Presence, ProcessKind, ProcessRecord};
use crate::history::Subject;
use crate::{Core, Effect, KernelRank, SchedGroup};

impl Core {
    /// Recomputes the ranks that this step has touched.
    ///
    /// Returns whether that led to a kill, after which every area must settle again.
    pub(crate) fn settle_processes(&mut self) -> bool {
        if self.processes.changed.is_empty() {
            return false;
        }
        let mut ranked = self.update_ranks();
        self.shelve(&mut ranked);
        let mut unwanted = Vec::new();
        for process in ranked {
            self.apply_rank(process);
            unwanted.extend(self.unwanted(process).map(|ending| (process, ending)));
        }
        self.settle_uids();
        unwanted.extend(self.excess_process());
        let killed = !unwanted.is_empty();
        for (process, ending) in unwanted {
            self.kill(process, ending);
        }
        killed
    }

    /// The rank of `process` once its place in the LRU list is counted.
    pub(super) fn kernel_rank(&self, process: ProcessId, record: &ProcessRecord) -> KernelRank {
        let level = record
            .place
            .map_or(record.rank.adj, |place| self.processes.shelves.level(process, place));
        let adj = match level {
            _ if level < adj::FOREGROUND || !self.yields_to_service(process, record) => level,
            ..adj::VISIBLE => adj::VISIBLE,
            adj::VISIBLE..adj::PERCEPTIBLE => adj::PERCEPTIBLE,
            adj::PERCEPTIBLE..adj::PERCEPTIBLE_LOW => adj::PERCEPTIBLE_LOW,
            adj::PERCEPTIBLE_LOW..adj::CACHED_MIN => adj::CACHED_MIN,
            _ => (level + 1).min(adj::CACHED_MAX),
        };
        KernelRank { adj, group: record.rank.group }
    }

    fn apply_rank(&mut self, process: ProcessId) {
        let Some(record) = self.process(process).filter(|it| it.kind != ProcessKind::Client) else {
            return;
        };
        let kernel = self.kernel_rank(process, record);
        let foreground =
            (record.activities.presence > Presence::Stopped, self.has_foreground_service(process));
        let Some(record) = self.process_mut(process) else { return };
        let before = std::mem::replace(&mut record.kernel, kernel);
        if !record.attached {
            return;
        }
        let was = std::mem::replace(&mut record.foreground, foreground);
        let (uid, kind, state, name) =
            (record.uid, record.kind, record.rank.state, record.name.clone());

        if before != kernel && kind == ProcessKind::App {
            self.emit(Effect::SetRank(process, kernel));
        }
        if before.adj != kernel.adj {
            self.processes.uids.touch(uid);
            self.record(Some(process), Subject::Process(name), process, "adj", kernel.adj.into());
        }
        self.state_changed(process, state);
        if was.0 != foreground.0 {
            self.tell_process_observers(process, ProcessChange::ForegroundActivities(foreground.0));
        }
        if was.1 != foreground.1 {
            self.tell_process_observers(process, ProcessChange::ForegroundServices(foreground.1));
        }
        self.trim_for_rank(process);
        self.update_freezer(process);
    }

    /// Every change of a process's state passes through here. Its last state is `Nonexistent`.
    pub(super) fn state_changed(&mut self, process: ProcessId, state: ProcessState) {
        let Some(record) = self.process_mut(process).filter(|record| record.state != state) else {
            return;
        };
        record.state = state;
        let uid = record.uid;
        self.processes.uids.touch(uid);
        self.stats_on_state(process, state);
    }

    /// Why `process` has no reason left to live, if so.
    fn unwanted(&self, process: ProcessId) -> Option<Ending> {
        let record = self.process(process)?;
        let serves = || {
            self.hosted_services(process).next().is_some()
                || self.executing_service(process).is_some()
        };
        if record.is_isolated() && !serves() {
            let ending =
                Ending::new(ExitReason::Other, "it was isolated, and its service had ended");
            return Some(ending.because(ExitSubreason::IsolatedNotNeeded));
        }
        let idle = record.rank.group == SchedGroup::Background && record.rank.adj > adj::FOREGROUND;
        let bare = record.activities.presence == Presence::None && !record.activities.home;
        (record.task_removed && idle && bare).then(|| {
            Ending::new(ExitReason::UserRequested, "it was killed because its task was removed")
                .because(ExitSubreason::RemoveTask)
        })
    }
}
