//! `dumpsys meminfo`.

use std::fmt::{self, Display};

use amsd_model::text::Escaped;
use amsd_model::Pid;
use serde::{Deserialize, Serialize};

use super::format::kilobytes;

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

/// `dumpsys meminfo`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct MemInfoDump {
    /// When it was taken, on the monotonic clock.
    pub uptime_ms: u64,
    /// The kernel's `MemTotal`.
    pub total_kb: u64,
    /// The kernel's `MemAvailable`.
    pub available_kb: u64,
    /// The processes, largest PSS first.
    pub processes: Vec<ProcessMemory>,
    /// Whether the text has a table for each process, in place of the summary.
    #[serde(skip)]
    pub in_detail: bool,
}

/// The memory of one process, from its `smaps_rollup`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ProcessMemory {
    /// Its name.
    pub name: String,
    /// Its pid.
    pub pid: Pid,
    /// Its oom_score_adj.
    pub adj: i32,
    /// `Pss`.
    pub pss_kb: u64,
    /// `Rss`.
    pub rss_kb: u64,
    /// `Private_Dirty`.
    pub private_dirty_kb: u64,
    /// `Private_Clean`.
    pub private_clean_kb: u64,
    /// `SwapPss`.
    pub swap_pss_kb: u64,
}

impl Display for MemInfoDump {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Applications Memory Usage (in Kilobytes):")?;
        writeln!(f, "Uptime: {0} Realtime: {0}", self.uptime_ms)?;
        if !self.in_detail {
            return self.write_summary(f);
        }
        for process in &self.processes {
            process.write_table(f)?;
        }
        Ok(())
    }
}

impl MemInfoDump {
    fn write_summary(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { total_kb, available_kb, processes, .. } = self;
        writeln!(f, "\nTotal PSS by process:")?;
        for process in processes {
            process.write_line(f, 11)?;
        }
        writeln!(f, "\nTotal PSS by OOM adjustment:")?;
        for (_, group) in GROUPS {
            let members: Vec<_> = processes.iter().filter(|it| it.group() == group).collect();
            if members.is_empty() {
                continue;
            }
            let total = members.iter().map(|process| process.pss_kb).sum();
            writeln!(f, "{:>11}: {group}", kilobytes(total))?;
            for process in members {
                process.write_line(f, 15)?;
            }
        }
        let cached: u64 =
            processes.iter().filter(|it| it.adj >= CACHED_ADJ).map(|it| it.pss_kb).sum();
        let free = available_kb + cached;
        let [total, used, free, cached, available] =
            [*total_kb, total_kb.saturating_sub(free), free, cached, *available_kb].map(kilobytes);
        writeln!(f, "\nTotal RAM: {total}")?;
        writeln!(f, " Free RAM: {free} ({cached} cached pss + {available} available)")?;
        writeln!(f, " Used RAM: {used}")
    }
}

impl ProcessMemory {
    fn group(&self) -> &'static str {
        GROUPS[GROUPS.partition_point(|(lowest, _)| *lowest <= self.adj) - 1].1
    }

    fn write_line(&self, f: &mut fmt::Formatter<'_>, width: usize) -> fmt::Result {
        let (pss, name) = (kilobytes(self.pss_kb), Escaped(&self.name));
        writeln!(f, "{pss:>width$}: {name} (pid {})", self.pid)
    }

    fn write_table(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            name, pid, pss_kb, rss_kb, private_dirty_kb, private_clean_kb, swap_pss_kb, ..
        } = self;
        write!(f,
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
