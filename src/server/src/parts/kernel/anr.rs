//! The kernel's part of an ANR report, and the report's file.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{fs, io, thread};

use amsd_model::config::Config;
use amsd_model::text::Escaped;
use amsd_model::Pid;
use amsd_sys::procfs::{self, Stat};
use amsd_sys::{clock, AtPath};

use crate::parts::log_tags::TAG;

/// The threads are read while the state is held, because the kill comes next.
const MAX_THREADS: usize = 32;
const MAX_FRAMES: usize = 8;
/// How many reports are kept.
const MAX_FILES: usize = 16;

/// For each thread, the main one first: its state, its CPU time and where in the kernel it waits.
pub(super) fn describe_threads(pid: Pid) -> String {
    let mut threads = procfs::numbered(format!("/proc/{pid}/task"));
    threads.sort_by_key(|tid| *tid != pid);
    let mut text = String::new();
    for tid in threads.iter().take(MAX_THREADS) {
        let dir = format!("/proc/{pid}/task/{tid}");
        let Ok(Stat { name, state, user_ms, system_ms, .. }) = Stat::read(&dir) else { continue };
        let name = if *tid == pid { "main" } else { &name };
        let _ = write!(text, "\"{}\" sysTid={tid} {}", Escaped(name), state_name(state));
        let waits_in = procfs::read_lossy(&format!("{dir}/wchan")).unwrap_or_default();
        if !matches!(waits_in.as_str(), "" | "0") {
            let _ = write!(text, " in {waits_in}");
        }
        let _ = writeln!(text, ", CPU {user_ms} ms user + {system_ms} ms kernel");
        let stack = procfs::read_lossy(&format!("{dir}/stack")).unwrap_or_default();
        for frame in stack.lines().filter_map(|line| line.split(' ').nth(1)).take(MAX_FRAMES) {
            let _ = writeln!(text, "  kernel: {frame}");
        }
    }
    if threads.len() > MAX_THREADS {
        let _ = writeln!(text, "and {} more threads", threads.len() - MAX_THREADS);
    }
    text
}

fn state_name(state: char) -> &'static str {
    match state {
        'R' => "running",
        'S' => "sleeping",
        'D' => "waiting for a device",
        'T' => "stopped",
        't' => "stopped by a debugger",
        _ => "ending",
    }
}

/// A report that has been logged, and is still to be written.
pub(super) struct AnrReport {
    dir: PathBuf,
    path: PathBuf,
    text: String,
}

impl AnrReport {
    pub fn log(config: &Config, text: &str, threads: &str) -> Self {
        let time = clock::local_time(clock::wall()).replace([' ', ':', '.'], "-");
        let dir = Path::new(&config.state_dir).join("system/anr");
        let path = dir.join(format!("anr_{time}"));
        let summary: Vec<_> = threads.lines().filter(|line| line.starts_with('"')).collect();
        log::error!(target: TAG, "{}\nThe report is in {}\n{}", text.trim_end(), path.display(), summary.join("\n"));
        Self { dir, path, text: format!("{}\n\n{threads}", text.trim_end()) }
    }

    /// Writes the report, with the user stacks at its end. This waits for the disk.
    pub fn file(self, stacks: &str) {
        if let Err(error) = write_and_prune(&self.dir, &self.path, &(self.text + stacks)) {
            log::warn!(target: TAG, "The ANR report was not saved: {error}");
        }
    }

    pub fn file_in_background(self, stacks: &str) {
        let stacks = stacks.to_owned();
        let _ = thread::Builder::new().name("anr".into()).spawn(move || self.file(&stacks));
    }
}

fn write_and_prune(dir: &Path, path: &Path, report: &str) -> io::Result<()> {
    fs::create_dir_all(dir).at(dir)?;
    // Two apps may miss a deadline in the same millisecond.
    let mut file = fs::File::options().create(true).append(true).open(path).at(path)?;
    io::Write::write_all(&mut file, report.as_bytes()).at(path)?;
    let mut reports: Vec<PathBuf> =
        fs::read_dir(dir)?.flatten().map(|entry| entry.path()).collect();
    // If the clock was set back, the new report has the earliest name.
    reports.retain(|report| report != path);
    reports.sort();
    for old in reports.iter().rev().skip(MAX_FILES - 1) {
        let _ = fs::remove_file(old);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thread_name_cannot_forge_a_line() {
        let describe = || describe_threads(std::process::id() as Pid);
        let named = thread::Builder::new().name("a\n\"b\"".into()).spawn(describe);
        let text = named.unwrap().join().unwrap();
        assert!(text.starts_with("\"main\" sysTid="), "{text}");
        assert!(text.contains("\"a\\n\"b\"\" sysTid="), "{text}");
    }

    #[test]
    fn only_the_latest_reports_are_kept() {
        let dir = tempfile::tempdir().unwrap();
        let path = |number: usize| dir.path().join(format!("anr_{number:02}"));
        for number in 0..=MAX_FILES {
            write_and_prune(dir.path(), &path(number), "x").unwrap();
        }
        assert!(!path(0).exists() && path(1).exists() && path(MAX_FILES).exists());
        write_and_prune(dir.path(), &path(0), "x").unwrap();
        assert!(path(0).exists() && !path(1).exists());
    }
}
