//! What activities contribute to the oom adj of their process.

use amsd_model::{ActivityId, ProcessId};

use super::record::ActivityState;
use super::supervisor::ActivityTaskSupervisor;
use crate::processes::{ActivityImportance, ActivitySummary, ProcessList};

pub(super) fn summary(supervisor: &ActivityTaskSupervisor, process: ProcessId) -> ActivitySummary {
    let importance = importance(supervisor, process);
    ActivitySummary {
        importance,
        home: supervisor.home_process == Some(process),
        recent_task: importance == ActivityImportance::None
            && supervisor.recents.last_ran_in(process),
    }
}

/// Notes which process hosts the root of the home task.
pub(super) fn update_home_process(
    supervisor: &mut ActivityTaskSupervisor,
    processes: &mut ProcessList,
) {
    let tree = &supervisor.tree;
    let root = tree.home_task().and_then(|home| tree[home].activities.first());
    let home = root.and_then(|root| tree[*root].process());
    let old = std::mem::replace(&mut supervisor.home_process, home);
    if old != home {
        for process in [old, home].into_iter().flatten() {
            processes.enqueue_oom_adj_update(process);
        }
    }
}

/// The most that any activity of `process` is doing. The stopped ones are not visited.
fn importance(supervisor: &ActivityTaskSupervisor, process: ProcessId) -> ActivityImportance {
    let ActivityTaskSupervisor {
        tree, by_process, top, visible, stopping, awaited, sleeping, ..
    } = supervisor;
    let is_own = |activity: &ActivityId| tree[*activity].process() == Some(process);
    if by_process.get(&process).next().is_none() {
        return ActivityImportance::None;
    }
    if top.as_ref().is_some_and(is_own) {
        return ActivityImportance::Top;
    }
    if !sleeping && visible.iter().any(is_own) {
        return ActivityImportance::Visible;
    }
    let busy = visible.iter().chain(stopping).chain(awaited.keys()).filter(|it| is_own(it));
    let of_each = busy.map(|activity| match tree[*activity].state {
        ActivityState::Resumed
        | ActivityState::Started
        | ActivityState::Pausing
        | ActivityState::Paused => ActivityImportance::Paused,
        ActivityState::Stopping => ActivityImportance::Stopping,
        ActivityState::Finishing | ActivityState::Destroying => ActivityImportance::Finishing,
        ActivityState::Initializing | ActivityState::Stopped | ActivityState::Destroyed => {
            ActivityImportance::Stopped
        }
    });
    of_each.max().unwrap_or(ActivityImportance::Stopped)
}
