//! `dumpsys usagestats`: launches and time in the foreground.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::sync::Arc;

use amsd_core::Usage;
use amsd_model::text::Escaped;
use amsd_model::Result;
use amsd_sys::clock;
use serde_json::{json, Value};

use super::format::{millis, spelled};
use super::service::Statistic;
use super::subject::check_package;
use crate::system::System;

pub(super) struct UsageStats;

impl Statistic for UsageStats {
    const NAME: &'static str = "usagestats";
    const SUMMARY: &'static str =
        "How often each package was launched since boot, and how long it was in front.";
    type Reading = BTreeMap<Arc<str>, Usage>;

    fn read(&self, system: &System, subject: Option<&str>) -> Result<Self::Reading> {
        let state = system.lock();
        let core = state.core();
        check_package(core, subject)?;
        let mut usage = core.usage_stats(clock::monotonic());
        usage.retain(|package, _| subject.is_none_or(|subject| **package == *subject));
        Ok(usage)
    }

    fn text(usage: &Self::Reading) -> String {
        let mut text = String::from("user=0\n  packages\n");
        for (package, Usage { launches, foreground, last_used }) in usage {
            let (package, total, last) =
                (Escaped(package), spelled(*foreground), clock::local_time(*last_used));
            let _ = writeln!(text, "    package={package} totalTimeUsed=\"{total}\" lastTimeUsed=\"{last}\" appLaunchCount={launches}");
        }
        text
    }

    fn json(usage: &Self::Reading) -> Value {
        let packages = usage.iter().map(|(package, usage)| {
            json!({
                "package": package, "launches": usage.launches,
                "foreground_ms": millis(usage.foreground), "last_used_ms": millis(usage.last_used),
            })
        });
        json!({ "packages": Value::from_iter(packages) })
    }
}
