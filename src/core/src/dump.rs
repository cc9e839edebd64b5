//! `dumpsys activity`: each area fills the structs of its sections, and the server writes them out.

use std::time::Duration;

use amsd_dump::activity::{InvariantsDump, OverviewDump, PendingTimer, SettingsDump, TimersDump};
use amsd_dump::{Dump, DumpOptions, Section};
use amsd_model::config::Config;
use amsd_model::protocol::Caller;
use amsd_model::{permission, Result};

use crate::Core;

impl Core {
    /// One section of `dumpsys activity`. `options` holds the words after the section's name.
    pub fn dump(&self, caller: Caller, section: Section, options: &DumpOptions) -> Result<Dump> {
        self.enforce_permission(caller, permission::DUMP, "dump ActivityManager")?;
        Ok(match section {
            Section::Overview => Dump::Overview(Box::new(self.dump_overview(options))),
            Section::Help => Dump::Help(Section::help()),
            Section::Packages => Dump::Packages(self.dump_packages(options)?),
            Section::PendingIntents => Dump::PendingIntents(self.dump_pending_intents(options)),
            Section::Broadcasts => Dump::Broadcasts(self.dump_broadcasts(options)),
            Section::Services => Dump::Services(self.dump_services(options)),
            Section::Providers => Dump::Providers(self.dump_providers(options)),
            Section::UriGrants => Dump::UriGrants(self.dump_uri_grants(options)),
            Section::Starter => Dump::Starter(self.dump_starter(options)),
            Section::Recents => Dump::Recents(self.dump_recents(options)),
            Section::Activities => Dump::Activities(self.dump_activities(options)),
            Section::Top => Dump::Top(Box::new(self.dump_top(options))),
            Section::LastAnr => Dump::LastAnr(self.dump_last_anr()),
            Section::Processes => Dump::Processes(self.dump_processes(options)),
            Section::Lru => Dump::Lru(self.dump_lru(options)),
            Section::Oom => Dump::Oom(self.dump_oom(options)),
            Section::ExitInfo => Dump::ExitInfo(self.dump_exit_info(options)),
            Section::Settings => Dump::Settings(self.dump_settings()),
            Section::Timers => Dump::Timers(self.dump_timers()),
            Section::History => Dump::History(self.dump_history(options)?),
            Section::Invariants => {
                Dump::Invariants(InvariantsDump { broken: self.check_invariants().err() })
            }
        })
    }

    fn dump_overview(&self, options: &DumpOptions) -> OverviewDump {
        OverviewDump {
            pending_intents: self.dump_pending_intents(options),
            broadcasts: self.dump_broadcasts(options),
            services: self.dump_services(options),
            providers: self.dump_providers(options),
            uri_grants: self.dump_uri_grants(options),
            starter: self.dump_starter(options),
            recents: self.dump_recents(options),
            activities: self.dump_activities(options),
            last_anr: self.dump_last_anr(),
            processes: self.dump_processes(options),
        }
    }

    fn dump_settings(&self) -> SettingsDump {
        let mut settings = Vec::new();
        for &(key, _) in Config::KEYS {
            settings.push((key.into(), self.config.get(key).unwrap_or_default()));
        }
        SettingsDump { settings }
    }

    fn dump_timers(&self) -> TimersDump {
        let mut timers = Vec::new();
        for (timer, due) in self.pending_timers() {
            timers.push(PendingTimer { name: format!("{timer:?}"), due_uptime_ms: millis(due) });
        }
        TimersDump { timers }
    }
}

/// The unit of most times in dumps.
pub(crate) fn millis(time: Duration) -> u64 {
    time.as_millis() as u64
}
