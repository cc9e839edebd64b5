//! Moves and removes whole tasks, and keeps the window manager and the recent tasks in step.

use amsd_model::protocol::{ActivityType, Transition, HOME_STACK};
use amsd_model::{StackId, TaskId};

use super::supervisor::ActivityTaskSupervisor;
use super::tree::End;
use crate::context::Context;
use crate::env::{Env, Notice};

/// The user has chosen `task`. With `with_home`, home is put directly behind it.
pub(super) fn raise_task(
    supervisor: &mut ActivityTaskSupervisor,
    env: &mut Env,
    task: TaskId,
    with_home: bool,
) {
    if supervisor.tree.top().is_none_or(|top| top.task != task) {
        supervisor.window_manager.send_transition(env, Transition::TaskToFront, 0);
    }
    if with_home {
        bring_home_to_front(supervisor, env);
    }
    supervisor.user_leaving = true;
    bring_to_front(supervisor, env, task);
}

/// Brings `task` and its stack forward.
pub(super) fn bring_to_front(supervisor: &mut ActivityTaskSupervisor, env: &mut Env, task: TaskId) {
    let tree = &supervisor.tree;
    let leaves_recents = tree.top().is_some_and(|top| top.activity_type == ActivityType::Recents);
    if tree[task].stack != HOME_STACK && (tree[task].on_home || leaves_recents) {
        bring_home_to_front(supervisor, env);
    }
    move_with_stack(supervisor, env, task, End::Front);
}

pub(super) fn send_to_back(supervisor: &mut ActivityTaskSupervisor, env: &mut Env, task: TaskId) {
    if supervisor.tree.top().is_some_and(|top| top.task == task) {
        supervisor.window_manager.send_transition(env, Transition::TaskToBack, 0);
    }
    move_with_stack(supervisor, env, task, End::Back);
}

/// `stack`, or a task in it, has a new place.
pub(super) fn stack_moved(supervisor: &mut ActivityTaskSupervisor, env: &mut Env, stack: StackId) {
    supervisor.changed = true;
    supervisor.window_manager.send_order(env, &supervisor.tree, stack);
}

/// Finishes a task's activities, takes it from the recent tasks, and tells its app's services.
pub(super) fn dismiss_task(
    supervisor: &mut ActivityTaskSupervisor,
    cx: &mut Context,
    task: TaskId,
) {
    let running = supervisor.tree.tasks.get(&task).map(|task| task.identity.clone());
    if running.is_some() {
        // The top goes first, so that no result reaches an activity that is about to finish.
        let activities: Vec<_> = supervisor.tree.non_finishing(task).map(|it| it.id).collect();
        for activity in activities {
            supervisor.finish_without_result(cx, activity);
        }
    }
    if let Some(identity) = supervisor.recents.remove(cx, task).or(running) {
        let (package, intent) = (identity.component.package.clone(), identity.intent.clone());
        cx.env.post(Notice::TaskRemoved(package, Box::new(intent)));
    }
}

fn bring_home_to_front(supervisor: &mut ActivityTaskSupervisor, env: &mut Env) {
    let tree = &mut supervisor.tree;
    if let Some(home) = tree.home_task() {
        tree.move_task(home, HOME_STACK, End::Front);
    }
    tree.move_stack(HOME_STACK, End::Front);
    stack_moved(supervisor, env, HOME_STACK);
}

fn move_with_stack(supervisor: &mut ActivityTaskSupervisor, env: &mut Env, task: TaskId, end: End) {
    let stack = supervisor.tree[task].stack;
    supervisor.tree.move_task(task, stack, end);
    supervisor.tree.move_stack(stack, end);
    stack_moved(supervisor, env, stack);
}
