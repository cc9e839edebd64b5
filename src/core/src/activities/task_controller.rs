//! The calls by which a launcher or the shell arranges tasks and stacks.

use std::collections::BTreeSet;

use amsd_model::protocol::{Caller, HOME_STACK};
use amsd_model::{permission, Error, Result, StackId, TaskId};

use super::supervisor::ActivityTaskSupervisor;
use super::task::Task;
use super::task_order::{dismiss_task, raise_task, send_to_back, stack_moved};
use super::tree::End;
use crate::context::Context;
use crate::env::Notice;

/// Takes the calls that name a task or a stack.
pub(crate) struct TaskController<'a> {
    pub(super) supervisor: &'a mut ActivityTaskSupervisor,
    pub(super) cx: Context<'a>,
}

/// Tasks.
impl TaskController<'_> {
    pub fn move_task_to_front(
        &mut self,
        caller: Caller,
        task: TaskId,
        with_home: bool,
    ) -> Result<()> {
        self.cx.enforce_permission(
            caller,
            permission::REORDER_TASKS,
            "move a task to the front",
        )?;
        self.running_task(task)?;
        raise_task(self.supervisor, self.cx.env, task, with_home);
        Ok(())
    }

    pub fn move_task_to_back(&mut self, caller: Caller, task: TaskId) -> Result<()> {
        self.enforce_manager(caller, "move a task to the back")?;
        self.check_app_task(task)?;
        send_to_back(self.supervisor, self.cx.env, task);
        Ok(())
    }

    pub fn move_task_backwards(&mut self, caller: Caller, task: TaskId) -> Result<()> {
        self.enforce_manager(caller, "move a task backwards")?;
        let stack = self.running_task(task)?.stack;
        if let Some(passed) = self.supervisor.tree.move_task_backwards(task) {
            stack_moved(self.supervisor, self.cx.env, passed);
        }
        stack_moved(self.supervisor, self.cx.env, stack);
        Ok(())
    }

    pub fn remove_task(&mut self, caller: Caller, task: TaskId) -> Result<bool> {
        let Self { supervisor, cx } = self;
        let (running, recent) = (supervisor.tree.tasks.get(&task), supervisor.recents.get(task));
        let identity = running.map(|it| &it.identity).or(recent.map(|it| &it.identity));
        if identity.is_none_or(|identity| identity.uid != caller.uid) {
            cx.enforce_permission(caller, permission::REMOVE_TASKS, "remove a task")?;
        }
        let Some(identity) = identity else { return Ok(false) };
        let records =
            running.iter().flat_map(|task| &task.activities).map(|id| &supervisor.tree[*id]);
        let own = records.filter(|record| record.info.name.package == identity.component.package);
        let mut processes: BTreeSet<_> = own.filter_map(|record| record.process()).collect();
        processes.extend(recent.and_then(|recent| recent.process));
        dismiss_task(supervisor, cx, task);
        for process in processes {
            cx.env.post(Notice::KillForRemovedTask(process));
        }
        Ok(true)
    }

    pub fn remove_sub_task(&mut self, caller: Caller, task: TaskId, index: u32) -> Result<bool> {
        self.cx.enforce_permission(caller, permission::REMOVE_TASKS, "remove part of a task")?;
        self.running_task(task)?;
        let upper = self.supervisor.tree.non_finishing(task).rev().skip(index as usize);
        let upper: Vec<_> = upper.map(|record| record.id).collect();
        for activity in upper.iter().rev() {
            self.supervisor.finish_without_result(&mut self.cx, *activity);
        }
        Ok(!upper.is_empty())
    }

    fn running_task(&self, task: TaskId) -> Result<&Task> {
        let tree = &self.supervisor.tree;
        let running = tree.tasks.get(&task).filter(|task| tree.top_of(task.id).is_some());
        running.ok_or_else(|| Error::illegal_argument(format!("Task {task} is not running")))
    }

    fn check_app_task(&self, task: TaskId) -> Result<()> {
        if self.running_task(task)?.stack == HOME_STACK {
            return Err(Error::illegal_argument(format!("Task {task} belongs to the home stack")));
        }
        Ok(())
    }

    fn enforce_manager(&self, caller: Caller, what: &str) -> Result<()> {
        self.cx.enforce_permission(caller, permission::MANAGE_ACTIVITY_TASKS, what)
    }
}

/// Stacks.
impl TaskController<'_> {
    pub fn create_stack(&mut self, caller: Caller) -> Result<StackId> {
        self.enforce_manager(caller, "create a stack")?;
        let (tree, limit) = (&mut self.supervisor.tree, self.cx.env.config.limit_stacks);
        if tree.stacks.values().filter(|stack| stack.created).count() >= limit {
            return Err(Error::limit("limit.stacks", limit, "too many stacks were created"));
        }
        Ok(tree.add_stack(true))
    }

    pub fn remove_stack(&mut self, caller: Caller, stack: StackId) -> Result<()> {
        self.enforce_manager(caller, "remove a stack")?;
        self.check_app_stack(stack)?;
        for task in self.supervisor.tree[stack].tasks.clone() {
            dismiss_task(self.supervisor, &mut self.cx, task);
        }
        self.supervisor.tree[stack].created = false;
        self.supervisor.tree.prune_stack(stack);
        self.supervisor.changed = true;
        Ok(())
    }

    pub fn move_task_to_stack(
        &mut self,
        caller: Caller,
        task: TaskId,
        stack: StackId,
        to_top: bool,
    ) -> Result<()> {
        self.enforce_manager(caller, "move a task to a stack")?;
        self.check_app_task(task)?;
        self.check_app_stack(stack)?;
        self.supervisor.tree.move_task(task, stack, End::Back);
        if to_top {
            raise_task(self.supervisor, self.cx.env, task, false);
        } else {
            stack_moved(self.supervisor, self.cx.env, stack);
        }
        Ok(())
    }

    pub fn set_focused_stack(&mut self, caller: Caller, stack: StackId) -> Result<()> {
        self.enforce_manager(caller, "focus a stack")?;
        self.check_stack(stack)?;
        self.supervisor.user_leaving = true;
        self.supervisor.tree.move_stack(stack, End::Front);
        stack_moved(self.supervisor, self.cx.env, stack);
        Ok(())
    }

    fn check_stack(&self, stack: StackId) -> Result<()> {
        if !self.supervisor.tree.stacks.contains_key(&stack) {
            return Err(Error::illegal_argument(format!("Stack {stack} does not exist")));
        }
        Ok(())
    }

    fn check_app_stack(&self, stack: StackId) -> Result<()> {
        if stack == HOME_STACK {
            let cause = "The home stack holds only home and recents, and always stays";
            return Err(Error::illegal_argument(cause));
        }
        self.check_stack(stack)
    }
}
