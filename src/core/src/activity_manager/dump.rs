//! `dumpsys activity`: each area fills the structs of its sections, and the server writes them out.

use amsd_dump::activity::{
    InvariantsDump, OverviewDump, PendingTimer, ProcessesDump, SettingsDump, TimersDump,
};
use amsd_dump::{millis, Dump, DumpOptions, Section};
use amsd_model::config::Config;
use amsd_model::Result;

use super::Core;
use crate::env::Env;
use crate::{
    activities, broadcasts, packages, pending_intents, processes, providers, services, uri_grants,
};

pub(super) fn section(core: &Core, section: Section, options: &DumpOptions) -> Result<Dump> {
    let view = core.base.view();
    Ok(match section {
        Section::Overview => Dump::Overview(Box::new(overview(core, options))),
        Section::Help => Dump::Help(Section::help()),
        Section::Packages => Dump::Packages(packages::dump(view.packages, options)?),
        Section::PendingIntents => {
            Dump::PendingIntents(pending_intents::dump(&core.pending_intents, options))
        }
        Section::Broadcasts => Dump::Broadcasts(broadcasts::dump(&core.broadcasts, view, options)),
        Section::Services => {
            Dump::Services(services::dump::services(&core.services, view, options))
        }
        Section::Providers => Dump::Providers(providers::dump(&core.providers, view, options)),
        Section::UriGrants => Dump::UriGrants(uri_grants::dump(view.uri_grants, options)),
        Section::Starter => Dump::Starter(core.activities.explainer(view).dump(options)),
        Section::Recents => {
            Dump::Recents(activities::dump::recents(&core.activities, view, options))
        }
        Section::Activities => {
            Dump::Activities(activities::dump::activities(&core.activities, view, options))
        }
        Section::Top => Dump::Top(Box::new(activities::dump::top(&core.activities, view, options))),
        Section::LastAnr => Dump::LastAnr(processes::dump::last_anr(view.processes)),
        Section::Processes => Dump::Processes(all_processes(core, options)),
        Section::Lru => Dump::Lru(processes::dump::lru(view.env, view.processes, options)),
        Section::Oom => Dump::Oom(processes::dump::oom(view.env, view.processes, options)),
        Section::ExitInfo => Dump::ExitInfo(processes::dump::exit_info(view.processes, options)),
        Section::Settings => Dump::Settings(settings(&view.env.config)),
        Section::Timers => Dump::Timers(timers(view.env)),
        Section::History => Dump::History(view.env.history.dump(options)?),
        Section::Invariants => {
            Dump::Invariants(InvariantsDump { broken: core.check_invariants().err() })
        }
    })
}

fn overview(core: &Core, options: &DumpOptions) -> OverviewDump {
    let view = core.base.view();
    OverviewDump {
        pending_intents: pending_intents::dump(&core.pending_intents, options),
        broadcasts: broadcasts::dump(&core.broadcasts, view, options),
        services: services::dump::services(&core.services, view, options),
        providers: providers::dump(&core.providers, view, options),
        uri_grants: uri_grants::dump(view.uri_grants, options),
        starter: core.activities.explainer(view).dump(options),
        recents: activities::dump::recents(&core.activities, view, options),
        activities: activities::dump::activities(&core.activities, view, options),
        last_anr: processes::dump::last_anr(view.processes),
        processes: all_processes(core, options),
    }
}

fn all_processes(core: &Core, options: &DumpOptions) -> ProcessesDump {
    let (view, pressure) = (core.base.view(), core.oom_adjuster.low_memory.level);
    processes::dump::processes(view.env, view.packages, view.processes, pressure, options)
}

fn settings(config: &Config) -> SettingsDump {
    let mut settings = Vec::new();
    for &(key, _) in Config::KEYS {
        settings.push((key.into(), config.get(key).unwrap_or_default()));
    }
    SettingsDump { settings }
}

fn timers(env: &Env) -> TimersDump {
    let mut timers = Vec::new();
    for (timer, due) in env.timers.pending() {
        timers.push(PendingTimer { name: format!("{timer:?}"), due_uptime_ms: millis(due) });
    }
    TimersDump { timers }
}
