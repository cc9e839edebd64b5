//! What becomes of activities when their process dies or their package is stopped.

use std::time::Duration;

use amsd_model::protocol::ActivityType;
use amsd_model::text::Escaped;
use amsd_model::{ActivityId, ProcessId};

use super::record::{ActivityRecord, State};
use crate::processes::{Death, PackageStop};
use crate::{Core, LogLevel};

/// A hidden activity that was launched more often than this, lately, is not tried again.
const MAX_LAUNCHES: u32 = 2;
const LATELY: Duration = Duration::from_secs(60);

impl Core {
    /// The record of the process is gone already.
    pub(crate) fn activities_on_death(&mut self, process: ProcessId, death: &Death) {
        self.activities.waiters.retain(|waiter| waiter.process != process);
        let hosted = self.activities.hosted.get(&process).map(|id| &self.activities.tree[id]);
        // All are judged before any is removed, which would make the one below a top activity.
        let fates: Vec<_> =
            hosted.map(|record| (record.id, self.survives(record, death))).collect();
        for (activity, _) in &fates {
            self.detach(*activity);
            if self.activities.tree[*activity].is_launched() {
                self.set_state(*activity, State::Destroyed);
            }
        }
        for (activity, survives) in fates {
            if self.activities.tree[activity].finishing {
                self.remove_activity(activity);
            } else if survives {
                self.note_lost_instance(activity);
            } else {
                self.abandon(activity, &format!("its process has ended: {}", death.cause));
            }
        }
    }

    /// Whether `record` stays in its task, to be launched again when it is in view.
    fn survives(&self, record: &ActivityRecord, death: &Death) -> bool {
        // One that was sent to a running process may just have raced with that process's end.
        let failed_to_start = record.host.is_some_and(|host| host.cold && !host.has_run);
        let on_top =
            self.activities.tree.top_of(record.task).is_some_and(|top| top.id == record.id);
        let crashed =
            (death.bad || death.crashed && on_top) && record.activity_type != ActivityType::Home;
        let keeps_dying = record.launch_count > MAX_LAUNCHES
            && self.now.saturating_sub(record.last_launch) < LATELY
            && !self.is_activity_visible(record.id);
        (record.restorable || record.info.state_not_needed)
            && !(failed_to_start || crashed || keeps_dying)
    }

    /// Gives up an activity that cannot go on, and tells those who wait for it why.
    pub(super) fn abandon(&mut self, activity: ActivityId, cause: &str) {
        let record = Escaped(&self.activities.tree[activity]);
        self.log(LogLevel::Info, format!("Force removing {record}: {}", Escaped(cause)));
        self.fail_waiters(activity, cause);
        self.note_lost_instance(activity);
        self.finish_quietly(activity);
    }

    /// Called before the package's processes are killed.
    pub(crate) fn activities_on_package_stop(&mut self, package: &str, why: PackageStop) {
        let cause = match why {
            // The process goes, but its activities can come back from their saved states.
            PackageStop::PermissionRevoked => return,
            PackageStop::ForceStop => "its package was force-stopped",
            PackageStop::Replaced => "its package was replaced",
            PackageStop::Disabled => "its package was disabled",
            PackageStop::DataCleared => "its package's data was cleared",
            PackageStop::Uninstalled => "its package was uninstalled",
        };
        let records = self.activities.tree.records.values().rev();
        let own = records.filter(|record| &*record.info.name.package == package);
        let own: Vec<_> = own.map(|record| record.id).collect();
        // Detached first, so that none is sent the result of another.
        for activity in &own {
            self.detach(*activity);
            self.activities.tree[*activity].state = State::Destroyed;
        }
        for activity in own {
            self.fail_waiters(activity, cause);
            self.remove_activity(activity);
        }
        if !matches!(why, PackageStop::ForceStop | PackageStop::Replaced) {
            self.remove_recent_tasks_of(package);
        }
    }
}
