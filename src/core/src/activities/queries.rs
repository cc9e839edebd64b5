//! What a launcher, the shell or an activity may ask about tasks and stacks.

use amsd_model::protocol::{ActivityType, Caller, StackInfo, TaskInfo, WindowEvent};
use amsd_model::{permission, ActivityId, ComponentName, Result, TaskId};

use super::recents::RecentTask;
use super::record::ActivityRecord;
use super::supervisor::ActivityTaskSupervisor;
use super::task::Task;
use super::tree::TaskTree;
use super::window::{task_moved_event, visibility_event};
use crate::context::View;

/// Answers questions about activities. It changes nothing.
pub(crate) struct TaskQueries<'a> {
    pub(super) supervisor: &'a ActivityTaskSupervisor,
    pub(super) view: View<'a>,
}

impl TaskQueries<'_> {
    pub fn get_tasks(&self, caller: Caller, max: usize) -> Vec<TaskInfo> {
        let sees_all = self.view.packages.permissions().holds(caller, permission::REAL_GET_TASKS);
        let tasks = self.supervisor.tree.tasks().filter(|task| {
            sees_all || task.identity.uid == caller.uid || task.activity_type == ActivityType::Home
        });
        tasks.filter_map(|task| self.task_info(task)).take(max).collect()
    }

    pub fn get_recent_tasks(
        &self,
        caller: Caller,
        max: usize,
        with_excluded: bool,
    ) -> Vec<TaskInfo> {
        let sees_all = self.view.packages.permissions().holds(caller, permission::REAL_GET_TASKS);
        let entries = self.supervisor.recents.list(with_excluded);
        let entries = entries.filter(|entry| sees_all || entry.identity.uid == caller.uid);
        entries.take(max).map(|entry| self.recent_task_info(entry)).collect()
    }

    pub fn get_stacks(&self, caller: Caller) -> Result<Vec<StackInfo>> {
        self.view.enforce_permission(
            caller,
            permission::MANAGE_ACTIVITY_TASKS,
            "list the stacks",
        )?;
        let tree = &self.supervisor.tree;
        let stacks = tree.stacks().map(|id| StackInfo {
            id,
            focused: id == self.supervisor.focused_stack,
            tasks: tree.tasks_of(id).filter_map(|task| self.task_info(task)).collect(),
        });
        Ok(stacks.collect())
    }

    pub fn get_calling_activity(
        &self,
        caller: Caller,
        token: ActivityId,
    ) -> Result<Option<ComponentName>> {
        let record = self.supervisor.own_activity(self.view.processes, caller, token)?;
        let calling = record.and_then(|record| self.supervisor.tree.get(record.result_to?.to));
        Ok(calling.map(|record| record.info.name.clone()))
    }

    pub fn get_task_for_activity(
        &self,
        caller: Caller,
        token: ActivityId,
        only_root: bool,
    ) -> Result<Option<TaskId>> {
        let record = self.supervisor.own_activity(self.view.processes, caller, token)?;
        Ok(record.and_then(|record| task_for_activity(&self.supervisor.tree, record, only_root)))
    }

    /// The events that bring a window manager which knows nothing up to date.
    pub fn window_state(&self) -> Vec<WindowEvent> {
        let ActivityTaskSupervisor { tree, visible, resumed, sleeping, .. } = self.supervisor;
        let mut events = vec![WindowEvent::Reset];
        events.extend(tree.tasks().map(|task| task_moved_event(tree, task.id)));
        events.extend(visible.iter().rev().map(|activity| visibility_event(tree, *activity, true)));
        events.extend([WindowEvent::Focus(*resumed), WindowEvent::Sleeping(*sleeping)]);
        events
    }

    pub(super) fn recent_task_info(&self, entry: &RecentTask) -> TaskInfo {
        let running =
            self.supervisor.tree.tasks.get(&entry.id).and_then(|task| self.task_info(task));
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

    /// Describes a task, unless all of its activities are finishing.
    fn task_info(&self, task: &Task) -> Option<TaskInfo> {
        let tree = &self.supervisor.tree;
        let top = tree.top_of(task.id)?;
        Some(TaskInfo {
            id: task.id,
            stack: Some(task.stack),
            activity_type: task.activity_type,
            base_intent: task.identity.intent.clone(),
            base_activity: tree
                .non_finishing(task.id)
                .next_back()
                .map(|root| root.component().clone()),
            top_activity: Some(top.component().clone()),
            activity_count: tree.non_finishing(task.id).count(),
            visible: self.supervisor.is_visible(top.id),
        })
    }
}

/// The task of `record`; with `only_root`, only if it is the root or lies below the root.
pub(super) fn task_for_activity(
    tree: &TaskTree,
    record: &ActivityRecord,
    only_root: bool,
) -> Option<TaskId> {
    if only_root {
        let root = tree.root_of(record.task)?.id;
        let mut from_root = tree.non_finishing(record.task).skip_while(|other| other.id != root);
        if !from_root.any(|other| other.id == record.id) {
            return None;
        }
    }
    Some(record.task)
}
