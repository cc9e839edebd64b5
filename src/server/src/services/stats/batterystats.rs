//! `dumpsys batterystats`: the CPU time of each uid, from the cgroups of its processes.

use std::cmp::Reverse;
use std::fmt::Write;
use std::path::Path;
use std::time::Duration;

use amsd_model::text::Escaped;
use amsd_model::{Result, Uid};
use amsd_sys::procfs::CpuTime;
use amsd_zygote::PidTable;
use serde::Serialize;
use serde_json::{json, Value};

use super::format::spelled;
use super::service::Statistic;
use super::subject::check_package;
use crate::system::System;

pub(super) struct BatteryStats;

#[derive(Serialize)]
pub(super) struct UidTime {
    uid: Uid,
    /// Empty for an isolated process, and after an uninstall.
    packages: Vec<String>,
    user_us: u64,
    system_us: u64,
}

impl Statistic for BatteryStats {
    const NAME: &'static str = "batterystats";
    const SUMMARY: &'static str =
        "The CPU time of each app uid since boot, with that of processes which have ended.";
    type Reading = Vec<UidTime>;

    fn read(&self, system: &System, subject: Option<&str>) -> Result<Vec<UidTime>> {
        let times = PidTable::new(Path::new(&system.config.run_dir)).cpu_by_uid();
        let state = system.lock();
        let core = state.core();
        check_package(core, subject)?;
        let named = times.into_iter().map(|(uid, CpuTime { user_us, system_us })| {
            let packages = core.packages_of_uid(uid).map(|package| package.info.name.to_string());
            UidTime { uid, packages: packages.collect(), user_us, system_us }
        });
        let wanted = |time: &UidTime| {
            subject.is_none_or(|subject| time.packages.iter().any(|name| name == subject))
        };
        let mut uids: Vec<_> = named.filter(wanted).collect();
        uids.sort_by_key(|time| Reverse(time.user_us + time.system_us));
        Ok(uids)
    }

    fn text(uids: &Vec<UidTime>) -> String {
        let mut text = String::from("Statistics since boot:\n");
        for UidTime { uid, packages, user_us, system_us } in uids {
            let [user, system] =
                [*user_us, *system_us].map(|us| spelled(Duration::from_micros(us)));
            let _ = writeln!(text, "  {uid}:\n    Total cpu time: u={user} s={system}");
            text.extend(packages.iter().map(|package| format!("    Apk {}\n", Escaped(package))));
        }
        text
    }

    fn json(uids: &Vec<UidTime>) -> Value {
        json!({ "uids": uids })
    }
}
