//! The one place where events, timers and notices reach the areas.
//!
//! Every match here is exhaustive. A new area, a new kind of [`Lifecycle`] event, a new timer or a
//! new notice does not compile until each case has been decided.

use std::time::Duration;

use amsd_model::protocol::{Caller, ExitReason, ProcessMessage, ProtocolVersion};
use amsd_model::{Pid, ProcessId, Result};

use super::Core;
use crate::context::Base;
use crate::effect::Effect;
use crate::env::{Notice, ProcessTimer, Timer};
use crate::event::{Event, ExitStatus};
use crate::exit_cause::{ExitCause, PackageStop};
use crate::oom::Components;
use crate::processes::ProcessDeath;
use crate::uri_grants::GrantOwner;

/// After a stall no timeout expires for this long, so that the answers which are waiting come first.
const STALL_GRACE: Duration = Duration::from_millis(500);

/// What happens to a process or a package, and concerns every area.
#[derive(Clone, Copy)]
enum Lifecycle<'a> {
    /// The process has attached, and has been sent its first message.
    ProcessAttached(ProcessId),
    /// The process is gone from the `ProcessList` already.
    ProcessDied(&'a ProcessDeath),
    /// Everything of the package ends. Its processes are killed afterwards.
    PackageStopped(&'a str, PackageStop),
}

counted_enum! {
    /// Whatever holds records for processes or packages.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    enum Area {
        OomAdjuster,
        IdleWaiters,
        Instrumentation,
        UriGrants,
        PendingIntents,
        Providers,
        Services,
        Broadcasts,
        Activities,
    }
}

/// The order in which the areas hear of a process.
///
/// The oom adjuster needs a dead process's connections, so it is first. Providers come next, since
/// their dependents die too and must not be given new work. As on Android, a new process creates
/// its services before it runs a receiver.
const PROCESS_ORDER: [Area; Area::COUNT] = [
    Area::OomAdjuster,
    Area::IdleWaiters,
    Area::Instrumentation,
    Area::UriGrants,
    Area::PendingIntents,
    Area::Providers,
    Area::Services,
    Area::Broadcasts,
    Area::Activities,
];

/// The order in which the areas hear of a package.
///
/// Activities are first, since their connections end with them. URI grants follow the components,
/// which can still make grants as their queues move on.
const PACKAGE_ORDER: [Area; Area::COUNT] = [
    Area::Activities,
    Area::Services,
    Area::Broadcasts,
    Area::Providers,
    Area::PendingIntents,
    Area::UriGrants,
    Area::Instrumentation,
    Area::IdleWaiters,
    Area::OomAdjuster,
];

/// Attach, death and package stop.
impl Core {
    /// Tells each area of `event`, and handles what it posts before the next one is told.
    fn dispatch(&mut self, event: Lifecycle) {
        let order = match event {
            Lifecycle::ProcessAttached(_) | Lifecycle::ProcessDied(_) => PROCESS_ORDER,
            Lifecycle::PackageStopped(..) => PACKAGE_ORDER,
        };
        for area in order {
            self.tell(area, event);
            self.handle_notices();
        }
    }

