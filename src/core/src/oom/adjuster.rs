//! Computes the oom adj of the processes that a step has touched, and acts on it.

use std::collections::BTreeSet;
use std::time::Duration;

use amsd_model::protocol::{ExitReason, ExitSubreason, ProcessChange};
use amsd_model::ProcessId;
use serde::{Deserialize, Serialize};

use super::freezer::CachedAppOptimizer;
use super::inputs::{Components, Inputs};
use super::lru::LruBuckets;
use super::memory::{trim_for_new_state, LowMemoryKiller};
use super::solver::{solve, Solved};
use crate::effect::{Effect, KernelPriority, SchedGroup};
use crate::env::{Env, Notice, ProcessTimer};
use crate::exit_cause::ExitCause;
use crate::processes::{adj, ActivityImportance, ProcessKind, ProcessList, ProcessRecord};
use crate::services::ActiveServices;
use crate::stats::ProcessStatsService;

/// Keeps the kernel, the freezer and the observers in line with what runs in each process.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct OomAdjuster {
    /// The process whose activity last left the screen, and when.
    pub(super) previous: Option<(ProcessId, Duration)>,
    pub(super) lru: LruBuckets,
    pub freezer: CachedAppOptimizer,
    pub low_memory: LowMemoryKiller,
    pub stats: ProcessStatsService,
}

impl OomAdjuster {
    /// Updates the processes that were enqueued and all that inherit from them, and no others.
    /// Posts a kill for each process that is no longer wanted.
    pub fn update_oom_adj(
        &mut self,
        env: &mut Env,
        processes: &mut ProcessList,
        components: Components,
    ) {
        let mut updated = self.compute(env, processes, components);
        self.lru.update(processes, &mut updated);
        for process in updated {
            self.apply(env, processes, components.services, process);
            if let Some(cause) =
                processes.get(process).and_then(|it| unwanted(components.services, it))
            {
                env.post(Notice::kill(process, cause));
            }
        }
        processes.update_uids(env);
        if let Some((process, cause)) = self.lru.excess_process(&env.config) {
            env.post(Notice::kill(process, cause));
        }
    }

    /// Must run while the areas still know which services and providers the process used.
    pub fn on_process_died(
        &mut self,
        env: &Env,
        processes: &mut ProcessList,
        components: Components,
        record: &ProcessRecord,
    ) {
        for host in components.hosts_of(record.id) {
            processes.enqueue_oom_adj_update(host);
        }
        self.previous.take_if(|(previous, _)| *previous == record.id);
        self.lru.remove(record);
        self.stats.on_process_died(env.now, record.id);
    }

    /// Compares every state with one computed from scratch, which finds any unreported change.
    pub fn check(
        &self,
        env: &Env,
        processes: &ProcessList,
        components: Components,
    ) -> Result<(), String> {
        let inputs = Inputs { config: &env.config, processes, components, previous: self.previous };
        let all = processes.all().map(|record| record.id).collect();
        let scratch = solve(&inputs, &all, |record| record.oom.updated_at);
        for (record, Solved { state, .. }) in processes.all().zip(scratch.values()) {
            let (was, is) = (record.oom.activities, components.activities.summary_for(record.id));
            if was != is {
                return Err(format!("{record} was updated for {was:?}, but now has {is:?}"));
            }
            let current = record.oom.current;
            if current.level() != state.level() {
                return Err(format!("{record} has {current:?}, but from scratch {state:?}"));
            }
        }
        self.lru.check(processes)?;
        for record in processes.all().filter(|record| record.kind != ProcessKind::Client) {
            let kernel = record.oom.kernel;
            if kernel != self.kernel_priority(components.services, record) {
                return Err(format!("the kernel's oom adj of {record} is stale: {kernel:?}"));
            }
        }
        Ok(())
    }

    /// Returns the processes whose state it has computed.
    pub fn compute(
        &mut self,
        env: &mut Env,
        processes: &mut ProcessList,
        components: Components,
    ) -> BTreeSet<ProcessId> {
        let now = env.now;
        let mut reached = BTreeSet::new();
        while let Some(process) = processes.pop_pending_oom_adj_update() {
            self.read_activities(now, processes, components, process);
            reached.insert(process);
        }
        let mut unvisited: Vec<_> = reached.iter().copied().collect();
        while let Some(client) = unvisited.pop() {
            for host in components.hosts_of(client) {
                let inherits = processes.get(host).is_some_and(|record| !record.has_fixed_adj());
                if inherits && reached.insert(host) {
                    unvisited.push(host);
                }
            }
        }
        let inputs = Inputs { config: &env.config, processes, components, previous: self.previous };
        for (process, Solved { state, next_change }) in solve(&inputs, &reached, |_| now) {
            if let Some(record) = processes.get_mut(process) {
                (record.oom.current, record.oom.updated_at) = (state, now);
            }
            match next_change {
                Some(due) => env.set_timer(ProcessTimer::Rerank(process), due - now),
                None => env.cancel_timer(ProcessTimer::Rerank(process)),
            }
        }
        reached
    }

