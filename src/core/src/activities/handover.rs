//! Activities in the handover schema. The last start's reasons and the top's dump are left out.

use std::sync::Arc;

use amsd_handover::activities as saved;
use amsd_model::{Configuration, StackId, TaskId};

use super::home::HomeState;
use super::keys::{KeyDispatcher, SentKey};
use super::manager::ActivityTaskManager;
use super::recents::{RecentTask, RecentTasks};
use super::record::{
    ActivityRecord, ActivityState, Affinity, Charged, HostProcess, Report, ResultLink,
};
use super::supervisor::ActivityTaskSupervisor;
use super::task::{Task, TaskIdentity};
use super::tree::TaskTree;
use super::waits::{LaunchWaiters, Waiter};
use super::window::WindowManagerLink;
use crate::context::Context;
use crate::env::handover::recharge;
use crate::env::{Quota, Quotas};

same_enum!(
    ActivityState,
    saved::ActivityState {
        Initializing,
        Started,
        Resumed,
        Pausing,
        Paused,
        Stopping,
        Stopped,
        Finishing,
        Destroying,
        Destroyed
    }
);
same_enum!(Report, saved::Report { Resumed, Paused, Stopped, Destroyed });
same_struct!(Affinity, saved::Affinity { uid, name, only_for });
same_struct!(HostProcess, saved::HostProcess { process, cold, has_run });
same_struct!(
    HomeState,
    saved::Home { wanted, booted, failures, last_failure, failures_since_resume }
);
same_struct!(Waiter, saved::Waiter { process, wait, began, target, component, launch_state });

pub(crate) fn save(manager: &ActivityTaskManager) -> saved::Activities {
    let supervisor = &manager.supervisor;
    let ActivityTaskSupervisor { tree, keys, .. } = supervisor;
    let stacks = tree.stacks.iter().map(|(&id, stack)| saved::Stack {
        id,
        z: stack.z,
        created: stack.created,
        tasks: stack.tasks.iter().map(|task| save_task(tree, &tree[*task])).collect(),
    });
    let in_flight = keys.in_flight.iter().map(|(&activity, &SentKey { sequence, code })| {
        saved::SentKey { activity, sequence, code }
    });
    let recents = supervisor.recents.list(true).map(|entry| saved::RecentTask {
        id: entry.id,
        identity: save_identity(&entry.identity),
        process: entry.process,
    });
    saved::Activities {
        last_stack_id: tree.stack_ids.last(),
        last_task_id: tree.task_ids.last(),
        last_activity_id: tree.activity_ids.last(),
        stacks: stacks.collect(),
        resumed: supervisor.resumed,
        pausing: supervisor.pausing,
        top: supervisor.top,
        visible: supervisor.visible.clone(),
        stopping: supervisor.stopping.iter().copied().collect(),
        awaited: supervisor.awaited.iter().map(|(&id, &report)| (id, report.into())).collect(),
        user_leaving: supervisor.user_leaving,
        focused_stack: supervisor.focused_stack,
        last_focused_stack: supervisor.last_focused_stack,
        sleeping: supervisor.sleeping,
        configuration: Configuration::clone(&supervisor.configuration),
        home: supervisor.home.clone().into(),
        home_process: supervisor.home_process,
        keys: saved::Keys {
            queue: keys.queue.clone().into(),
            in_flight: in_flight.collect(),
            sent: keys.sent,
        },
        recents: recents.collect(),
        waiters: supervisor.waiters.0.iter().cloned().map(Into::into).collect(),
        window_manager_registered: supervisor.window_manager.registered,
        window_manager_registrants: supervisor.window_manager.registrants.clone(),
    }
}

pub(crate) fn load(
    cx: &mut Context,
    state: saved::Activities,
) -> Result<ActivityTaskManager, String> {
    let in_flight =
        state.keys.in_flight.into_iter().map(|saved::SentKey { activity, sequence, code }| {
            (activity, SentKey { sequence, code })
        });
    let recents = state.recents.into_iter().map(|entry| RecentTask {
        id: entry.id,
        identity: load_identity(entry.identity),
        process: entry.process,
    });
    let mut supervisor = ActivityTaskSupervisor {
        resumed: state.resumed,
        pausing: state.pausing,
        top: state.top,
        visible: state.visible,
        stopping: state.stopping.into_iter().collect(),
        awaited: state.awaited.into_iter().map(|(id, report)| (id, report.into())).collect(),
        user_leaving: state.user_leaving,
        focused_stack: state.focused_stack,
        last_focused_stack: state.last_focused_stack,
        sleeping: state.sleeping,
        configuration: Arc::new(state.configuration),
        home: state.home.into(),
        home_process: state.home_process,
        keys: KeyDispatcher {
            queue: state.keys.queue.into(),
            in_flight: in_flight.collect(),
            sent: state.keys.sent,
        },
        recents: RecentTasks(recents.collect()),
        waiters: LaunchWaiters(state.waiters.into_iter().map(Into::into).collect()),
        window_manager: WindowManagerLink {
            registered: state.window_manager_registered,
            registrants: state.window_manager_registrants,
        },
        // These are empty between steps.
        changed: false,
        finished: Vec::new(),
        // These are filled below.
        tree: TaskTree::with_stacks(state.stacks.iter().map(|it| (it.id, it.z, it.created))),
        by_process: Default::default(),
    };
    supervisor.tree.stack_ids.skip_past(state.last_stack_id);
    supervisor.tree.task_ids.skip_past(state.last_task_id);
    supervisor.tree.activity_ids.skip_past(state.last_activity_id);
    for stack in state.stacks {
        // Each task is added at the back of its stack, so the front one goes first.
        for task in stack.tasks.into_iter().rev() {
            load_task(cx, &mut supervisor, stack.id, task)?;
        }
    }
    Ok(ActivityTaskManager { supervisor, ..Default::default() })
}