    fn tell(&mut self, area: Area, event: Lifecycle) {
        use Lifecycle::{PackageStopped, ProcessAttached, ProcessDied};
        // Every field is named, so that a new one does not compile until it has an `Area`.
        let Self {
            base,
            activities,
            services,
            broadcasts,
            providers,
            pending_intents,
            oom_adjuster,
            usage_stats: _,
            idle_waiters,
        } = self;
        let cx = &mut base.context();
        match (area, event) {
            (Area::Activities, ProcessAttached(process)) => activities.on_process_attached(process),
            (Area::Activities, ProcessDied(death)) => activities.on_process_died(cx, death),
            (Area::Activities, PackageStopped(name, why)) => {
                activities.on_package_stopped(cx, name, why)
            }

            (Area::Services, ProcessAttached(process)) => services.on_process_attached(cx, process),
            (Area::Services, ProcessDied(death)) => services.on_process_died(cx, death),
            (Area::Services, PackageStopped(name, _)) => services.on_package_stopped(cx, name),

            (Area::Broadcasts, ProcessAttached(process)) => {
                broadcasts.on_process_attached(cx, process)
            }
            (Area::Broadcasts, ProcessDied(death)) => {
                broadcasts.on_process_died(cx, death.record.id)
            }
            (Area::Broadcasts, PackageStopped(name, why)) => {
                broadcasts.on_package_stopped(cx, name, why)
            }

            // Providers are part of a process's first message, and end only with their process.
            (Area::Providers, ProcessAttached(_) | PackageStopped(..)) => {}
            (Area::Providers, ProcessDied(death)) => providers.on_process_died(cx, death),

            (Area::PendingIntents, ProcessAttached(_) | ProcessDied(_)) => {}
            (Area::PendingIntents, PackageStopped(name, why)) => {
                pending_intents.on_package_stopped(cx, name, why)
            }

            (Area::UriGrants, ProcessAttached(_)) => {}
            (Area::UriGrants, ProcessDied(death)) => {
                cx.uri_grants.release(GrantOwner::Process(death.record.id))
            }
            (Area::UriGrants, PackageStopped(name, _)) => cx.uri_grants.on_package_stopped(name),

            (Area::Instrumentation, ProcessAttached(_) | PackageStopped(..)) => {}
            (Area::Instrumentation, ProcessDied(death)) => {
                base.instrumentation().on_process_died(death)
            }

            (Area::IdleWaiters, ProcessAttached(_) | PackageStopped(..)) => {}
            (Area::IdleWaiters, ProcessDied(death)) => {
                idle_waiters.on_process_died(death.record.id)
            }

            (Area::OomAdjuster, ProcessAttached(_) | PackageStopped(..)) => {}
            (Area::OomAdjuster, ProcessDied(death)) => {
                let components = Components { activities, services, broadcasts, providers };
                oom_adjuster.on_process_died(cx.env, cx.processes, components, &death.record);
            }
        }
    }

    /// A process that the zygote started says that it is ready.
    pub fn attach_application(
        &mut self,
        caller: Caller,
        process: ProcessId,
        protocol: ProtocolVersion,
    ) -> Result<ProcessId> {
        let configuration = self.activities.configuration();
        let mut bind = self.base.process_starter().attach_application(
            caller,
            process,
            protocol,
            configuration,
        )?;
        bind.providers = self.providers.providers_to_install(&mut self.base.context(), process);
        let has_providers = !bind.providers.is_empty();
        self.base.env.send(process, ProcessMessage::BindApplication(bind));
        self.dispatch(Lifecycle::ProcessAttached(process));
        if !has_providers {
            self.on_providers_published(process);
        }
        Ok(process)
    }

    /// The one path by which a process ends, whether it was killed or has died.
    fn kill(&mut self, process: ProcessId, cause: ExitCause) {
        if let Some(death) = self.base.processes.kill(&mut self.base.env, process, cause) {
            self.dispatch(Lifecycle::ProcessDied(&death));
        }
    }

    fn kill_all(&mut self, processes: &[ProcessId], cause: &ExitCause) {
        // Otherwise one could die as another's dependent, and be given the wrong cause.
        for &process in processes {
            self.providers.release_all_of(&mut self.base.context(), process);
        }
        for &process in processes {
            self.kill(process, cause.clone());
        }
    }

    /// Only the processes end. Services restart, and activities come back, as after any other kill.
    fn kill_for_permission_change(&mut self, package: &str) {
        let Base { packages, processes, .. } = &self.base;
        let mut running = processes.of_package(packages, package);
        // One that is still starting has not used the permission, and its start would fail for good.
        running.retain(|process| processes.is_attached(*process));
        let description = "it was stopped because a permission was revoked";
        self.kill_all(&running, &ExitCause::new(ExitReason::PermissionChange, description));
    }

