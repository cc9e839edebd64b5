//! The recent tasks: a short list, latest first, whose entries outlive their activities and a
//! shutdown.

use std::collections::VecDeque;
use std::sync::Arc;

use amsd_model::intent::flags;
use amsd_model::protocol::ActivityType;
use amsd_model::{Intent, ProcessId, TaskId};
use serde::{Deserialize, Serialize};

use super::task::{Task, TaskIdentity};
use crate::context::{Context, View};
use crate::effect::{Effect, Stored};
use crate::env::Env;

/// How many documents of one activity are listed: the default of `android:maxRecents`.
const MAX_DOCUMENTS: usize = 16;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct RecentTask {
    pub id: TaskId,
    pub identity: Arc<TaskIdentity>,
    /// Where its last activity ran, which makes that process worth a little more than an empty one.
    pub process: Option<ProcessId>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct RecentTasks(pub VecDeque<RecentTask>);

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

impl RecentTasks {
    pub fn get(&self, task: TaskId) -> Option<&RecentTask> {
        self.0.iter().find(|entry| entry.id == task)
    }

    /// The entries, latest first.
    pub fn list(&self, with_excluded: bool) -> impl Iterator<Item = &RecentTask> {
        self.0
            .iter()
            .filter(move |entry| with_excluded || !entry.identity.is_excluded_from_recents())
    }

    pub fn last_ran_in(&self, process: ProcessId) -> bool {
        self.0.iter().any(|entry| entry.process == Some(process))
    }

    /// Makes a running task the latest. Home and recents are never listed.
    pub fn add(&mut self, cx: &mut Context, task: &Task) {
        let position = self.position(task.id);
        if task.activity_type != ActivityType::Application || position == Some(0) {
            return;
        }
        if let Some(replaced) = position.or_else(|| self.superseded_by(&task.identity)) {
            self.take(cx, replaced);
        }
        self.0.push_front(RecentTask {
            id: task.id,
            identity: task.identity.clone(),
            process: None,
        });
        let limit = cx.env.config.limit_recents;
        while self.0.len() > limit {
            self.take(cx, limit);
        }
        cx.env.emit(Effect::Store(Stored::Recents));
    }

    pub fn on_identity_changed(&mut self, env: &mut Env, task: &Task) {
        if let Some(position) = self.position(task.id) {
            self.0[position].identity = task.identity.clone();
            env.emit(Effect::Store(Stored::Recents));
        }
    }

    /// The last activity of `task` is leaving `process`.
    pub fn set_last_process(&mut self, cx: &mut Context, task: TaskId, process: ProcessId) {
        let Some(position) = self.position(task) else { return };
        if let Some(old) = self.0[position].process.replace(process) {
            cx.processes.enqueue_oom_adj_update(old);
        }
    }

    /// `task` has lost its last activity.
    pub fn on_task_ended(&mut self, cx: &mut Context, task: &Task) {
        if task.identity.auto_remove
            || task.identity.is_excluded_from_recents()
            || !task.has_been_visible
        {
            self.remove(cx, task.id);
        }
    }

    pub fn remove(&mut self, cx: &mut Context, task: TaskId) -> Option<Arc<TaskIdentity>> {
        let position = self.position(task)?;
        cx.env.emit(Effect::Store(Stored::Recents));
        self.take(cx, position).map(|entry| entry.identity)
    }

    pub fn remove_package(&mut self, cx: &mut Context, package: &str) {
        let own = self.0.iter().filter(|entry| &*entry.identity.component.package == package);
        let own: Vec<_> = own.map(|entry| entry.id).collect();
        for task in own {
            self.remove(cx, task);
        }
    }

    pub fn stored(&self) -> StoredRecents {
        let kept = self.list(false).filter(|entry| !entry.identity.auto_remove);
        let tasks =
            kept.map(|entry| StoredTask { id: entry.id, intent: entry.identity.intent.clone() });
        StoredRecents { tasks: tasks.collect() }
    }

    /// A task whose activity is no longer installed is left out.
    pub fn restore(&mut self, view: View, stored: StoredRecents) {
        // An id near the end of the range could only come from a damaged file.
        let valid_ids = 1..=u64::from(u32::MAX);
        let tasks = stored.tasks.into_iter().filter(|task| valid_ids.contains(&task.id.0));
        for StoredTask { id, intent } in tasks.take(view.env.config.limit_recents) {
            let Some(name) = &intent.component else { continue };
            let Some(info) = view.packages.resolver().activity_info(name) else { continue };
            let Some(uid) = view.packages.uid_of(&name.package) else { continue };
            if self.position(id).is_none() {
                let identity = Arc::new(TaskIdentity::of(info, uid, &intent));
                self.0.push_back(RecentTask { id, identity, process: None });
            }
        }
    }

    fn take(&mut self, cx: &mut Context, position: usize) -> Option<RecentTask> {
        let entry = self.0.remove(position)?;
        if let Some(process) = entry.process {
            cx.processes.enqueue_oom_adj_update(process);
        }
        Some(entry)
    }

    fn position(&self, task: TaskId) -> Option<usize> {
        self.0.iter().position(|entry| entry.id == task)
    }

    /// The entry that a new task with this identity takes the place of.
    fn superseded_by(&self, new: &TaskIdentity) -> Option<usize> {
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
