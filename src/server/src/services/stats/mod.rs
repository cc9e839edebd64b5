//! The statistics services. They have no calls, and take their readings only when dumped.

mod batterystats;
mod cpuinfo;
mod meminfo;
mod procstats;
mod service;
mod subject;
mod usagestats;

use std::sync::Arc;

use amsd_ipc::{dump_service, Binder};

use self::service::{Statistic, StatsService};
use crate::system::System;

/// Each service with its name.
pub(crate) fn services(system: &Arc<System>) -> [(&'static str, Binder); 5] {
    fn serve<S: Statistic>(system: &Arc<System>, statistic: S) -> (&'static str, Binder) {
        (S::NAME, dump_service(Arc::new(StatsService { system: system.clone(), statistic })))
    }
    [
        serve(system, meminfo::MemInfo),
        serve(system, cpuinfo::CpuInfo::default()),
        serve(system, procstats::ProcStats),
        serve(system, usagestats::UsageStats),
        serve(system, batterystats::BatteryStats),
    ]
}