    fn stop_package(&mut self, package: &str, why: PackageStop, cause: &ExitCause) {
        // They are chosen first, so that a process which an area starts in their place is spared.
        let running = self.base.processes.of_package(&self.base.packages, package);
        self.dispatch(Lifecycle::PackageStopped(package, why));
        self.kill_all(&running, cause);

        // The kills add to these records, so they can only be cleared now.
        let Base { env, packages, processes, .. } = &mut self.base;
        if let Some(uid) = packages.uid_of(package) {
            processes.app_errors.forget_crashes(uid);
        }
        if why == PackageStop::Uninstalled {
            processes.exit_info.forget_package(env, package);
            if let Some(uid) = packages.uid_of(package) {
                processes.forget_restart_delay(uid);
            }
            self.oom_adjuster.stats.forget_package(package);
            self.usage_stats.forget_package(package);
        }
    }
}

/// Notices.
impl Core {
    /// Handles what has been posted. What one notice leads to is handled before the next notice.
    pub(super) fn handle_notices(&mut self) {
        if self.base.env.output.notices.is_empty() {
            return;
        }
        for notice in std::mem::take(&mut self.base.env.output.notices) {
            self.handle_notice(notice);
            self.handle_notices();
        }
    }

    fn handle_notice(&mut self, notice: Notice) {
        let base = &mut self.base;
        match notice {
            Notice::Kill(process, cause) => self.kill(process, *cause),
            Notice::KillAll(processes, cause) => self.kill_all(&processes, &cause),
            Notice::NotResponding(anr) => base.processes.app_not_responding(&mut base.env, &anr),
            Notice::ProvidersPublished(process) => self.on_providers_published(process),

            Notice::SetPackageStopped(name, stopped) => {
                base.package_editor().set_stopped(&name, stopped)
            }
            Notice::PackageInstalled(name) => base.process_starter().start_if_persistent(&name),
            Notice::StopPackage(name, why, cause) => self.stop_package(&name, why, &cause),
            Notice::PermissionRevoked(name) => self.kill_for_permission_change(&name),
            Notice::SystemBroadcast(intent) => {
                self.broadcasts.send_from_system(&mut base.context(), (*intent).into())
            }

            Notice::ActivityGone(activity) => {
                self.services.on_activity_gone(&mut base.context(), activity)
            }
            Notice::TaskRemoved(package, intent) => {
                self.services.on_task_removed(&mut base.context(), &package, &intent)
            }
            Notice::KillForRemovedTask(process) => {
                if !self.services.has_foreground_service(process) {
                    base.processes.kill_when_idle(process);
                }
            }
            Notice::BootFinished => {
                base.env.emit(Effect::Ready);
                self.broadcasts.send_boot_completed(&mut base.context());
            }
        }
    }

    /// Apps may start once the system process has published the settings provider.
    fn on_providers_published(&mut self, process: ProcessId) {
        if process == self.base.processes.system() {
            self.base.process_starter().start_persistent_apps();
            self.activities.on_system_ready();
        }
    }
}

/// Events and timers.
impl Core {
    /// Acts on `event`. One that names a record which is gone is ignored.
    pub fn handle(&mut self, event: Event) {
        let Base { env, processes, .. } = &mut self.base;
        match event {
            Event::Boot(pid) => self.base.process_starter().add_system_process(pid),
            Event::Takeover(pid) => self.take_over(pid),
            Event::ClocksChanged(offsets) => env.clocks.set_offsets(env.now, offsets),
            Event::Stalled(since) => env.timers.extend_timeouts(since..env.now, STALL_GRACE),
            Event::Deadline => self.fire_due_timers(),
            Event::Started(process, pid) => self.base.process_starter().on_forked(process, pid),
            Event::SpawnFailed(process, cause) => {
                self.kill(process, ExitCause::spawn_failed(&cause))
            }
            Event::Exited(process, status) => processes.on_exited(env, process, status),
            Event::BinderDied(process) => processes.on_binder_died(env, process),
            Event::Unreachable(process) => self.kill(process, ExitCause::unreachable()),
            Event::FreezeFailed(process) => {
                if let Some(record) = processes.get_mut(process) {
                    self.oom_adjuster.freezer.on_freeze_failed(env, record);
                }
            }
            Event::FreezerUnavailable => {
                self.oom_adjuster.freezer.set_unavailable();
                processes.enqueue_full_oom_adj_update();
            }
            Event::CalledWhileFrozen(process) => {
                self.kill(process, ExitCause::called_while_frozen())
            }
            Event::ThreadsRead(process, threads) => {
                processes.on_threads_read(env, process, &threads)
            }
            Event::Tombstone(process, text) => processes.on_tombstone(env, process, &text),
            Event::MemoryPressure(level) => {
                let out_of_cached = self.oom_adjuster.low_memory.kill_one(env, processes, level);
                self.handle_notices();
                let Base { env, processes, .. } = &mut self.base;
                self.oom_adjuster.low_memory.warn_apps(env, processes, level, out_of_cached);
            }
        }
    }

