//! `dumpsys meminfo`, from `smaps_rollup` and `/proc/meminfo`.

use std::cmp::Reverse;

use amsd_dump::stats::{MemInfoDump, ProcessMemory};
use amsd_dump::Dump;
use amsd_model::protocol::RunningProcess;
use amsd_model::{Error, Result};
use amsd_sys::{clock, procfs};

use super::service::{millis, Statistic};
use super::subject;
use crate::system::System;

pub(super) struct MemInfo;

impl Statistic for MemInfo {
    const NAME: &'static str = "meminfo";
    const SUMMARY: &'static str =
        "The memory of each process. PACKAGE may also be a process name or a pid.";

    fn read(&self, system: &System, subject: Option<&str>) -> Result<Dump> {
        let mut processes: Vec<_> =
            subject::processes(system, subject)?.into_iter().filter_map(read_process).collect();
        processes.sort_by_key(|process| Reverse(process.pss_kb));
        let machine = procfs::read_lossy("/proc/meminfo").unwrap_or_default();
        let kb = |field| {
            procfs::kilobytes(&machine, field)
                .ok_or_else(|| Error::illegal_state("/proc/meminfo is unreadable"))
        };
        Ok(Dump::MemInfo(MemInfoDump {
            uptime_ms: millis(clock::monotonic()),
            total_kb: kb("MemTotal")?,
            available_kb: kb("MemAvailable")?,
            processes,
            in_detail: subject.is_some(),
        }))
    }
}

/// `None` if the process has just ended.
fn read_process(RunningProcess { name, pid, adj, .. }: RunningProcess) -> Option<ProcessMemory> {
    let rollup = procfs::read_lossy(&format!("/proc/{pid}/smaps_rollup")).ok()?;
    let kb = |field| procfs::kilobytes(&rollup, field);
    Some(ProcessMemory {
        name,
        pid,
        adj,
        pss_kb: kb("Pss")?,
        rss_kb: kb("Rss")?,
        private_dirty_kb: kb("Private_Dirty")?,
        private_clean_kb: kb("Private_Clean")?,
        swap_pss_kb: kb("SwapPss")?,
    })
}
