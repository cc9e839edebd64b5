//! Which processes are apps, and what CPU time their uids have used.
//!
//! The table is kept in the run directory, where it outlives the zygote, the reaper and the
//! server. Each record is the target of a symbolic link: one system call writes it whole.

use std::collections::BTreeMap;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fs, io};

use amsd_model::{Pid, Uid};
use amsd_sys::cgroup::Cgroup;
use amsd_sys::procfs::{self, CpuTime, Stat, MS_PER_TICK};
use amsd_sys::AtPath;
use nix::sys::signal::Signal;

/// The first word of each record.
const FORMAT: &str = "1";
/// How long killed processes get to leave their cgroup.
pub(crate) const KILL_WAIT: Duration = Duration::from_millis(500);

/// An app process.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AppProcess {
    /// Its pid.
    pub pid: Pid,
    /// The number that it was started with.
    pub start_seq: u64,
    /// Its uid.
    pub uid: Uid,
    /// When the kernel made it, which tells it from a later owner of the pid.
    pub started_ms: u64,
}

impl AppProcess {
    /// Whether the pid still belongs to this process, which may be a zombie.
    ///
    /// If it does, then so does whatever was opened by that pid before this call.
    pub fn still_owns_pid(&self) -> bool {
        self.stat().is_some()
    }

    fn stat(&self) -> Option<Stat> {
        let stat = Stat::read(&format!("/proc/{}", self.pid)).ok()?;
        // A pid is not reused within one tick, so another start time means another process.
        if stat.started_ms.abs_diff(self.started_ms) >= MS_PER_TICK {
            return None;
        }
        Some(stat)
    }

    /// A handle on the process, unless it is gone.
    pub fn open(&self) -> Option<amsd_sys::PidFd> {
        let process = amsd_sys::PidFd::open(self.pid).ok()?;
        if !self.still_owns_pid() {
            return None;
        }
        Some(process)
    }
}

/// The app processes of one system.
#[derive(Clone, Debug)]
pub struct PidTable {
    apps: PathBuf,
    cpu: PathBuf,
    cgroups: Option<Cgroup>,
}

impl PidTable {
    /// The table of the system in `run_dir`.
    pub fn new(run_dir: &Path) -> Self {
        Self {
            apps: run_dir.join("zygote/apps"),
            cpu: run_dir.join("zygote/cpu"),
            cgroups: Cgroup::for_apps(run_dir).filter(|cgroup| cgroup.path().exists()),
        }
    }

    /// The cgroup that all apps are below, unless the system runs without cgroups.
    pub fn cgroups(&self) -> Option<&Cgroup> {
        self.cgroups.as_ref()
    }

    /// The cgroup of the process `pid`, unless the system runs without cgroups.
    pub fn cgroup(&self, pid: Pid) -> Option<Cgroup> {
        self.cgroups.as_ref().map(|cgroups| cgroups.of_process(pid))
    }

    /// The app that has, or last had, this pid.
    pub fn get(&self, pid: Pid) -> Option<AppProcess> {
        let [start_seq, uid, started_ms] = read(&self.apps.join(pid.to_string()))?;
        Some(AppProcess { pid, start_seq, uid: uid as Uid, started_ms })
    }

    /// Every app whose exit has not been reported.
    pub fn entries(&self) -> Vec<AppProcess> {
        procfs::numbered(&self.apps).into_iter().filter_map(|pid| self.get(pid)).collect()
    }

    /// The CPU time of each uid since boot: of its living processes, and of those that ended.
    pub fn cpu_by_uid(&self) -> BTreeMap<Uid, CpuTime> {
        let uids = procfs::numbered(&self.cpu).into_iter().map(|uid| uid as Uid);
        let mut totals: BTreeMap<_, _> =
            uids.filter_map(|uid| Some((uid, self.cpu_of_exited(uid)?))).collect();
        for entry in self.entries() {
            if let Some(total) = totals.get_mut(&entry.uid) {
                *total += self.cpu_of(&entry);
            }
        }
        totals
    }

    /// Forgets the CPU time of `uid`, with that of its processes which are still dying.
    pub fn reset_uid(&self, uid: Uid) {
        let _ = fs::remove_file(self.cpu.join(uid.to_string()));
    }

