//! The recent tasks: a short list, latest first, whose entries outlive their activities and a shutdown.

use std::collections::VecDeque;
use std::sync::Arc;

use amsd_model::intent::flags;
use amsd_model::protocol::{ActivityType, Caller, TaskInfo};
use amsd_model::{permission, Intent, ProcessId, Result, TaskId};
use serde::{Deserialize, Serialize};

use super::task::{Identity, Task};
use crate::{Core, Effect, Stored};

/// How many documents of one activity are listed: the default of `android:maxRecents`.
const MAX_DOCUMENTS: usize = 16;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct RecentTask {
    pub id: TaskId,
    pub identity: Arc<Identity>,
    /// Where its last activity ran, which makes that process worth a little more than an empty one.
    process: Option<ProcessId>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Recents(pub VecDeque<RecentTask>);

/// The recent tasks as they are kept on disk, latest first.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct StoredRecents {
    tasks: Vec<StoredTask>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct StoredTask {
    id: TaskId,
    intent: Intent,
}

impl Recents {
    pub fn last_ran_in(&self, process: ProcessId) -> bool {
        self.0.iter().any(|entry| entry.process == Some(process))
    }

    pub fn process_of(&self, task: TaskId) -> Option<ProcessId> {
        self.0[self.position(task)?].process
    }

    fn position(&self, task: TaskId) -> Option<usize> {
        self.0.iter().position(|entry| entry.id == task)
    }

    /// The entry that a new task with this identity takes the place of.
    fn superseded_by(&self, new: &Identity) -> Option<usize> {
        let wants_several = new.intent.has_flags(flags::ACTIVITY_MULTIPLE_TASK);
        let mut documents = 0;
        self.0.iter().map(|entry| &*entry.identity).position(|old| {
            let is_repeat =
                || old.component == new.component && old.intent.filter_equals(&new.intent);
            if old.uid != new.uid || old.is_document() != new.is_document() {
                false
            } else if new.is_document() {
                documents += usize::from(old.component == new.component);
                documents >= MAX_DOCUMENTS || (!wants_several && is_repeat())
            } else {
                !wants_several
                    && ((new.affinity.is_some() && old.affinity == new.affinity) || is_repeat())
            }
        })
    }
}

impl Core {
    /// The recent tasks, latest first. Without REAL_GET_TASKS, only the caller's own.
    pub fn get_recent_tasks(
        &self,
        caller: Caller,
        max: usize,
        with_excluded: bool,
    ) -> Result<Vec<TaskInfo>> {
        let sees_all = self.holds_permission(caller, permission::REAL_GET_TASKS);
        let entries = self
            .recent_tasks(with_excluded)
            .filter(|entry| sees_all || entry.identity.uid == caller.uid);
        Ok(entries.take(max).map(|entry| self.recent_task_info(entry)).collect())
    }

    pub(super) fn recent_tasks(&self, with_excluded: bool) -> impl Iterator<Item = &RecentTask> {
        let entries = self.activities.recents.0.iter();
        entries.filter(move |entry| with_excluded || !entry.identity.is_excluded_from_recents())
    }

    pub(super) fn recent_task_info(&self, entry: &RecentTask) -> TaskInfo {
        let running =
            self.activities.tree.tasks.get(&entry.id).and_then(|task| self.task_info(task));
        running.unwrap_or_else(|| TaskInfo {
            id: entry.id,
            stack: None,
            activity_type: ActivityType::Application,
            base_intent: entry.identity.intent.clone(),
            base_activity: None,
            top_activity: None,
            activity_count: 0,
            visible: false,
        })
    }

    pub(super) fn recent_identity(&self, task: TaskId) -> Option<&Arc<Identity>> {
        let recents = &self.activities.recents;
        Some(&recents.0[recents.position(task)?].identity)
    }

    /// Makes a running task the latest. Home and recents are never listed.
    pub(super) fn add_recent_task(&mut self, task: TaskId) {
        let Task { activity_type, identity, .. } = &self.activities.tree[task];
        let recents = &self.activities.recents;
        let position = recents.position(task);
        if *activity_type != ActivityType::Application || position == Some(0) {
            return;
        }
        let (identity, replaced) =
            (identity.clone(), position.or_else(|| recents.superseded_by(identity)));
        replaced.map(|position| self.take_recent_task(position));
        self.activities.recents.0.push_front(RecentTask { id: task, identity, process: None });
        while self.take_recent_task(self.config.limit_recents).is_some() {}
        self.emit(Effect::Store(Stored::Recents));
    }

    fn take_recent_task(&mut self, position: usize) -> Option<RecentTask> {
        let entry = self.activities.recents.0.remove(position)?;
        entry.process.into_iter().for_each(|process| self.rank_changed(process));
        Some(entry)
    }

    pub(super) fn recent_task_changed(&mut self, task: TaskId) {
        if let Some(position) = self.activities.recents.position(task) {
            self.activities.recents.0[position].identity =
                self.activities.tree[task].identity.clone();
            self.emit(Effect::Store(Stored::Recents));
        }
    }

    /// The last activity of `task` is leaving `process`.
    pub(super) fn recent_task_left(&mut self, task: TaskId, process: ProcessId) {
        if let Some(position) = self.activities.recents.position(task) {
            let old = self.activities.recents.0[position].process.replace(process);
            old.into_iter().for_each(|old| self.rank_changed(old));
        }
    }

    /// `task` has lost its last activity.
    pub(super) fn recent_task_ended(&mut self, task: &Task) {
        if task.identity.auto_remove
            || task.identity.is_excluded_from_recents()
            || !task.has_been_visible
        {
            self.remove_recent_task(task.id);
        }
    }

    pub(super) fn remove_recent_task(&mut self, task: TaskId) -> Option<Arc<Identity>> {
        let position = self.activities.recents.position(task)?;
        self.emit(Effect::Store(Stored::Recents));
        self.take_recent_task(position).map(|entry| entry.identity)
    }

    pub(super) fn remove_recent_tasks_of(&mut self, package: &str) {
        let entries =
            self.recent_tasks(true).filter(|entry| &*entry.identity.component.package == package);
        for task in entries.map(|entry| entry.id).collect::<Vec<_>>() {
            self.remove_recent_task(task);
        }
    }

    /// What to write to disk on [`Stored::Recents`].
    pub fn stored_recents(&self) -> StoredRecents {
        let kept = self.recent_tasks(false).filter(|entry| !entry.identity.auto_remove);
        StoredRecents {
            tasks: kept
                .map(|entry| StoredTask { id: entry.id, intent: entry.identity.intent.clone() })
                .collect(),
        }
    }

    /// Takes back what was stored, after the packages are loaded and before the boot. A task whose
    /// activity is no longer there is left out.
    pub fn restore_recents(&mut self, stored: StoredRecents) {
        // An id near the end of the range could only come from a damaged file.
        let sound =
            stored.tasks.into_iter().filter(|task| (1..=u64::from(u32::MAX)).contains(&task.id.0));
        for StoredTask { id, intent } in sound.take(self.config.limit_recents) {
            let info = intent.component.as_ref().and_then(|name| self.activity_info(name));
            let identity = info.and_then(|info| {
                Some(Identity::of(info, self.package_uid(&info.name.package)?, &intent))
            });
            if let Some(identity) =
                identity.filter(|_| self.activities.recents.position(id).is_none())
            {
                self.activities.recents.0.push_back(RecentTask {
                    id,
                    identity: Arc::new(identity),
                    process: None,
                });
                self.activities.tree.task_ids.skip_past(id);
            }
        }
    }
}
