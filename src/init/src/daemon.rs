//! The system's processes, and how to find those that have outlived their supervisor.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};
use std::time::Duration;

use amsd_sys::{notify, pid_file, procfs, PidFd};
use amsd_zygote::PidTable;
use nix::sys::signal::Signal;

/// How long a process gets to obey SIGTERM, and then SIGKILL.
const STOP_WAIT: Duration = Duration::from_secs(10);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Daemon {
    Logd,
    Hub,
    Zygote,
    Server,
}

/// A live process.
pub(crate) struct Running {
    pub pid: i32,
    pub process: PidFd,
}

impl Daemon {
    /// In the order of their start, which is the reverse of their stop.
    pub const ALL: [Self; 4] = [Self::Logd, Self::Hub, Self::Zygote, Self::Server];

    /// Its name as a command of `amsd`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Logd => "logd",
            Self::Hub => "hub",
            Self::Zygote => "zygote",
            Self::Server => "server",
        }
    }

    /// `amsd zygote` is the reaper, which itself writes the pid of each zygote that it forks.
    pub fn pid_file_name(self) -> &'static str {
        match self {
            Self::Zygote => "reaper",
            _ => self.name(),
        }
    }

    pub fn notify_socket(self, run_dir: &Path) -> PathBuf {
        run_dir.join("notify").join(self.name())
    }

    /// The process that an `amsd init` started in `run_dir`, if it still runs.
    pub fn find(self, run_dir: &Path) -> Option<Running> {
        let pid = pid_file::read(run_dir, self.pid_file_name())?;
        let process = PidFd::open(pid).ok()?;
        // The pid may have been reused. Ours is root's, and was given this daemon's socket.
        procfs::groups_of(pid, 0).ok()?;
        let environment = procfs::read_lossy(&format!("/proc/{pid}/environ")).ok()?;
        let socket = self.notify_socket(run_dir);
        let variable = format!("{}={}", notify::SOCKET_VARIABLE, socket.display());
        if !environment.split('\0').any(|it| it == variable) || process.exits_within(Duration::ZERO)
        {
            return None;
        }
        Some(Running { pid, process })
    }

    /// Ends `process`, which is this daemon, and waits for that.
    pub fn stop(self, process: &PidFd) {
        // A process that a signal has stopped acts on SIGTERM only once it continues.
        let _ = process.signal(Signal::SIGTERM).and_then(|()| process.signal(Signal::SIGCONT));
        if process.exits_within(STOP_WAIT) {
            return;
        }
        eprintln!("amsd: the {self} has not obeyed SIGTERM for {STOP_WAIT:?}; killing it");
        let _ = process.signal(Signal::SIGKILL);
        if !process.exits_within(STOP_WAIT) {
            eprintln!("amsd: the {self} is stuck in the kernel, and does not die");
        }
    }
}

impl Display for Daemon {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Logd { "log daemon" } else { self.name() })
    }
}

/// Whether a daemon or an app is left of a system that `amsd init` started in `run_dir`. Only root
/// can tell.
pub fn has_survivors(run_dir: &Path) -> bool {
    pid_file::path(run_dir, "init").exists()
        && (Daemon::ALL.iter().any(|daemon| daemon.find(run_dir).is_some())
            || PidTable::new(run_dir).entries().iter().any(|app| app.still_owns_pid()))
}