    /// Kills every app and what it forked. No exit is reported for them.
    pub fn kill_all(&self) {
        for entry in self.entries() {
            let process = entry.open();
            self.remove(&entry);
            if let Some(cgroup) = self.cgroup(entry.pid) {
                cgroup.kill();
            }
            if let Some(process) = process {
                let _ = process.signal(Signal::SIGKILL);
            }
        }
    }

    /// Removes the cgroups that belong to no app, such as that of a dead zygote's spare.
    /// No zygote may be running.
    pub(crate) fn remove_stray_cgroups(&self) {
        let Some(cgroups) = &self.cgroups else { return };
        let used = Vec::from_iter(self.entries().iter().map(|app| cgroups.of_process(app.pid)));
        for cgroup in cgroups.children() {
            if !used.contains(&cgroup) {
                let _ = cgroup.destroy(KILL_WAIT);
            }
        }
    }

    pub(crate) fn create(&self) -> io::Result<()> {
        fs::create_dir_all(&self.apps).at(&self.apps)?;
        fs::create_dir_all(&self.cpu).at(&self.cpu)
    }

    pub(crate) fn add(&self, entry: &AppProcess) -> io::Result<()> {
        // This begins the uid's total, and fails if it has one.
        let _ = symlink(format!("{FORMAT} 0 0"), self.cpu.join(entry.uid.to_string()));
        let numbers = [entry.start_seq, entry.uid.into(), entry.started_ms];
        write(&self.apps.join(entry.pid.to_string()), &numbers)
    }

    /// Removes the process, and adds its CPU time to its uid's total.
    pub(crate) fn remove(&self, entry: &AppProcess) {
        let used = self.cpu_of(entry);
        if fs::remove_file(self.apps.join(entry.pid.to_string())).is_err() {
            return;
        }
        if let Some(mut total) = self.cpu_of_exited(entry.uid) {
            total += used;
            let _ = write(&self.cpu.join(entry.uid.to_string()), &[total.user_us, total.system_us]);
        }
    }

    fn cpu_of_exited(&self, uid: Uid) -> Option<CpuTime> {
        let [user_us, system_us] = read(&self.cpu.join(uid.to_string()))?;
        Some(CpuTime { user_us, system_us })
    }

    fn cpu_of(&self, entry: &AppProcess) -> CpuTime {
        let of_cgroup = self.cgroup(entry.pid).and_then(|cgroup| cgroup.cpu_time());
        of_cgroup.or_else(|| Some(entry.stat()?.cpu_time())).unwrap_or_default()
    }
}

fn read<const N: usize>(path: &Path) -> Option<[u64; N]> {
    let record = fs::read_link(path).ok()?;
    let mut words = record.to_str()?.split(' ');
    if words.next() != Some(FORMAT) {
        return None;
    }
    words.map(|word| word.parse().ok()).collect::<Option<Vec<_>>>()?.try_into().ok()
}

fn write(path: &Path, numbers: &[u64]) -> io::Result<()> {
    let mut record = FORMAT.to_owned();
    for number in numbers {
        record += &format!(" {number}");
    }
    if symlink(&record, path).is_ok() {
        return Ok(());
    }
    let draft = path.with_extension(std::process::id().to_string());
    symlink(&record, &draft).and_then(|()| fs::rename(&draft, path)).at(path)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_later_owner_of_the_pid_is_not_the_app() {
        let dir = tempfile::tempdir().unwrap();
        let pid_table = PidTable::new(dir.path());
        pid_table.create().unwrap();
        let (pid, stat) = (std::process::id() as Pid, Stat::read("/proc/self").unwrap());
        let entry = AppProcess { pid, start_seq: 3, uid: 10_001, started_ms: stat.started_ms };
        let earlier =
            AppProcess { start_seq: 2, started_ms: stat.started_ms - MS_PER_TICK, ..entry };
        pid_table.add(&earlier).unwrap();
        assert!(!pid_table.get(pid).unwrap().still_owns_pid());
        pid_table.add(&entry).unwrap();
        assert_eq!(pid_table.entries(), [entry]);
        assert!(entry.still_owns_pid());
        pid_table.remove(&entry);
        assert_eq!(pid_table.get(pid), None);
        assert_eq!(pid_table.cpu_by_uid().into_keys().collect::<Vec<_>>(), [10_001]);

        pid_table.add(&entry).unwrap();
        pid_table.reset_uid(entry.uid);
        pid_table.remove(&entry);
        assert_eq!(pid_table.cpu_by_uid(), BTreeMap::new());
    }
}
