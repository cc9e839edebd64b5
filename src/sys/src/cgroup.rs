//! Control groups, version 2.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use nix::poll::{poll, PollFd, PollFlags, PollTimeout};
use nix::sys::signal::Signal;

use crate::procfs::CpuTime;
use crate::{AtPath, PidFd};

/// A control group, which need not exist.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cgroup(PathBuf);

impl Cgroup {
    /// The group whose folder is `path`.
    pub fn at(path: impl Into<PathBuf>) -> Self {
        Self(path.into())
    }

    /// The top of the hierarchy, if cgroup v2 is mounted.
    pub fn root() -> Option<Self> {
        let mounts = fs::read_to_string("/proc/self/mounts").ok()?;
        mounts.lines().find_map(|line| match line.split(' ').collect::<Vec<_>>()[..] {
            [_, dir, "cgroup2", ..] => Some(Self::at(dir)),
            _ => None,
        })
    }

    /// The group for the apps of the system in `run_dir`: `/run/amsd` gives `amsd`.
    pub fn for_apps(run_dir: &Path) -> Option<Self> {
        let name = run_dir.strip_prefix("/run").unwrap_or(run_dir).to_string_lossy();
        Some(Self::root()?.child(&name.trim_matches('/').replace('/', "-")))
    }

    /// The group of the app process `pid`, below [`for_apps`](Self::for_apps).
    pub fn of_process(&self, pid: i32) -> Self {
        self.child(&format!("pid_{pid}"))
    }

    /// The CPU time that every process here has used, those that have ended included.
    pub fn cpu_time(&self) -> Option<CpuTime> {
        let stat = self.get("cpu.stat").ok()?;
        Some(CpuTime {
            user_us: keyed(&stat, "user_usec")?,
            system_us: keyed(&stat, "system_usec")?,
        })
    }

    /// The bytes charged here, less the page cache that the kernel could drop.
    pub fn memory_in_use(&self) -> Option<u64> {
        let (charged, stat) = (self.get("memory.current").ok()?, self.get("memory.stat").ok()?);
        let cache = keyed(&stat, "active_file")? + keyed(&stat, "inactive_file")?;
        Some(charged.trim().parse::<u64>().ok()?.saturating_sub(cache))
    }

    /// Its folder.
    pub fn path(&self) -> &Path {
        &self.0
    }

    /// The group `name` below this one.
    pub fn child(&self, name: &str) -> Self {
        Self(self.0.join(name))
    }

    /// The groups directly below this one.
    pub fn children(&self) -> Vec<Self> {
        let entries = fs::read_dir(&self.0).into_iter().flatten().flatten();
        let is_dir = |entry: &fs::DirEntry| entry.file_type().is_ok_and(|kind| kind.is_dir());
        entries.filter(is_dir).map(|entry| Self(entry.path())).collect()
    }

    /// Makes the group, unless it exists.
    pub fn create(&self) -> io::Result<()> {
        match fs::create_dir(&self.0) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Ok(()),
            other => other.at(&self.0),
        }
    }

    /// Removes the group. Fails with `ResourceBusy` while it has a process or a child.
    pub fn remove(&self) -> io::Result<()> {
        match fs::remove_dir(&self.0) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
            other => other.at(&self.0),
        }
    }

    /// Opens a control file, such as `cpu.weight`, to be written many times.
    pub fn control(&self, file: &str) -> io::Result<File> {
        let path = self.0.join(file);
        File::options().write(true).open(&path).at(&path)
    }

    /// Writes a control file once.
    pub fn set(&self, file: &str, value: &str) -> io::Result<()> {
        self.control(file)?.write_all(value.as_bytes()).at(self.0.join(file))
    }

    /// Reads a control file.
    pub fn get(&self, file: &str) -> io::Result<String> {
        let path = self.0.join(file);
        fs::read_to_string(&path).at(&path)
    }

    /// Moves the calling process here.
    pub fn join(&self) -> io::Result<()> {
        self.set("cgroup.procs", "0")
    }

    /// The processes in this group itself.
    pub fn pids(&self) -> Vec<i32> {
        let listed = self.get("cgroup.procs").unwrap_or_default();
        listed.lines().filter_map(|pid| pid.parse().ok()).collect()
    }

    /// Kills every process here and below, waits up to `timeout` for that, and removes the groups.
    pub fn destroy(&self, timeout: Duration) -> io::Result<()> {
        let Ok(events) = File::open(self.0.join("cgroup.events")) else { return Ok(()) };
        self.kill();
        let (deadline, mut text) = (Instant::now() + timeout, [0; 64]);
        while events.read_at(&mut text, 0).is_ok() && text.starts_with(b"populated 1") {
            let left = deadline.saturating_duration_since(Instant::now());
            let left = PollTimeout::try_from(left).unwrap_or(PollTimeout::MAX);
            if poll(&mut [PollFd::new(events.as_fd(), PollFlags::POLLPRI)], left) == Ok(0) {
                break;
            }
        }
        for child in self.children() {
            child.remove()?;
        }
        self.remove()
    }

    /// Kills every process here and below.
    pub fn kill(&self) {
        if self.set("cgroup.kill", "1").is_ok() {
            return;
        }
        // Before Linux 5.14. Freezing stops forks, and the second look rules out a reused pid.
        let _ = self.set("cgroup.freeze", "1");
        let opened: Vec<_> = self.pids().into_iter().map(|pid| (pid, PidFd::open(pid))).collect();
        let still_here = self.pids();
        for (pid, process) in opened {
            if still_here.contains(&pid) {
                let _ = process.and_then(|process| process.signal(Signal::SIGKILL));
            }
        }
        for child in self.children() {
            child.kill();
        }
        let _ = self.set("cgroup.freeze", "0");
    }
}

/// The number on the line `key 123`.
fn keyed(text: &str, key: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(' ')?.parse().ok())
}
