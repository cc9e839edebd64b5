//! `dumpsys cpuinfo`: what each process has used since the last such dump, or since boot.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Mutex;

use amsd_dump::stats::{CpuInfoDump, ProcessCpuUse};
use amsd_dump::Dump;
use amsd_model::protocol::RunningProcess;
use amsd_model::{Error, Pid, Result};
use amsd_sys::clock;
use amsd_sys::procfs::{self, Stat, MS_PER_TICK};

use super::service::{millis, Statistic};
use super::subject;
use crate::parts::threads::lock;
use crate::system::System;

#[derive(Default)]
pub(super) struct CpuInfo(Mutex<Sample>);

#[derive(Default)]
struct Sample {
    uptime_ms: u64,
    /// The columns of `/proc/stat` from user to softirq, in milliseconds.
    machine: [u64; 7],
    processes: BTreeMap<Pid, Stat>,
}

impl Sample {
    fn take(processes: &[RunningProcess]) -> Option<Self> {
        let stat = procfs::read_lossy("/proc/stat").ok()?;
        let ticks =
            stat.split_whitespace().skip(1).take(7).filter_map(|word| word.parse::<u64>().ok());
        let read = |pid| Some((pid, Stat::read(&format!("/proc/{pid}")).ok()?));
        Some(Self {
            uptime_ms: millis(clock::monotonic()),
            machine: ticks.map(|ticks| ticks * MS_PER_TICK).collect::<Vec<_>>().try_into().ok()?,
            processes: processes.iter().filter_map(|process| read(process.pid)).collect(),
        })
    }

    fn use_since(
        &self,
        last: &Self,
        RunningProcess { name, pid, .. }: RunningProcess,
    ) -> Option<ProcessCpuUse> {
        let now = self.processes.get(&pid)?;
        let before = last.processes.get(&pid).filter(|before| before.started_ms == now.started_ms);
        let grown = |count: fn(&Stat) -> u64| count(now).saturating_sub(before.map_or(0, count));
        Some(ProcessCpuUse {
            name,
            pid,
            user_ms: grown(|stat| stat.user_ms),
            kernel_ms: grown(|stat| stat.system_ms),
            minor_faults: grown(|stat| stat.minor_faults),
            major_faults: grown(|stat| stat.major_faults),
        })
    }
}

impl Statistic for CpuInfo {
    const NAME: &'static str = "cpuinfo";
    const SUMMARY: &'static str =
        "The CPU use of each process since the last such dump, as a share of one CPU.";

    fn read(&self, system: &System, subject: Option<&str>) -> Result<Dump> {
        let (shown, all) =
            (subject::processes(system, subject)?, subject::processes(system, None)?);
        let mut last = lock(&self.0);
        let now =
            Sample::take(&all).ok_or_else(|| Error::illegal_state("/proc/stat is unreadable"))?;
        let mut processes: Vec<_> =
            shown.into_iter().filter_map(|process| now.use_since(&last, process)).collect();
        processes.sort_by_key(|process| Reverse(process.user_ms + process.kernel_ms));
        let [user, nice, kernel, idle_ms, iowait_ms, irq, softirq] =
            std::array::from_fn(|column| now.machine[column].saturating_sub(last.machine[column]));
        let interval_ms = now.uptime_ms - last.uptime_ms;
        *last = now;
        let load = procfs::read_lossy("/proc/loadavg").unwrap_or_default();
        let load = load.split(' ').take(3).filter_map(|word| word.parse().ok()).collect();
        Ok(Dump::CpuInfo(CpuInfoDump {
            interval_ms,
            load,
            user_ms: user + nice,
            kernel_ms: kernel + irq + softirq,
            iowait_ms,
            idle_ms,
            processes,
        }))
    }
}
