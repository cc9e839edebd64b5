//! `dumpsys meminfo`, from `smaps_rollup` and `/proc/meminfo`.

use std::cmp::Reverse;
use std::fmt::Write;

use amsd_model::protocol::RunningProcess;
use amsd_model::text::Escaped;
use amsd_model::{Error, Pid, Result};
use amsd_sys::{clock, procfs};
use serde::Serialize;
use serde_json::{json, Value};

use super::format::millis;
use super::service::Statistic;
use super::subject;
use crate::system::System;

/// Android's groups, each with the lowest oom_score_adj in it.
const GROUPS: [(i32, &str); 12] = [
    (i32::MIN, "System"),
    (-800, "Persistent"),
    (-700, "Persistent Service"),
    (0, "Foreground"),
    (100, "Visible"),
    (200, "Perceptible"),
    (250, "Perceptible Low"),
    (500, "A Services"),
    (600, "Home"),
    (700, "Previous"),
    (800, "B Services"),
    (CACHED_ADJ, "Cached"),
];
const CACHED_ADJ: i32 = 900;

pub(super) struct MemInfo;

#[derive(Serialize)]
pub(super) struct Reading {
    uptime_ms: u64,
    total_kb: u64,
    available_kb: u64,
    processes: Vec<Footprint>,
    #[serde(skip)]
    in_detail: bool,
}

#[derive(Serialize)]
struct Footprint {
    name: String,
    pid: Pid,
    adj: i32,
    pss_kb: u64,
    rss_kb: u64,
    private_dirty_kb: u64,
    private_clean_kb: u64,
    swap_pss_kb: u64,
}

impl Footprint {
    /// `None` if the process has just ended.
    fn read(RunningProcess { name, pid, adj, .. }: RunningProcess) -> Option<Self> {
        let rollup = procfs::read_lossy(&format!("/proc/{pid}/smaps_rollup")).ok()?;
        let kb = |field| procfs::kilobytes(&rollup, field);
        Some(Self {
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

    fn group(&self) -> &'static str {
        GROUPS[GROUPS.partition_point(|(lowest, _)| *lowest <= self.adj) - 1].1
    }

    fn line(&self, indent: usize) -> String {
        format!(
            "{:>1$}: {2} (pid {3})\n",
            kilobytes(self.pss_kb),
            11 + indent,
            Escaped(&self.name),
            self.pid
        )
    }

    fn detail(&self) -> String {
        let Self {
            name, pid, pss_kb, rss_kb, private_dirty_kb, private_clean_kb, swap_pss_kb, ..
        } = self;
        format!(
            "\n** MEMINFO in pid {pid} [{}] **\n\
             {:13}      Pss  Private  Private  SwapPss      Rss\n\
             {1:13}    Total    Dirty    Clean    Dirty    Total\n\
             {1:13}   ------   ------   ------   ------   ------\n\
             {:>13} {pss_kb:8} {private_dirty_kb:8} {private_clean_kb:8} {swap_pss_kb:8} {rss_kb:8}\n\n \
             App Summary\n\
             {1:11}TOTAL PSS: {pss_kb:8}{1:12}TOTAL RSS: {rss_kb:8}{1:7}TOTAL SWAP PSS: {swap_pss_kb:8}\n",
            Escaped(name),
            "",
            "TOTAL",
        )
    }
}

impl Statistic for MemInfo {
    const NAME: &'static str = "meminfo";
    const SUMMARY: &'static str =
        "The memory of each process. PACKAGE may also be a process name or a pid.";
    type Reading = Reading;

    fn read(&self, system: &System, subject: Option<&str>) -> Result<Reading> {
        let mut processes: Vec<_> =
            subject::processes(system, subject)?.into_iter().filter_map(Footprint::read).collect();
        processes.sort_by_key(|process| Reverse(process.pss_kb));
        let machine = procfs::read_lossy("/proc/meminfo").unwrap_or_default();
        let kb = |field| {
            procfs::kilobytes(&machine, field)
                .ok_or_else(|| Error::illegal_state("/proc/meminfo is unreadable"))
        };
        Ok(Reading {
            uptime_ms: millis(clock::monotonic()),
            total_kb: kb("MemTotal")?,
            available_kb: kb("MemAvailable")?,
            processes,
            in_detail: subject.is_some(),
        })
    }

    fn text(reading: &Reading) -> String {
        let Reading { uptime_ms, total_kb, available_kb, processes, in_detail } = reading;
        let mut text = format!("Applications Memory Usage (in Kilobytes):\nUptime: {uptime_ms} Realtime: {uptime_ms}\n");
        if *in_detail {
            text.extend(processes.iter().map(Footprint::detail));
            return text;
        }
        text += "\nTotal PSS by process:\n";
        text.extend(processes.iter().map(|process| process.line(0)));
        text += "\nTotal PSS by OOM adjustment:\n";
        for (_, group) in GROUPS {
            let members: Vec<_> =
                processes.iter().filter(|process| process.group() == group).collect();
            if !members.is_empty() {
                let total = members.iter().map(|process| process.pss_kb).sum();
                let _ = writeln!(text, "{:>11}: {group}", kilobytes(total));
                text.extend(members.iter().map(|process| process.line(4)));
            }
        }
        let cached: u64 =
            processes.iter().filter(|it| it.adj >= CACHED_ADJ).map(|it| it.pss_kb).sum();
        let free = available_kb + cached;
        let [total, used, free, cached, available] =
            [*total_kb, total_kb.saturating_sub(free), free, cached, *available_kb].map(kilobytes);
        text + &format!("\nTotal RAM: {total}\n Free RAM: {free} ({cached} cached pss + {available} available)\n Used RAM: {used}\n")
    }

    fn json(reading: &Reading) -> Value {
        json!(reading)
    }
}

/// `1,234K`.
fn kilobytes(count: u64) -> String {
    let mut text = format!("{count}K");
    for at in (1..text.len().saturating_sub(3)).rev().step_by(3) {
        text.insert(at, ',');
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thousands_are_separated() {
        assert_eq!(
            [0, 999, 1000, 123_456, 1_234_567].map(kilobytes),
            ["0K", "999K", "1,000K", "123,456K", "1,234,567K"]
        );
    }
}
