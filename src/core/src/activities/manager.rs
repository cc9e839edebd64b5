//! The area of activities as the rest of the core sees it.

use std::sync::Arc;
use std::time::Duration;

use amsd_model::protocol::Caller;
use amsd_model::{permission, ActivityId, Configuration, Pid, ProcessId, Result};
use serde::{Deserialize, Serialize};

use super::client::ActivityClientController;
use super::device::DeviceController;
use super::lifecycle::LifecycleUpdater;
use super::queries::TaskQueries;
use super::recents::StoredRecents;
use super::starter::{ActivityStarter, LastStart, StartExplainer};
use super::supervisor::ActivityTaskSupervisor;
use super::task_controller::TaskController;
use super::top_dump::TopDump;
use super::{check, cleanup, importance};
use crate::context::{Context, View};
use crate::env::{ActivityTimer, Charge};
use crate::exit_cause::PackageStop;
use crate::processes::{ActivitySummary, ProcessDeath, ProcessList};

/// What Android's ActivityTaskManagerService is: the owner of all state about activities.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct ActivityTaskManager {
    pub(super) supervisor: ActivityTaskSupervisor,
    pub(super) last_start: Option<LastStart>,
    pub(super) top_dump: TopDump,
}

/// The parts that take calls.
impl ActivityTaskManager {
    pub fn starter<'a>(&'a mut self, cx: Context<'a>) -> ActivityStarter<'a> {
        ActivityStarter { supervisor: &mut self.supervisor, last_start: &mut self.last_start, cx }
    }

    pub fn client<'a>(&'a mut self, cx: Context<'a>) -> ActivityClientController<'a> {
        ActivityClientController { supervisor: &mut self.supervisor, cx }
    }

    pub fn tasks<'a>(&'a mut self, cx: Context<'a>) -> TaskController<'a> {
        TaskController { supervisor: &mut self.supervisor, cx }
    }

    pub fn device<'a>(&'a mut self, cx: Context<'a>) -> DeviceController<'a> {
        DeviceController { supervisor: &mut self.supervisor, last_start: &mut self.last_start, cx }
    }

    pub fn queries<'a>(&'a self, view: View<'a>) -> TaskQueries<'a> {
        TaskQueries { supervisor: &self.supervisor, view }
    }

    pub fn explainer<'a>(&'a self, view: View<'a>) -> StartExplainer<'a> {
        StartExplainer { supervisor: &self.supervisor, last_start: self.last_start.as_ref(), view }
    }

    pub fn request_top_dump(&mut self, cx: &mut Context, caller: Caller) -> Result<()> {
        cx.enforce_permission(caller, permission::DUMP, "dump ActivityManager")?;
        if let Some(top) = self.supervisor.tree.top() {
            self.top_dump.request(cx.env, top);
        }
        Ok(())
    }

    pub fn activity_dumped(
        &mut self,
        processes: &ProcessList,
        caller: Caller,
        token: ActivityId,
        sequence: u64,
        text: &str,
    ) -> Result<()> {
        self.supervisor.own_activity(processes, caller, token)?;
        self.top_dump.on_answer(token, sequence, text);
        Ok(())
    }
}

/// What the layers above read.
impl ActivityTaskManager {
    pub fn configuration(&self) -> &Configuration {
        &self.supervisor.configuration
    }

    pub fn is_sleeping(&self) -> bool {
        self.supervisor.sleeping
    }

    pub fn exists(&self, activity: ActivityId) -> bool {
        self.supervisor.tree.get(activity).is_some()
    }

    pub fn is_visible(&self, activity: ActivityId) -> bool {
        self.supervisor.is_visible(activity)
    }

    /// The process that `activity` runs in, or waits for.
    pub fn host_of(&self, activity: ActivityId) -> Option<ProcessId> {
        self.supervisor.tree.get(activity)?.process()
    }

    /// What the activities of `process` mean for its oom adj.
    pub fn summary_for(&self, process: ProcessId) -> ActivitySummary {
        importance::summary(&self.supervisor, process)
    }

    pub fn resumed_package(&self) -> Option<&Arc<str>> {
        Some(&self.supervisor.tree[self.supervisor.resumed?].info.name.package)
    }

    pub fn awaits_top_dump(&self) -> bool {
        self.supervisor.top.is_some_and(|top| self.top_dump.awaits(top))
    }

    pub fn is_idle(&self) -> bool {
        let ActivityTaskSupervisor { awaited, stopping, keys, .. } = &self.supervisor;
        awaited.is_empty() && stopping.is_empty() && keys.is_idle()
    }

    /// Everything that counts against somebody's limits.
    pub fn charges(&self) -> impl Iterator<Item = &Charge> {
        self.supervisor.tree.records.values().flat_map(|record| record.charges())
    }

    pub fn check(&self, view: View) -> Result<(), String> {
        check::check(&self.supervisor, view)
    }

    pub fn stored_recents(&self) -> StoredRecents {
        self.supervisor.recents.stored()
    }
}

/// What happens elsewhere.
impl ActivityTaskManager {
    /// Takes back the recent tasks of an earlier boot, once the packages are loaded.
    pub fn restore_recents(&mut self, view: View, stored: StoredRecents) {
        let ActivityTaskSupervisor { recents, tree, .. } = &mut self.supervisor;
        recents.restore(view, stored);
        for entry in recents.list(true) {
            tree.task_ids.skip_past(entry.id);
        }
    }

    /// Apps may start, so home is started and kept. After a takeover this changes nothing.
    pub fn on_system_ready(&mut self) {
        self.supervisor.home.wanted = true;
        self.supervisor.changed = true;
    }

    pub fn claim_window_manager(&mut self, view: View, pid: Pid) -> Result<()> {
        let takeover = view.processes.reattach_queue.recent_takeover(view.env);
        self.supervisor.window_manager.claim(pid, view.env.now, takeover)
    }

    pub fn set_window_manager_registered(&mut self, registered: bool) {
        self.supervisor.window_manager.registered = registered;
    }

    pub fn on_process_attached(&mut self, process: ProcessId) {
        if self.supervisor.by_process.get(&process).next().is_some() {
            self.supervisor.changed = true;
        }
    }

    pub fn on_process_died(&mut self, cx: &mut Context, death: &ProcessDeath) {
        cleanup::on_process_died(&mut self.supervisor, cx, death);
    }

    pub fn on_package_stopped(&mut self, cx: &mut Context, package: &str, why: PackageStop) {
        cleanup::on_package_stopped(&mut self.supervisor, cx, package, why);
    }

    pub fn on_timer(&mut self, cx: Context, timer: ActivityTimer, began: Duration) {
        match timer {
            ActivityTimer::Report(activity) => self.client(cx).report_timed_out(activity),
            ActivityTimer::Key(activity) => self.client(cx).key_timed_out(activity, began),
            ActivityTimer::HomeRetry => self.supervisor.changed = true,
        }
    }

    /// Whether [`update_lifecycle`](Self::update_lifecycle) has anything to do.
    pub fn needs_lifecycle_update(&self) -> bool {
        self.supervisor.changed
    }

    /// Asks the apps for what the tree now calls for. That may call for another update.
    pub fn update_lifecycle(&mut self, mut cx: Context) {
        let Self { supervisor, last_start, .. } = self;
        supervisor.changed = false;
        LifecycleUpdater { supervisor, last_start, cx: cx.reborrow() }.run();
        importance::update_home_process(supervisor, cx.processes);
    }
}
