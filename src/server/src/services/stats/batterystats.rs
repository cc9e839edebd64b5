//! `dumpsys batterystats`: the CPU time of each uid, from the cgroups of its processes.

use std::cmp::Reverse;
use std::path::Path;

use amsd_dump::stats::{BatteryStatsDump, UidCpuTime};
use amsd_dump::Dump;
use amsd_model::Result;
use amsd_sys::procfs::CpuTime;
use amsd_zygote::PidTable;

use super::service::Statistic;
use super::subject::check_package;
use crate::system::System;

pub(super) struct BatteryStats;

impl Statistic for BatteryStats {
    const NAME: &'static str = "batterystats";
    const SUMMARY: &'static str =
        "The CPU time of each app uid since boot, with that of processes which have ended.";

    fn read(&self, system: &System, subject: Option<&str>) -> Result<Dump> {
        let times = PidTable::new(Path::new(&system.config.run_dir)).cpu_by_uid();
        let state = system.lock();
        let core = state.core();
        check_package(core, subject)?;
        let mut uids = Vec::new();
        for (uid, CpuTime { user_us, system_us }) in times {
            let packages: Vec<_> =
                core.packages_of_uid(uid).map(|package| package.info.name.clone()).collect();
            if subject.is_none_or(|subject| packages.iter().any(|name| **name == *subject)) {
                uids.push(UidCpuTime { uid, packages, user_us, system_us });
            }
        }
        drop(state);
        uids.sort_by_key(|time| Reverse(time.user_us + time.system_us));
        Ok(Dump::BatteryStats(BatteryStatsDump { uids }))
    }
}
