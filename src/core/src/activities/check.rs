//! What must hold of the supervisor between any two steps.

use std::collections::BTreeSet;

use amsd_model::protocol::{ActivityType, HOME_STACK};

use super::index::Index;
use super::record::{ActivityRecord, ActivityState};
use super::supervisor::ActivityTaskSupervisor;
use crate::context::View;
use crate::env::{ActivityTimer, Timer};

macro_rules! ensure {
    ($holds:expr, $($cause:tt)*) => {
        if !$holds {
            return Err(format!($($cause)*));
        }
    };
}

pub(super) fn check(supervisor: &ActivityTaskSupervisor, view: View) -> Result<(), String> {
    let ActivityTaskSupervisor { tree, changed, finished, top, resumed, pausing, .. } = supervisor;
    ensure!(!changed && finished.is_empty(), "the lifecycle has not followed the last change");
    ensure!(*top == tree.top().map(|record| record.id), "the top activity is out of date");
    ensure!(
        resumed.is_none() || (resumed == top && pausing.is_none()),
        "the resumed activity is not alone on top"
    );
    check_tree(supervisor)?;
    check_references(supervisor, view)?;
    for record in tree.records.values() {
        check_record(supervisor, view, record)?;
    }
    Ok(())
}

fn check_tree(supervisor: &ActivityTaskSupervisor) -> Result<(), String> {
    let tree = &supervisor.tree;
    ensure!(tree.indexes_agree(), "the indexes of tasks and activities are out of date");
    let (mut tasks, mut activities) = (0, 0);
    for (id, stack) in &tree.stacks {
        ensure!(
            !stack.tasks.is_empty() || stack.created || *id == HOME_STACK,
            "stack {id} is empty"
        );
        for task in stack.tasks.iter().map(|task| tree.tasks.get(task)) {
            let task = task
                .filter(|task| task.stack == *id)
                .ok_or_else(|| format!("stack {id} has a stray task"))?;
            let is_app = task.activity_type == ActivityType::Application;
            ensure!(is_app != (*id == HOME_STACK), "task {} is in the wrong stack", task.id);
            let is_own = |id| tree.get(id).is_some_and(|record| record.task == task.id);
            ensure!(
                task.activities.iter().copied().all(is_own),
                "task {} has a stray activity",
                task.id
            );
            ensure!(!task.activities.is_empty(), "task {} is empty", task.id);
            tasks += 1;
            activities += task.activities.len();
        }
    }
    ensure!(
        (tasks, activities) == (tree.tasks.len(), tree.records.len()),
        "a task or activity has no place"
    );
    Ok(())
}

fn check_references(supervisor: &ActivityTaskSupervisor, view: View) -> Result<(), String> {
    let ActivityTaskSupervisor { tree, resumed, pausing, visible, stopping, awaited, keys, .. } =
        supervisor;
    let named = resumed.iter().chain(pausing).chain(visible).chain(stopping);
    for activity in named.chain(awaited.keys()).chain(keys.in_flight.keys()) {
        ensure!(tree.get(*activity).is_some(), "activity {activity} is gone, but still named");
    }
    let timers = view.env.timers.pending().filter_map(|(timer, _)| match timer {
        Timer::Activity(ActivityTimer::HomeRetry) => None,
        Timer::Activity(timer) => Some(timer),
        _ => None,
    });
    let expected = awaited
        .keys()
        .copied()
        .map(ActivityTimer::Report)
        .chain(keys.in_flight.keys().copied().map(ActivityTimer::Key));
    ensure!(
        timers.collect::<BTreeSet<_>>() == expected.collect(),
        "the activities' timers are not those of what they owe"
    );

    let mut hosted = Index::default();
    for record in tree.records.values() {
        if let Some(process) = record.process() {
            hosted.insert(process, record.id);
        }
    }
    ensure!(hosted == supervisor.by_process, "the index of activities by process is out of date");
    Ok(())
}

fn check_record(
    supervisor: &ActivityTaskSupervisor,
    view: View,
    record: &ActivityRecord,
) -> Result<(), String> {
    let ActivityTaskSupervisor { resumed, pausing, visible, stopping, awaited, .. } = supervisor;
    let (id, state) = (record.id, record.state);
    let process = record.process();
    ensure!(
        process.is_none_or(|process| view.processes.get(process).is_some()),
        "activity {id} is in a dead process"
    );
    ensure!(!record.is_launched() || process.is_some(), "activity {id} runs without a process");
    let is_on_course = match state {
        ActivityState::Resumed => *resumed == Some(id),
        ActivityState::Pausing => *pausing == Some(id) && awaited.contains_key(&id),
        ActivityState::Started | ActivityState::Paused => {
            visible.contains(&id) || stopping.contains(&id)
        }
        ActivityState::Stopping | ActivityState::Destroying => awaited.contains_key(&id),
        ActivityState::Finishing => stopping.contains(&id),
        ActivityState::Initializing | ActivityState::Stopped | ActivityState::Destroyed => true,
    };
    let fits_finishing = match state {
        ActivityState::Pausing => true,
        ActivityState::Finishing | ActivityState::Destroying => record.finishing,
        _ => !record.finishing,
    };
    ensure!(is_on_course && fits_finishing, "activity {id} is stuck in {}", state.name());
    Ok(())
}
