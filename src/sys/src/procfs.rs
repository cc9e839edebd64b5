//! Readings from `/proc`.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::{fs, io};

use nix::unistd::Group;

use crate::AtPath;

/// The primary and supplementary groups of the caller `pid`, whose effective uid is `uid`.
///
/// Fails if the pid now belongs to someone else.
pub fn groups_of(pid: i32, uid: u32) -> io::Result<Vec<u32>> {
    let path = format!("/proc/{pid}/status");
    let status = read_lossy(&path)?;
    let ids = |name| -> Vec<u32> {
        let words = field(&status, name).unwrap_or_default().split_whitespace();
        words.filter_map(|id| id.parse().ok()).collect()
    };
    if ids("Uid").get(1) != Some(&uid) {
        return Err(io::Error::other(format!("process {pid} does not run as uid {uid}")));
    }
    Ok(ids("Gid").get(1).copied().into_iter().chain(ids("Groups")).collect())
}

/// The gid of the group `name`, if the machine has one.
pub fn group_id(name: &str) -> Option<u32> {
    Group::from_name(name).ok().flatten().map(|group| group.gid.as_raw())
}

/// The value on the line `name: value`, as `status`, `meminfo` and `smaps_rollup` have them.
pub fn field<'a>(text: &'a str, name: &str) -> Option<&'a str> {
    text.lines().find_map(|line| Some(line.strip_prefix(name)?.strip_prefix(':')?.trim()))
}

/// The number on the line `name: 123 kB`.
pub fn kilobytes(text: &str, name: &str) -> Option<u64> {
    field(text, name)?.trim_end_matches(" kB").parse().ok()
}

/// A file that holds names which processes chose, and so may not be UTF-8.
pub fn read_lossy(path: &str) -> io::Result<String> {
    Ok(String::from_utf8_lossy(&fs::read(path).at(path)?).into_owned())
}

/// The path of this program. After an upgrade or a rebuild, its successor is there.
pub fn own_program() -> io::Result<PathBuf> {
    let path = std::env::current_exe()?;
    // The kernel's mark on the name of a file that has been replaced.
    match path.as_os_str().as_bytes().strip_suffix(b" (deleted)") {
        Some(name) if !path.exists() => Ok(OsStr::from_bytes(name).into()),
        _ => Ok(path),
    }
}

/// The numbered entries of a folder such as `/proc/PID/task`, in order.
pub fn numbered(dir: impl AsRef<Path>) -> Vec<i32> {
    let entries = fs::read_dir(dir).into_iter().flatten().flatten();
    let mut ids: Vec<i32> =
        entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok()).collect();
    ids.sort_unstable();
    ids
}

/// CPU time, in microseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CpuTime {
    /// In user mode.
    pub user_us: u64,
    /// In the kernel.
    pub system_us: u64,
}

impl std::ops::AddAssign for CpuTime {
    fn add_assign(&mut self, other: Self) {
        self.user_us += other.user_us;
        self.system_us += other.system_us;
    }
}

/// Part of the `stat` file of a process or a thread.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stat {
    /// The name that it gave itself.
    pub name: String,
    /// `R`, `S`, `D` and so on.
    pub state: char,
    /// The parent's pid.
    pub parent: i32,
    /// Page faults served from memory.
    pub minor_faults: u64,
    /// Page faults that read the disk.
    pub major_faults: u64,
    /// CPU time in user mode.
    pub user_ms: u64,
    /// CPU time in the kernel.
    pub system_ms: u64,
    /// When it started, counted from boot.
    pub started_ms: u64,
}

/// `/proc` counts time in hundredths of a second, whatever the kernel's tick.
pub const MS_PER_TICK: u64 = 10;

impl Stat {
    /// Reads `DIR/stat`.
    pub fn read(dir: &str) -> io::Result<Self> {
        let path = format!("{dir}/stat");
        Self::parse(&read_lossy(&path)?).ok_or(io::ErrorKind::InvalidData).at(&path)
    }

    /// Its CPU time so far.
    pub fn cpu_time(&self) -> CpuTime {
        CpuTime { user_us: self.user_ms * 1000, system_us: self.system_ms * 1000 }
    }

    fn parse(text: &str) -> Option<Self> {
        // The name may hold anything, parentheses included.
        let (name, rest) = text.split_once('(')?.1.rsplit_once(')')?;
        let fields: Vec<&str> = rest.split_whitespace().collect();
        // Numbered as in proc(5).
        let number = |field: usize| fields.get(field - 3)?.parse::<u64>().ok();
        Some(Self {
            name: name.to_owned(),
            state: fields.first()?.chars().next()?,
            parent: number(4)? as i32,
            minor_faults: number(10)?,
            major_faults: number(12)?,
            user_ms: number(14)? * MS_PER_TICK,
            system_ms: number(15)? * MS_PER_TICK,
            started_ms: number(22)? * MS_PER_TICK,
        })
    }
}

#[cfg(test)]
mod tests {
    use nix::unistd::{getegid, geteuid, getpid};

    use super::*;

    #[test]
    fn groups_are_given_only_for_the_right_uid() {
        let (pid, uid) = (getpid().as_raw(), geteuid().as_raw());
        assert_eq!(groups_of(pid, uid).unwrap()[0], getegid().as_raw());
        assert!(groups_of(pid, uid + 1).is_err());
    }

    #[test]
    fn a_name_cannot_shift_the_fields_of_stat() {
        let line = "7 (a) R 9 (b) S 1 7 7 0 -1 0 11 0 2 0 30 4 0 0 20 0 1 0 500 0";
        let stat = Stat::parse(line).unwrap();
        assert_eq!((stat.name.as_str(), stat.state, stat.parent), ("a) R 9 (b", 'S', 1));
        assert_eq!((stat.user_ms, stat.system_ms, stat.started_ms), (300, 40, 5000));
    }
}