    /// The old system process is gone, but its clients live on. Everyone else must attach again.
    fn take_over(&mut self, pid: Pid) {
        self.base.processes.reattach_queue.on_takeover(&mut self.base.env);
        let old = self.base.processes.system();
        let survivors = self.base.processes.all().map(|record| record.id).filter(|id| *id != old);
        for process in survivors.collect::<Vec<_>>() {
            self.base.process_starter().await_reattach(process);
            if let Some(record) = self.base.processes.get_mut(process) {
                self.oom_adjuster.freezer.unfreeze_temporarily(&mut self.base.env, record);
            }
        }
        self.base.process_starter().add_system_process(pid);
        self.providers.on_takeover(old, self.base.processes.system());
        self.kill(old, ExitCause::new(ExitReason::Other, "the server was restarted"));
    }

    fn fire_due_timers(&mut self) {
        self.base.processes.reattach_queue.extend_timeouts(&mut self.base.env);
        // Bounded, so that a handler which sets a timer with no delay cannot hold the step.
        let count = self.base.env.timers.pending().len();
        for _ in 0..count {
            let env = &mut self.base.env;
            let Some((timer, began)) = env.timers.pop_due(env.now) else { break };
            self.fire(timer, began);
            self.handle_notices();
        }
    }

    fn fire(&mut self, timer: Timer, began: Duration) {
        let mut cx = self.base.context();
        match timer {
            Timer::Process(timer) => self.fire_process_timer(timer, began),
            Timer::Activity(timer) => self.activities.on_timer(cx, timer, began),
            Timer::Service(timer) => self.services.on_timer(&mut cx, timer, began),
            Timer::Provider(timer) => self.providers.on_timer(&mut cx, timer, began),
            Timer::Broadcast(timer) => {
                self.broadcasts.on_timer(&mut cx, timer, began);
                // The ANR comes first, so that the next item is not lost with the process.
                self.handle_notices();
                self.broadcasts.run_queues(&mut self.base.context());
            }
        }
    }

    fn fire_process_timer(&mut self, timer: ProcessTimer, began: Duration) {
        let Base { env, processes, .. } = &mut self.base;
        match timer {
            ProcessTimer::Attach(process) => {
                self.base.process_starter().attach_timed_out(process, began)
            }
            ProcessTimer::Exit(process) => processes.on_exited(env, process, ExitStatus::Unknown),
            ProcessTimer::Rerank(process) => processes.enqueue_oom_adj_update(process),
            ProcessTimer::Freeze(process) => {
                if let Some(record) = processes.get_mut(process) {
                    self.oom_adjuster.freezer.on_freeze_timer(env, record);
                }
            }
            ProcessTimer::RestartPersistent(uid) => {
                self.base.process_starter().restart_persistent(uid)
            }
            ProcessTimer::UidIdle(uid) => processes.uid_went_idle(env, uid),
            ProcessTimer::PressureEnds => self.oom_adjuster.low_memory.pressure_ended(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The compiler checks the length of each order, so one without repeats has every area.
    #[test]
    fn no_order_names_an_area_twice() {
        for order in [PROCESS_ORDER, PACKAGE_ORDER] {
            for (index, area) in order.iter().enumerate() {
                assert!(!order[..index].contains(area), "{area:?} is listed twice");
            }
        }
    }
}
