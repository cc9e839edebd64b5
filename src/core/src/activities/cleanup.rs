//! What becomes of activities when their process dies or their package is stopped.

use std::time::Duration;

use amsd_model::protocol::ActivityType;

use super::record::{ActivityRecord, ActivityState};
use super::supervisor::ActivityTaskSupervisor;
use crate::context::Context;
use crate::exit_cause::PackageStop;
use crate::processes::ProcessDeath;

/// A hidden activity that was launched more often than this, and recently, is not tried again.
const MAX_LAUNCHES: u32 = 2;
const RECENTLY: Duration = Duration::from_secs(60);

pub(super) fn on_process_died(
    supervisor: &mut ActivityTaskSupervisor,
    cx: &mut Context,
    death: &ProcessDeath,
) {
    let (process, now) = (death.record.id, cx.env.now);
    supervisor.waiters.on_process_died(process);
    // All are judged before any is removed, which would make the one below it a top activity.
    let hosted = supervisor.by_process.get(&process);
    let hosted: Vec<_> =
        hosted.map(|id| (id, survives(supervisor, &supervisor.tree[id], death, now))).collect();
    for &(activity, _) in &hosted {
        supervisor.detach(cx, activity);
        if supervisor.tree[activity].is_launched() {
            supervisor.set_state(cx, activity, ActivityState::Destroyed);
        }
    }
    for (activity, survives) in hosted {
        if supervisor.tree[activity].finishing {
            supervisor.remove_activity(cx, activity);
        } else if survives {
            supervisor.note_lost_instance(cx.env, activity);
        } else {
            supervisor.force_remove(
                cx,
                activity,
                &format!("its process has ended: {}", death.cause),
            );
        }
    }
}

/// Whether `record` stays in its task, to be launched again when it is visible.
fn survives(
    supervisor: &ActivityTaskSupervisor,
    record: &ActivityRecord,
    death: &ProcessDeath,
    now: Duration,
) -> bool {
    // One that was sent to a running process may only have raced with that process's end.
    let failed_to_start = record.host.is_some_and(|host| host.cold && !host.has_run);
    let on_top = supervisor.tree.top_of(record.task).is_some_and(|top| top.id == record.id);
    let crashed =
        (death.bad || death.crashed && on_top) && record.activity_type != ActivityType::Home;
    let keeps_dying = record.launch_count > MAX_LAUNCHES
        && now.saturating_sub(record.last_launch) < RECENTLY
        && !supervisor.is_visible(record.id);
    (record.restorable || record.info.state_not_needed)
        && !(failed_to_start || crashed || keeps_dying)
}

/// Called before the package's processes are killed.
pub(super) fn on_package_stopped(
    supervisor: &mut ActivityTaskSupervisor,
    cx: &mut Context,
    package: &str,
    why: PackageStop,
) {
    let cause = match why {
        PackageStop::ForceStop => "its package was force-stopped",
        PackageStop::Replaced => "its package was replaced",
        PackageStop::Disabled => "its package was disabled",
        PackageStop::DataCleared => "its package's data was cleared",
        PackageStop::Uninstalled => "its package was uninstalled",
    };
    let records = supervisor.tree.records.values().rev();
    let own = records.filter(|record| &*record.info.name.package == package);
    let own: Vec<_> = own.map(|record| record.id).collect();
    // All are detached first, so that none is sent the result of another.
    for &activity in &own {
        supervisor.detach(cx, activity);
        supervisor.tree[activity].state = ActivityState::Destroyed;
    }
    for activity in own {
        supervisor.waiters.fail(cx.env, activity, cause);
        supervisor.remove_activity(cx, activity);
    }
    if !matches!(why, PackageStop::ForceStop | PackageStop::Replaced) {
        supervisor.recents.remove_package(cx, package);
    }
}
