//! `dumpsys activity activities|recents|top`, and `dumpsys window`.

use std::sync::Arc;

use amsd_dump::activity::{
    self, ActivitiesDump, Activity, ActivityDetails, RecentTask, RecentsDump, Stack,
};
use amsd_dump::window::{Focus, WindowDump};
use amsd_dump::DumpOptions;
use amsd_model::protocol::ActivityType;

use super::manager::ActivityTaskManager;
use super::record::{label, ActivityRecord};
use super::starter::launch_mode_name;
use super::supervisor::ActivityTaskSupervisor;
use super::task::{Task, TaskIdentity};
use crate::context::View;

pub(crate) fn activities(
    manager: &ActivityTaskManager,
    view: View,
    options: &DumpOptions,
) -> ActivitiesDump {
    let ActivityTaskSupervisor { tree, resumed, pausing, .. } = &manager.supervisor;
    let mut stacks = Vec::new();
    for id in tree.stacks() {
        let mut tasks = Vec::new();
        for task in tree.tasks_of(id) {
            let task = dump_task(manager, view, task, options);
            if !task.activities.is_empty() {
                tasks.push(task);
            }
        }
        if !tasks.is_empty() || options.package.is_none() {
            stacks.push(Stack { id, tasks });
        }
    }
    let top = manager.supervisor.top;
    let covers_home = top.is_some_and(|top| tree[top].activity_type != ActivityType::Home);
    ActivitiesDump {
        stacks,
        resumed: *resumed,
        resumed_label: resumed.map(|id| label(&tree[id])),
        pausing_label: pausing.map(|id| label(&tree[id])),
        focused_stack: manager.supervisor.focused_stack,
        last_focused_stack: manager.supervisor.last_focused_stack,
        sleeping: manager.supervisor.sleeping,
        home_missing: manager.supervisor.home.is_missing(view.env, covers_home),
        configuration: manager.configuration().to_string(),
    }
}

fn dump_task(
    manager: &ActivityTaskManager,
    view: View,
    task: &Task,
    options: &DumpOptions,
) -> activity::Task {
    let mut activities = Vec::new();
    for (position, id) in task.activities.iter().enumerate().rev() {
        let record = &manager.supervisor.tree[*id];
        if options.shows(&record.info.name.package) {
            activities.push(dump_activity(manager, view, record, position));
        }
    }
    activity::Task {
        id: task.id,
        activity_type: type_name(task.activity_type).into(),
        affinity: affinity_name(&task.identity),
        activities,
        component: Some(task.identity.component.clone()),
        size: task.activities.len(),
    }
}

fn dump_activity(
    manager: &ActivityTaskManager,
    view: View,
    record: &ActivityRecord,
    position: usize,
) -> Activity {
    let ActivityRecord { id, info, intent, result_to, .. } = record;
    Activity {
        id: *id,
        component: record.component().clone(),
        alias: if info.target_activity.is_some() { Some(info.name.clone()) } else { None },
        state: record.state.name().into(),
        finishing: record.finishing,
        visible: manager.is_visible(*id),
        process: info.process.clone(),
        pid: record.process().and_then(|process| view.processes.pid_of(process)),
        intent: intent.value.to_string(),
        flags: intent.value.flags,
        result_to: result_to.map(|link| link.to),
        saved_state_bytes: record.saved_state.as_ref().map(|state| state.value.wire_size()),
        details: ActivityDetails {
            task: record.task,
            position,
            translucent: record.translucent,
            launched_from_uid: record.launched_from_uid,
            launch_mode: launch_mode_name(info.launch_mode).into(),
            task_affinity: info.task_affinity.clone(),
            request_code: result_to.map_or(0, |link| link.request_code),
            pending_intents: record.new_intents.len(),
            pending_results: record.results.len(),
            waiting_for: manager.supervisor.awaited.get(id).map(|report| report.verb().into()),
        },
    }
}

/// With `-a`, also the tasks that are excluded from recents.
pub(crate) fn recents(
    manager: &ActivityTaskManager,
    view: View,
    options: &DumpOptions,
) -> RecentsDump {
    let mut recents = Vec::new();
    for entry in manager.supervisor.recents.list(options.all) {
        let identity = &*entry.identity;
        if !options.shows(&identity.component.package) {
            continue;
        }
        recents.push(RecentTask {
            id: entry.id,
            component: identity.component.clone(),
            affinity: affinity_name(identity),
            intent: identity.intent.to_string(),
            activities: manager.queries(view).recent_task_info(entry).activity_count,
        });
    }
    RecentsDump { recents }
}

pub(crate) fn window(manager: &ActivityTaskManager) -> WindowDump {
    let ActivityTaskSupervisor { tree, top, resumed, sleeping, .. } = &manager.supervisor;
    let window = Focus {
        focused_app: top.map(|id| tree[id].component().clone()),
        focused_app_label: top.map(|id| label(&tree[id])),
        focus: resumed.map(|id| tree[id].component().clone()),
        focus_id: *resumed,
        awake: !sleeping,
    };
    WindowDump { window }
}

pub(crate) fn top(
    manager: &ActivityTaskManager,
    view: View,
    options: &DumpOptions,
) -> activity::TopDump {
    let tree = &manager.supervisor.tree;
    let Some(top) = tree.top().filter(|top| options.shows(&top.info.name.package)) else {
        return activity::TopDump::default();
    };
    let task = &tree[top.task];
    let position = task.activities.iter().position(|id| *id == top.id).unwrap_or(0);
    activity::TopDump {
        top: Some(dump_activity(manager, view, top, position)),
        app_dump: manager.top_dump.answer_of(top.id).map(str::to_owned),
        task_affinity: affinity_name(&task.identity),
        launched: top.is_launched(),
    }
}

fn affinity_name(identity: &TaskIdentity) -> Option<Arc<str>> {
    identity.affinity.as_ref().map(|affinity| affinity.name.clone())
}

fn type_name(activity_type: ActivityType) -> &'static str {
    match activity_type {
        ActivityType::Application => "standard",
        ActivityType::Home => "home",
        ActivityType::Recents => "recents",
    }
}
