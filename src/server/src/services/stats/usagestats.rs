//! `dumpsys usagestats`: launches and time in the foreground.

use amsd_dump::stats::{PackageUsage, UsageStatsDump};
use amsd_dump::Dump;
use amsd_model::Result;
use amsd_sys::clock;

use super::service::{millis, Statistic};
use super::subject::check_package;
use crate::system::System;

pub(super) struct UsageStats;

impl Statistic for UsageStats {
    const NAME: &'static str = "usagestats";
    const SUMMARY: &'static str =
        "How often each package was launched since boot, and how long it was in front.";

    fn read(&self, system: &System, subject: Option<&str>) -> Result<Dump> {
        let stats = {
            let mut state = system.lock();
            check_package(state.core(), subject)?;
            let now = state.sync_time();
            state.core().usage_stats(now)
        };
        let mut packages = Vec::new();
        for (package, usage) in stats {
            if subject.is_none_or(|subject| *package == *subject) {
                packages.push(PackageUsage {
                    package,
                    launches: usage.launches,
                    foreground_ms: millis(usage.foreground),
                    last_used_ms: millis(usage.last_used),
                    last_used_date: clock::local_time(usage.last_used).to_string(),
                });
            }
        }
        Ok(Dump::UsageStats(UsageStatsDump { packages }))
    }
}
