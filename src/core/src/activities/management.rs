//! The calls by which a launcher or the shell lists and arranges tasks and stacks.

use std::collections::BTreeSet;

use amsd_model::protocol::{ActivityType, Caller, StackInfo, TaskInfo, Transition, HOME_STACK};
use amsd_model::{permission, Error, Result, StackId, TaskId};

use super::task::Task;
use super::tree::End;
use crate::Core;

/// Tasks.
impl Core {
    /// The running tasks, front first. Without REAL_GET_TASKS, only the caller's own and home.
    pub fn get_tasks(&self, caller: Caller, max: usize) -> Result<Vec<TaskInfo>> {
        let sees_all = self.holds_permission(caller, permission::REAL_GET_TASKS);
        let tasks = self.activities.tree.tasks().filter(|task| {
            sees_all || task.identity.uid == caller.uid || task.activity_type == ActivityType::Home
        });
        Ok(tasks.filter_map(|task| self.task_info(task)).take(max).collect())
    }

    /// Describes a task, unless all of its activities are finishing.
    pub(super) fn task_info(&self, task: &Task) -> Option<TaskInfo> {
        let tree = &self.activities.tree;
        let top = tree.top_of(task.id)?;
        Some(TaskInfo {
            id: task.id,
            stack: Some(task.stack),
            activity_type: task.activity_type,
            base_intent: task.identity.intent.clone(),
            base_activity: tree.living(task.id).next_back().map(|root| root.component().clone()),
            top_activity: Some(top.component().clone()),
            activity_count: tree.living(task.id).count(),
            visible: self.is_activity_visible(top.id),
        })
    }

    /// Brings a task forward; `with_home` puts home directly behind it.
    pub fn move_task_to_front(
        &mut self,
        caller: Caller,
        task: TaskId,
        with_home: bool,
    ) -> Result<()> {
        self.enforce_permission(caller, permission::REORDER_TASKS, "move a task to the front")?;
        self.running_task(task)?;
        self.raise_task(task, with_home);
        Ok(())
    }

    /// The user has chosen `task`.
    pub(super) fn raise_task(&mut self, task: TaskId, with_home: bool) {
        if self.activities.tree.top().is_none_or(|top| top.task != task) {
            self.announce_transition(Transition::TaskToFront, 0);
        }
        if with_home {
            self.bring_home_to_front();
        }
        self.activities.user_leaving = true;
        self.bring_to_front(task);
    }

    /// Sends a task behind all others.
    pub fn move_task_to_back(&mut self, caller: Caller, task: TaskId) -> Result<()> {
        self.enforce_permission(
            caller,
            permission::MANAGE_ACTIVITY_TASKS,
            "move a task to the back",
        )?;
        self.app_task(task)?;
        self.send_to_back(task);
        Ok(())
    }

    /// Sends a task behind the one that is next behind it.
    pub fn move_task_backwards(&mut self, caller: Caller, task: TaskId) -> Result<()> {
        self.enforce_permission(
            caller,
            permission::MANAGE_ACTIVITY_TASKS,
            "move a task backwards",
        )?;
        let stack = self.running_task(task)?.stack;
        let passed = self.activities.tree.move_task_backwards(task);
        passed.into_iter().chain([stack]).for_each(|stack| self.stack_moved(stack));
        Ok(())
    }

    /// Finishes a task's activities, forgets it, and lets its app's processes go. An app may remove its own.
    pub fn remove_task(&mut self, caller: Caller, task: TaskId) -> Result<bool> {
        let running = self.activities.tree.tasks.get(&task).map(|task| &task.identity);
        let identity = running.or_else(|| self.recent_identity(task)).cloned();
        if identity.as_ref().is_none_or(|identity| identity.uid != caller.uid) {
            self.enforce_permission(caller, permission::REMOVE_TASKS, "remove a task")?;
        }
        let Some(identity) = identity else { return Ok(false) };
        let tree = &self.activities.tree;
        let records = tree
            .tasks
            .get(&task)
            .into_iter()
            .flat_map(|task| &task.activities)
            .map(|id| &tree[*id]);
        let own = records.filter(|record| record.info.name.package == identity.component.package);
        let running = own.filter_map(|record| record.process());
        let processes: BTreeSet<_> =
            running.chain(self.activities.recents.process_of(task)).collect();
        self.dismiss_task(task);
        processes.into_iter().for_each(|process| self.kill_for_removed_task(process));
        Ok(true)
    }

    /// Finishes a task's activities, forgets it, and tells its app's services.
    pub(super) fn dismiss_task(&mut self, task: TaskId) {
        let running = self.activities.tree.tasks.get(&task).map(|task| task.identity.clone());
        if running.is_some() {
            self.finish_task(task);
        }
        if let Some(identity) = self.remove_recent_task(task).or(running) {
            self.services_on_task_removed(&identity.component.package, &identity.intent);
        }
    }

