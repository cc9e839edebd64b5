//! What becomes of a service when its process dies.

use std::time::Duration;

use amsd_model::{ProcessId, ServiceId};

use super::record::{AfterDeath, Life, ServiceRecord};
use super::ServiceTimer;
use crate::history::Subject;
use crate::processes::Death;
use crate::{Core, LogLevel};

/// A start is abandoned once it has been sent this often without an answer.
const MAX_DELIVERIES: u32 = 3;
/// A start is abandoned once it has been answered this often, but never finished.
const MAX_COMPLETIONS: u32 = 6;
/// A service is given up at this many crashes in a row.
const MAX_CRASHES: u32 = 16;
/// A crash this long after a launch is not part of a row.
const CRASH_WINDOW: Duration = Duration::from_secs(120);
/// Each restart that follows soon after the last waits this many times as long.
const DELAY_FACTOR: u32 = 4;

impl Core {
    /// The service's process is gone, or is about to be killed.
    pub(super) fn lose_host(&mut self, service: ServiceId) {
        self.set_life(service, Life::Down);
        self.cancel_timer(ServiceTimer::StartForeground(service));
        self.disconnect_clients(service);
        if let Some(record) = self.services.records.get_mut(&service) {
            record.foreground = None;
        }
    }

    pub(super) fn restart_or_give_up(&mut self, service: ServiceId, death: &Death) {
        let now = self.now;
        let Some(record) = self.services.records.get_mut(&service) else { return };
        if death.crashed {
            let back_off = &mut record.back_off;
            let in_a_row = now.saturating_sub(back_off.launched) <= CRASH_WINDOW;
            back_off.crashes = if in_a_row { back_off.crashes.saturating_add(1) } else { 1 };
        }
        let (name, crashes) = (record.info.name.clone(), record.back_off.crashes);
        let persistent = self.package(&name.package).is_some_and(|package| package.info.persistent);
        if !death.attached {
            return self.give_up(service, "its process did not start");
        }
        if crashes >= MAX_CRASHES && !persistent {
            return self.give_up(service, "it has crashed too often");
        }
        let unfinished_for = self.requeue_starts(service);
        let Some(record) = self.services.records.get(&service).filter(|record| record.is_needed())
        else {
            return self.bring_down(service);
        };
        let delay = match persistent {
            // Not at once if it keeps crashing, which would take a whole CPU.
            true if crashes > 1 => self.config.service_restart_delay,
            true => Duration::ZERO,
            false => self.restart_delay(record, unfinished_for),
        };
        let earliest = now.saturating_add(delay);
        let due = if persistent { earliest } else { self.free_restart_time(earliest) };
        if let Some(record) = self.services.records.get_mut(&service) {
            record.back_off.delay = Some(delay);
            record.back_off.restarts = record.back_off.restarts.saturating_add(1);
        }
        self.set_life(service, Life::Restarting(due));
        let millis = (due - now).as_millis();
        self.log(
            LogLevel::Info,
            format!("Scheduling restart of service {} in {millis}ms", name.short()),
        );
        self.record(None, Subject::Service(name), service, "restart scheduled", millis as i64);
    }

    /// Queues the unfinished starts again, and stops a service that has no reason left to be started.
    /// Returns how long the oldest of them had been under way.
    fn requeue_starts(&mut self, service: ServiceId) -> Duration {
        let Some(record) = self.services.records.get_mut(&service) else { return Duration::ZERO };
        let (mut longest, mut abandoned) = (Duration::ZERO, false);
        while let Some(start) = record.delivered.pop_back() {
            if start.deliveries < MAX_DELIVERIES && start.completions < MAX_COMPLETIONS {
                longest = longest.max(self.now.saturating_sub(start.sent));
                record.pending.push_front(start);
            } else {
                abandoned = true;
                self.quotas.refund(start.charge);
            }
        }
        record.owes_foreground &= !record.pending.is_empty();
        let name = record.info.name.clone();
        if record.pending.is_empty() && (abandoned || record.after_death == AfterDeath::Stop) {
            self.drop_starts(service);
        }
        if abandoned {
            let text =
                format!("Giving up a start of service {}: its process keeps dying", name.short());
            self.log(LogLevel::Warn, text);
        }
        longest
    }

    fn restart_delay(&self, record: &ServiceRecord, unfinished_for: Duration) -> Duration {
        let twice = unfinished_for.saturating_mul(2);
        let least = self.config.service_restart_delay.max(twice);
        let ran_for = self.now.saturating_sub(record.back_off.launched);
        match (record.back_off.delay, record.back_off.crashes) {
            (None, _) => least,
            (_, crashes @ 2..) => self.config.service_crash_delay.saturating_mul(crashes - 1),
            _ if ran_for > self.config.service_restart_reset.max(twice) => least,
            (Some(last), _) => last.saturating_mul(DELAY_FACTOR).max(least),
        }
    }

    /// The first time from `earliest` on that keeps its distance from every other restart.
    fn free_restart_time(&self, earliest: Duration) -> Duration {
        let gap = self.config.service_restart_spacing;
        let mut due = earliest;
        for &(other, _) in
            self.services.restarts.range((earliest.saturating_sub(gap), ServiceId(0))..)
        {
            if other >= due.saturating_add(gap) {
                break;
            }
            due = due.max(other.saturating_add(gap));
        }
        due
    }

    pub(super) fn restart_service(&mut self, service: ServiceId) {
        if let Some(record) = self.services.records.get_mut(&service) {
            record.urgent = false;
        }
        if let Err(error) = self.bring_up(service) {
            self.give_up(service, &error.message);
        }
    }

    /// The process that some services wait to be restarted in is there, so they wait no longer.
    pub(super) fn restart_early_in(&mut self, process: ProcessId) {
        let Some(host) = self.process(process).filter(|_| !self.services.restarts.is_empty())
        else {
            return;
        };
        let waits = |service: &ServiceId| {
            let record = &self.services.records[service];
            let here = record.uid == host.uid && record.info.process == host.name;
            here && record.restart_time().is_some() && !record.info.isolated_process
        };
        for service in self.services.of_package(&host.package).filter(waits).collect::<Vec<_>>() {
            self.restart_service(service);
        }
    }

    fn give_up(&mut self, service: ServiceId, why: &str) {
        if let Some(name) = self.service_name(service) {
            self.log(LogLevel::Warn, format!("Giving up service {}: {why}", name.short()));
        }
        self.bring_down(service);
    }
}
