//! Turns the core into the handover schema, and back.

use amsd_handover::CoreState;
use amsd_model::config::Config;

use super::Core;
use crate::clocks::Clocks;
use crate::context::Base;
use crate::env::handover::{load_timers, save_timers};
use crate::idle::IdleWaiters;
use crate::oom::Components;
use crate::stats::UsageStatsService;
use crate::{
    activities, broadcasts, oom, pending_intents, processes, providers, services, uri_grants,
};

pub(super) fn save(core: &Core) -> CoreState {
    // Every field is named, so that a new area does not compile until the schema has it.
    let Core {
        base,
        activities,
        services,
        broadcasts,
        providers,
        pending_intents,
        oom_adjuster,
        usage_stats,
        idle_waiters,
    } = core;
    let Base { env, packages: _, processes, uri_grants } = base;
    let settings =
        Config::KEYS.iter().filter_map(|&(key, _)| Some((key.to_owned(), env.config.get(key)?)));
    CoreState {
        now: env.now,
        epoch: env.clocks.offsets().wall,
        suspends: env.clocks.save_suspends(),
        settings: settings.collect(),
        timers: save_timers(&env.timers),
        processes: processes::handover::save(processes),
        oom: oom::handover::save(oom_adjuster),
        usage: usage_stats.save(),
        idle_waiters: idle_waiters.0.iter().copied().collect(),
        activities: activities::handover::save(activities),
        services: services::handover::save(services),
        broadcasts: broadcasts::handover::save(broadcasts),
        pending_intents: pending_intents::handover::save(pending_intents),
        providers: providers::handover::save(providers),
        uri_grants: uri_grants::handover::save(uri_grants),
    }
}

/// Leaves an oom adj update pending for every process.
pub(super) fn load(core: &mut Core, state: CoreState) -> Result<(), String> {
    let base = &mut core.base;
    if base.processes.all().next().is_some() {
        return Err("this core has booted already".into());
    }
    base.env.now = state.now;
    base.env.clocks = Clocks::load(state.epoch, state.suspends);
    for (key, value) in &state.settings {
        // A key that only the other build has is of no use here.
        if base.env.config.get(key).is_some_and(|own| own != *value) {
            base.env.config.set(key, value).map_err(|error| error.message)?;
        }
    }
    processes::handover::load(&mut base.processes, state.now, state.processes)?;
    base.uri_grants = uri_grants::handover::load(state.uri_grants);
    core.activities = activities::handover::load(&mut base.context(), state.activities)?;
    core.services = services::handover::load(&mut base.context(), state.services)?;
    core.broadcasts = broadcasts::handover::load(&mut base.env.quotas, state.broadcasts)?;
    core.providers = providers::handover::load(&base.packages, state.providers)?;
    core.pending_intents =
        pending_intents::handover::load(&mut base.env.quotas, state.pending_intents);
    core.usage_stats = UsageStatsService::load(state.usage);
    core.idle_waiters = IdleWaiters(state.idle_waiters.into_iter().collect());
    base.env.timers = load_timers(state.timers);

    let Core { activities, services, broadcasts, providers, .. } = core;
    let components = Components { activities, services, broadcasts, providers };
    core.oom_adjuster = oom::handover::load(&mut core.base.processes, components, state.oom);
    Ok(())
}