fn save_task(tree: &TaskTree, task: &Task) -> saved::Task {
    saved::Task {
        id: task.id,
        activity_type: task.activity_type,
        identity: save_identity(&task.identity),
        root_affinity: task.root_affinity.clone().map(Into::into),
        on_home: task.on_home,
        has_been_visible: task.has_been_visible,
        activities: task.activities.iter().map(|id| save_activity(tree[*id].clone())).collect(),
    }
}

fn load_task(
    cx: &mut Context,
    supervisor: &mut ActivityTaskSupervisor,
    stack: StackId,
    task: saved::Task,
) -> Result<(), String> {
    supervisor.tree.insert_task(Task {
        id: task.id,
        stack,
        activity_type: task.activity_type,
        activities: Vec::new(),
        identity: load_identity(task.identity),
        root_affinity: task.root_affinity.map(Into::into),
        on_home: task.on_home,
        has_been_visible: task.has_been_visible,
    });
    for activity in task.activities {
        let record = load_activity(cx, &supervisor.configuration, task.id, activity)?;
        if let Some(process) = record.process() {
            supervisor.by_process.insert(process, record.id);
        }
        supervisor.tree.add_activity(record);
    }
    Ok(())
}

fn save_identity(identity: &TaskIdentity) -> saved::TaskIdentity {
    let TaskIdentity { intent, component, uid, affinity, auto_remove, relinquishes } =
        identity.clone();
    let affinity = affinity.map(Into::into);
    saved::TaskIdentity { intent, component, uid, affinity, auto_remove, relinquishes }
}

fn load_identity(identity: saved::TaskIdentity) -> Arc<TaskIdentity> {
    let saved::TaskIdentity { intent, component, uid, affinity, auto_remove, relinquishes } =
        identity;
    let affinity = affinity.map(Into::into);
    Arc::new(TaskIdentity { intent, component, uid, affinity, auto_remove, relinquishes })
}

fn save_activity(record: ActivityRecord) -> saved::Activity {
    saved::Activity {
        id: record.id,
        name: record.info.name.clone(),
        uid: record.uid,
        intent: save_charged(record.intent),
        activity_type: record.activity_type,
        launched_from_uid: record.launched_from_uid,
        launched_from_home: record.launched_from_home,
        result_to: record.result_to.map(|link| (link.to, link.request_code)),
        translucent: record.translucent,
        state: record.state.into(),
        finishing: record.finishing,
        host: record.host.map(Into::into),
        configuration: Configuration::clone(&record.configuration),
        requested: record.requested,
        reported: record.reported,
        restorable: record.restorable,
        saved_state: record.saved_state.map(save_charged),
        launch_count: record.launch_count,
        last_launch: record.last_launch,
        new_intents: record.new_intents.into_iter().map(save_charged).collect(),
        results: record.results.into_iter().map(save_charged).collect(),
    }
}

/// An activity that knows the `current` configuration shares it.
fn load_activity(
    cx: &mut Context,
    current: &Arc<Configuration>,
    task: TaskId,
    state: saved::Activity,
) -> Result<ActivityRecord, String> {
    let quotas = &mut cx.env.quotas;
    let configuration = if state.configuration == **current {
        current.clone()
    } else {
        Arc::new(state.configuration)
    };
    Ok(ActivityRecord {
        id: state.id,
        task,
        info: cx.packages.resolver().declared(&state.name)?,
        uid: state.uid,
        intent: load_charged(quotas, Quota::Activities, state.intent),
        activity_type: state.activity_type,
        launched_from_uid: state.launched_from_uid,
        launched_from_home: state.launched_from_home,
        result_to: state.result_to.map(|(to, request_code)| ResultLink { to, request_code }),
        translucent: state.translucent,
        state: state.state.into(),
        finishing: state.finishing,
        host: state.host.map(Into::into),
        configuration,
        requested: state.requested,
        reported: state.reported,
        restorable: state.restorable,
        saved_state: state.saved_state.map(|it| load_charged(quotas, Quota::SavedStates, it)),
        launch_count: state.launch_count,
        last_launch: state.last_launch,
        new_intents: state
            .new_intents
            .into_iter()
            .map(|it| load_charged(quotas, Quota::Deliveries, it))
            .collect(),
        results: state
            .results
            .into_iter()
            .map(|it| load_charged(quotas, Quota::Deliveries, it))
            .collect(),
    })
}

fn save_charged<T>(charged: Charged<T>) -> saved::Charged<T> {
    saved::Charged { value: charged.value, charge: (&charged.charge).into() }
}

fn load_charged<T>(quotas: &mut Quotas, quota: Quota, state: saved::Charged<T>) -> Charged<T> {
    Charged { value: state.value, charge: recharge(quotas, quota, state.charge) }
}

/// Drops what a handover leaves out, so that a test can compare the rest.
#[cfg(test)]
pub(crate) fn forget_diagnostics(manager: &mut ActivityTaskManager) {
    (manager.last_start, manager.top_dump) = Default::default();
}