    /// Takes in what the activities of `process` are doing, and what that means for later.
    fn read_activities(
        &mut self,
        now: Duration,
        processes: &mut ProcessList,
        components: Components,
        process: ProcessId,
    ) {
        let Some(ProcessRecord { oom, .. }) = processes.get_mut(process) else { return };
        let was = oom.activities.importance;
        oom.activities = components.activities.summary_for(process);
        let is = oom.activities.importance;
        if is >= ActivityImportance::Paused {
            (oom.has_shown_ui, oom.pending_ui_clean) = (true, true);
        }
        if was == ActivityImportance::Top && is != ActivityImportance::Top {
            oom.left_top = Some(now);
        } else if was != ActivityImportance::Top && is == ActivityImportance::Top {
            oom.task_removed = false;
        }
        let left_screen = was >= ActivityImportance::Stopping && is == ActivityImportance::Stopped;
        if left_screen && !oom.activities.home {
            match self.previous.replace((process, now)) {
                Some((before, _)) if before != process => processes.enqueue_oom_adj_update(before),
                _ => {}
            }
        }
    }

    /// What the kernel is to be told, once the LRU list and BIND_ABOVE_CLIENT are counted.
    fn kernel_priority(&self, services: &ActiveServices, record: &ProcessRecord) -> KernelPriority {
        let mut adj = self.lru.adj(record);
        if adj >= adj::FOREGROUND && services.has_above_client(record) {
            adj = match adj {
                ..adj::VISIBLE => adj::VISIBLE,
                adj::VISIBLE..adj::PERCEPTIBLE => adj::PERCEPTIBLE,
                adj::PERCEPTIBLE..adj::PERCEPTIBLE_LOW => adj::PERCEPTIBLE_LOW,
                adj::PERCEPTIBLE_LOW..adj::CACHED_MIN => adj::CACHED_MIN,
                _ => (adj + 1).min(adj::CACHED_MAX),
            };
        }
        KernelPriority { adj, group: record.oom.current.group }
    }

    fn apply(
        &mut self,
        env: &mut Env,
        processes: &mut ProcessList,
        services: &ActiveServices,
        process: ProcessId,
    ) {
        let Some(record) = processes.get_mut(process).filter(|it| it.kind != ProcessKind::Client)
        else {
            return;
        };
        let kernel = self.kernel_priority(services, record);
        let old_kernel = std::mem::replace(&mut record.oom.kernel, kernel);
        if !record.attached {
            return;
        }
        if kernel != old_kernel && record.kind == ProcessKind::App {
            env.emit(Effect::SetPriority(process, kernel));
        }
        let adj_changed = kernel.adj != old_kernel.adj;
        if adj_changed {
            record.trace(env, "adj", kernel.adj.into());
        }
        let state_changed = record.oom.reported_state != record.oom.current.state;
        if state_changed {
            record.oom.reported_state = record.oom.current.state;
            self.stats.on_state_changed(env.now, record);
        }
        let has_activities = record.oom.activities.importance > ActivityImportance::Stopped;
        let has_services = services.has_foreground_service(process);
        let had_activities =
            std::mem::replace(&mut record.oom.reported_foreground_activities, has_activities);
        let had_services =
            std::mem::replace(&mut record.oom.reported_foreground_services, has_services);

        if adj_changed || state_changed {
            let uid = record.uid;
            processes.uids.mark_changed(uid);
        }
        if has_activities != had_activities {
            processes.notify_observers(
                env,
                process,
                ProcessChange::ForegroundActivities(has_activities),
            );
        }
        if has_services != had_services {
            processes.notify_observers(
                env,
                process,
                ProcessChange::ForegroundServices(has_services),
            );
        }
        if let Some(record) = processes.get_mut(process) {
            trim_for_new_state(env, record);
            self.freezer.update(env, record);
        }
    }
}

/// Why a process has no reason left to live, if so.
fn unwanted(services: &ActiveServices, record: &ProcessRecord) -> Option<ExitCause> {
    if record.is_isolated()
        && services.hosted_by(record.id).next().is_none()
        && services.executing_service(record.id).is_none()
    {
        let cause = ExitCause::new(ExitReason::Other, "it was isolated, and its service had ended");
        return Some(cause.because(ExitSubreason::IsolatedNotNeeded));
    }
    let oom = &record.oom;
    let idle = oom.current.group == SchedGroup::Background && oom.current.adj > adj::FOREGROUND;
    let has_activities =
        oom.activities.importance != ActivityImportance::None || oom.activities.home;
    if oom.task_removed && idle && !has_activities {
        let description = "it was killed because its task was removed";
        let cause = ExitCause::new(ExitReason::UserRequested, description);
        return Some(cause.because(ExitSubreason::RemoveTask));
    }
    None
}
