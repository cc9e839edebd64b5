//! Whether a service is restarted after its process has died, and when.

use std::time::Duration;

use amsd_model::config::Config;
use amsd_model::ServiceId;

use super::map::ServiceMap;
use super::record::{BackOff, ServiceState};
use super::starts;
use crate::context::Context;
use crate::effect::LogLevel;
use crate::env::Subject;
use crate::processes::ProcessDeath;

/// A service is given up at this many crashes in a row.
const MAX_CRASHES: u32 = 16;
/// A crash this long after a launch is not part of a row.
const CRASH_WINDOW: Duration = Duration::from_secs(120);
/// Each restart that follows soon after the last waits this many times as long.
const DELAY_FACTOR: u32 = 4;

/// What becomes of a service whose process has died.
pub(super) enum Restart {
    Scheduled,
    NotNeeded,
    /// It is given up, for this reason.
    Refused(&'static str),
}

/// Schedules the restart of `service` if it is to have one. If not, the caller brings it down.
pub(super) fn schedule(
    cx: &mut Context,
    map: &mut ServiceMap,
    service: ServiceId,
    death: &ProcessDeath,
) -> Restart {
    let now = cx.env.now;
    let Some(record) = map.get_mut(service) else { return Restart::NotNeeded };
    if death.crashed {
        let back_off = &mut record.back_off;
        let in_a_row = now.saturating_sub(back_off.launched) <= CRASH_WINDOW;
        back_off.crashes = if in_a_row { back_off.crashes.saturating_add(1) } else { 1 };
    }
    let name = record.info.name.clone();
    let persistent = cx.packages.get(&name.package).is_some_and(|it| it.info.persistent);
    if !death.record.attached {
        return Restart::Refused("its process did not start");
    }
    if record.back_off.crashes >= MAX_CRASHES && !persistent {
        return Restart::Refused("it has crashed too often");
    }
    let unfinished_for = starts::requeue(cx, record);
    if !record.is_needed() {
        return Restart::NotNeeded;
    }

    let config = &cx.env.config;
    let delay = if !persistent {
        next_delay(config, now, &record.back_off, unfinished_for)
    } else if record.back_off.crashes > 1 {
        // Restarting at once in a crash loop would take a whole CPU.
        config.service_restart_delay
    } else {
        Duration::ZERO
    };
    record.back_off.delay = Some(delay);
    record.back_off.restarts = record.back_off.restarts.saturating_add(1);
    let mut due = now.saturating_add(delay);
    if !persistent {
        due = map.free_restart_time(due, config.service_restart_spacing);
    }
    map.set_state(cx, service, ServiceState::Restarting(due));
    let millis = (due - now).as_millis();
    cx.env.log(
        LogLevel::Info,
        format!("Scheduling restart of service {} in {millis}ms", name.short()),
    );
    cx.env.trace(None, Subject::Service(name), service, "restart scheduled", millis as i64);
    Restart::Scheduled
}

fn next_delay(
    config: &Config,
    now: Duration,
    back_off: &BackOff,
    unfinished_for: Duration,
) -> Duration {
    let twice = unfinished_for.saturating_mul(2);
    let least = config.service_restart_delay.max(twice);
    let ran_for = now.saturating_sub(back_off.launched);
    match (back_off.delay, back_off.crashes) {
        (None, _) => least,
        (_, crashes @ 2..) => config.service_crash_delay.saturating_mul(crashes - 1),
        _ if ran_for > config.service_restart_reset.max(twice) => least,
        (Some(last), _) => last.saturating_mul(DELAY_FACTOR).max(least),
    }
}
