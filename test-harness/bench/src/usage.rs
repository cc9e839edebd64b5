//! What processes use, read from `/proc`.

use std::fs;
use std::time::Duration;

use amsd_sys::procfs;
use anyhow::{Context, Result};

/// The pid of `init`, `server` or `zygote`.
pub fn pid_of(daemon: &str) -> Result<i32> {
    Ok(fs::read_to_string(amsd_sys::run_dir().join(format!("{daemon}.pid")))?.trim().parse()?)
}

/// The server, and the zygote with its reaper and its spare child.
pub fn daemons() -> Result<Vec<i32>> {
    let is_helper = |pid: &i32| {
        let name = fs::read_to_string(format!("/proc/{pid}/comm")).unwrap_or_default();
        ["amsd-reaper", "usap"].contains(&name.trim())
    };
    Ok(procfs::numbered("/proc")
        .into_iter()
        .filter(is_helper)
        .chain([pid_of("server")?, pid_of("zygote")?])
        .collect())
}

pub fn pss_mb(pids: &[i32]) -> Result<f64> {
    share_mb(pids, "Pss")
}

/// The sum of a line of `smaps_rollup`.
pub fn share_mb(pids: &[i32], line: &str) -> Result<f64> {
    let pss = |pid| {
        procfs::kilobytes(&fs::read_to_string(format!("/proc/{pid}/smaps_rollup"))?, line)
            .context("no Pss")
    };
    Ok(pids.iter().map(pss).sum::<Result<u64>>()? as f64 / 1024.0)
}

/// How often the threads of `pids` have run.
pub fn wakeups(pids: &[i32]) -> u64 {
    schedstat(pids, 2)
}

/// The time that every other process has run, as far as its threads still live.
pub fn others_cpu_time() -> Duration {
    let others =
        procfs::numbered("/proc").into_iter().filter(|pid| *pid as u32 != std::process::id());
    Duration::from_nanos(schedstat(&others.collect::<Vec<_>>(), 0))
}

fn schedstat(pids: &[i32], column: usize) -> u64 {
    let threads = pids.iter().flat_map(|pid| {
        procfs::numbered(format!("/proc/{pid}/task")).into_iter().map(move |tid| (pid, tid))
    });
    let lines = threads.filter_map(|(pid, tid)| {
        fs::read_to_string(format!("/proc/{pid}/task/{tid}/schedstat")).ok()
    });
    lines.filter_map(|line| line.split_whitespace().nth(column)?.parse::<u64>().ok()).sum()
}