    /// Finishes a task's activities from position `index` up; the root is 0. Returns whether there were any.
    pub fn remove_sub_task(&mut self, caller: Caller, task: TaskId, index: u32) -> Result<bool> {
        self.enforce_permission(caller, permission::REMOVE_TASKS, "remove part of a task")?;
        self.running_task(task)?;
        let upper = self.activities.tree.living(task).rev().skip(index as usize);
        let upper: Vec<_> = upper.map(|record| record.id).collect();
        upper.iter().rev().for_each(|activity| self.finish_quietly(*activity));
        Ok(!upper.is_empty())
    }

    fn running_task(&self, task: TaskId) -> Result<&Task> {
        let tree = &self.activities.tree;
        let running = tree.tasks.get(&task).filter(|_| tree.top_of(task).is_some());
        running.ok_or_else(|| Error::illegal_argument(format!("Task {task} is not running")))
    }

    fn app_task(&self, task: TaskId) -> Result<&Task> {
        let in_home_stack =
            || Error::illegal_argument(format!("Task {task} belongs to the home stack"));
        Some(self.running_task(task)?)
            .filter(|task| task.stack != HOME_STACK)
            .ok_or_else(in_home_stack)
    }
}

/// Stacks.
impl Core {
    /// The stacks, front first.
    pub fn get_stacks(&self, caller: Caller) -> Result<Vec<StackInfo>> {
        self.enforce_permission(caller, permission::MANAGE_ACTIVITY_TASKS, "list the stacks")?;
        let tree = &self.activities.tree;
        let stacks = tree.stacks().map(|id| StackInfo {
            id,
            focused: id == self.activities.focused_stack,
            tasks: tree.tasks_of(id).filter_map(|task| self.task_info(task)).collect(),
        });
        Ok(stacks.collect())
    }

    /// Makes an empty stack at the back. It stays until it is removed, and takes new tasks while it has the focus.
    pub fn create_stack(&mut self, caller: Caller) -> Result<StackId> {
        self.enforce_permission(caller, permission::MANAGE_ACTIVITY_TASKS, "create a stack")?;
        let (tree, limit) = (&mut self.activities.tree, self.config.limit_stacks);
        if tree.stacks.values().filter(|stack| stack.created).count() >= limit {
            return Err(Error::limit("limit.stacks", limit, "too many stacks were created"));
        }
        Ok(tree.add_stack(true))
    }

    /// Removes a stack, and the tasks in it.
    pub fn remove_stack(&mut self, caller: Caller, stack: StackId) -> Result<()> {
        self.enforce_permission(caller, permission::MANAGE_ACTIVITY_TASKS, "remove a stack")?;
        self.check_app_stack(stack)?;
        for task in self.activities.tree[stack].tasks.clone() {
            self.dismiss_task(task);
        }
        self.activities.tree[stack].created = false;
        self.activities.tree.prune_stack(stack);
        self.activities.changed = true;
        Ok(())
    }

    /// Moves a task to the top of a stack, which then comes forward, or to its bottom.
    pub fn move_task_to_stack(
        &mut self,
        caller: Caller,
        task: TaskId,
        stack: StackId,
        to_top: bool,
    ) -> Result<()> {
        self.enforce_permission(
            caller,
            permission::MANAGE_ACTIVITY_TASKS,
            "move a task to a stack",
        )?;
        self.app_task(task)?;
        self.check_app_stack(stack)?;
        self.activities.tree.move_task(task, stack, End::Back);
        if to_top {
            self.raise_task(task, false);
        } else {
            self.stack_moved(stack);
        }
        Ok(())
    }

    /// Brings a stack forward.
    pub fn set_focused_stack(&mut self, caller: Caller, stack: StackId) -> Result<()> {
        self.enforce_permission(caller, permission::MANAGE_ACTIVITY_TASKS, "focus a stack")?;
        self.check_stack(stack)?;
        self.activities.user_leaving = true;
        self.activities.tree.move_stack(stack, End::Front);
        self.stack_moved(stack);
        Ok(())
    }

    fn check_stack(&self, stack: StackId) -> Result<()> {
        let exists = self.activities.tree.stacks.contains_key(&stack);
        exists
            .then_some(())
            .ok_or_else(|| Error::illegal_argument(format!("Stack {stack} does not exist")))
    }

    fn check_app_stack(&self, stack: StackId) -> Result<()> {
        if stack == HOME_STACK {
            return Err(Error::illegal_argument(
                "The home stack holds only home and recents, and always stays",
            ));
        }
        self.check_stack(stack)
    }
}
