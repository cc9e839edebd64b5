//! `dumpsys cpuinfo`.

use std::fmt::{self, Display};

use amsd_model::text::Escaped;
use amsd_model::Pid;
use serde::{Deserialize, Serialize};

use super::format::percent;

/// `dumpsys cpuinfo`: the CPU use since the last such dump, or since boot.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CpuInfoDump {
    /// The time that it covers.
    pub interval_ms: u64,
    /// The load averages of the last 1, 5 and 15 minutes.
    pub load: Vec<f64>,
    /// The time of all CPUs in user space.
    pub user_ms: u64,
    /// The time of all CPUs in the kernel.
    pub kernel_ms: u64,
    /// The time that all CPUs waited for I/O.
    pub iowait_ms: u64,
    /// The time that all CPUs were idle.
    pub idle_ms: u64,
    /// The processes, busiest first.
    pub processes: Vec<ProcessCpuUse>,
}

/// What one process has used in the interval.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ProcessCpuUse {
    /// Its name.
    pub name: String,
    /// Its pid.
    pub pid: Pid,
    /// Its time in user space.
    pub user_ms: u64,
    /// Its time in the kernel.
    pub kernel_ms: u64,
    /// Its page faults that needed no I/O.
    pub minor_faults: u64,
    /// Its page faults that needed I/O.
    pub major_faults: u64,
}

impl Display for CpuInfoDump {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { interval_ms, user_ms, kernel_ms, iowait_ms, idle_ms, .. } = *self;
        let load: Vec<_> = self.load.iter().map(|load| format!("{load:.2}")).collect();
        writeln!(f, "Load: {}", load.join(" / "))?;
        writeln!(f, "CPU usage from {interval_ms}ms to 0ms ago:")?;
        for process in &self.processes {
            let ProcessCpuUse { pid, user_ms, kernel_ms, .. } = *process;
            let [both, user, kernel] =
                [user_ms + kernel_ms, user_ms, kernel_ms].map(|ms| percent(ms, interval_ms));
            write!(f, "  {both} {pid}/{}: {user} user + {kernel} kernel", Escaped(&process.name))?;
            let (minor, major) = (process.minor_faults, process.major_faults);
            writeln!(f, " / faults: {minor} minor {major} major")?;
        }
        let busy = user_ms + kernel_ms + iowait_ms;
        let [total, user, kernel, iowait] =
            [busy, user_ms, kernel_ms, iowait_ms].map(|ms| percent(ms, busy + idle_ms));
        writeln!(f, "{total} TOTAL: {user} user + {kernel} kernel + {iowait} iowait")
    }
}
