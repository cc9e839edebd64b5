//! The zygote's parent: it keeps the channel open, the zygote running and orphaned apps watched.

use std::fs::{self, File, Permissions};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixListener;
use std::path::Path;
use std::time::{Duration, Instant};

use amsd_model::config::Config;
use amsd_model::Pid;
use amsd_sys::process::{self, Forker};
use amsd_sys::procfs::Stat;
use amsd_sys::{pid_file, AtPath, PidFd};
use nix::poll::{poll, PollFd, PollFlags, PollTimeout};
use nix::sys::signal::{raise, Signal};
use nix::sys::socket::{getsockopt, setsockopt, sockopt};

use crate::child::Child;
use crate::exits::ExitCollector;
use crate::pid_table::{AppProcess, PidTable, KILL_WAIT};
use crate::protocol::{retry, Channel, WaitStatus};
use crate::{zygote, REAPER_NAME, SOCKET, TAG};

/// Room for some ten thousand messages in each direction.
const QUEUE_BYTES: usize = 4 << 20;
/// The least time between two forks of a zygote, so that one which cannot run does not spin.
const MIN_RESTART_INTERVAL: Duration = Duration::from_millis(100);

/// Runs `amsd zygote`. Unless it fails, it returns only in a process that is to become an app.
pub(crate) fn run() -> io::Result<Child> {
    amsd_sys::close_inherited();
    amsd_sys::log::init(log::LevelFilter::Info);
    if !nix::unistd::geteuid().is_root() {
        return Err(io::Error::other("only root can give apps their uids"));
    }
    let config = amsd_sys::load_config()?;
    let (forker, pid_table) = (Forker::new()?, PidTable::new(Path::new(&config.run_dir)));
    let reaper_pid = nix::unistd::getpid();
    let channel = Reaper::new(&config, &pid_table)?.supervise_zygote(&forker)?;

    nix::sys::prctl::set_pdeathsig(Signal::SIGKILL)?;
    if nix::unistd::getppid() != reaper_pid {
        return Err(io::Error::other("the reaper is gone"));
    }
    zygote::run(config, forker, pid_table, channel)
}

struct Reaper {
    _lock: File,
    listener: UnixListener,
    zygote_end: Channel,
    server_end: Channel,
    exits: ExitCollector,
    pid_table: PidTable,
    /// Apps of an earlier reaper. They are not our descendants, so we see them exit, but not how.
    orphans: Vec<(AppProcess, PidFd)>,
    run_dir: std::path::PathBuf,
}

impl Reaper {
    fn new(config: &Config, pid_table: &PidTable) -> io::Result<Self> {
        let run_dir = Path::new(&config.run_dir);
        pid_table.create()?;
        let (dir, socket) = (run_dir.join("zygote"), run_dir.join(SOCKET));
        fs::set_permissions(&dir, Permissions::from_mode(0o700)).at(&dir)?;
        let lock = File::open(&dir).at(&dir)?;
        lock.try_lock().map_err(|_| io::Error::other("another zygote is running"))?;
        let _ = process::set_name(REAPER_NAME);
        process::protect_from_oom_killer();
        process::raise_file_limit()?;

        let (zygote_end, server_end) = Channel::pair()?;
        for end in [&zygote_end, &server_end] {
            let _ = setsockopt(end, sockopt::SndBufForce, &QUEUE_BYTES);
        }
        let (mut exits, mut orphans) = (ExitCollector::new(pid_table.clone())?, Vec::new());
        for entry in pid_table.entries() {
            if is_own_child(entry.pid) {
                // It may have ended during the upgrade, with nobody to hear of it.
                raise(Signal::SIGCHLD)?;
                continue;
            }
            match entry.open() {
                Some(process) => orphans.push((entry, process)),
                None => exits.report(&zygote_end, &entry, WaitStatus::Unknown, None)?,
            }
        }
        let _ = fs::remove_file(&socket);
        let listener = UnixListener::bind(&socket).at(&socket)?;
        listener.set_nonblocking(true)?;
        let _ = amsd_sys::notify::send("READY=1");
        let run_dir = run_dir.to_owned();
        Ok(Self {
            _lock: lock,
            listener,
            zygote_end,
            server_end,
            exits,
            pid_table: pid_table.clone(),
            orphans,
            run_dir,
        })
    }

    /// Returns in each new zygote, with everything closed but its end of the channel.
    fn supervise_zygote(mut self, forker: &Forker) -> io::Result<Channel> {
        loop {
            self.pid_table.remove_stray_cgroups();
            let forked = Instant::now();
            let Some(zygote) = forker.fork()? else { return Ok(self.zygote_end) };
            if let Err(error) = pid_file::write(&self.run_dir, "zygote", zygote) {
                log::warn!(target: TAG, "{error}");
            }
            let status = self.serve_while_alive(zygote)?;
            // After an upgrade the server ends the zygote. The apps stay this process's children.
            if let Err(error) = amsd_sys::builds::follow("zygote") {
                log::error!(target: TAG, "Cannot change to the system's build: {error}");
            }
            log::error!(target: TAG, "The zygote, pid {zygote}, has ended ({status:?}); starting another");
            std::thread::sleep(MIN_RESTART_INTERVAL.saturating_sub(forked.elapsed()));
        }
    }

    fn serve_while_alive(&mut self, zygote: Pid) -> io::Result<WaitStatus> {
        let mut zygote_status = None;
        loop {
            let fds = [self.listener.as_fd(), self.exits.signals.as_fd()].into_iter();
            let fds = fds.chain(self.orphans.iter().map(|(_, process)| process.as_fd()));
            let mut fds: Vec<_> = fds.map(|fd| PollFd::new(fd, PollFlags::POLLIN)).collect();
            retry(|| poll(&mut fds, PollTimeout::NONE))?;

            self.accept_servers();
            let has_ended =
                |orphan: &mut (AppProcess, PidFd)| orphan.1.exits_within(Duration::ZERO);
            for (entry, _) in self.orphans.extract_if(.., has_ended) {
                self.exits.report(&self.zygote_end, &entry, WaitStatus::Unknown, None)?;
                // What it has forked is not ours to reap, so no signal says when the group is empty.
                if let Some(cgroup) = self.pid_table.cgroup(entry.pid) {
                    let _ = cgroup.destroy(KILL_WAIT);
                }
            }
            self.exits.collect(&self.zygote_end, |pid, status| {
                if pid == zygote && zygote_status.is_none() {
                    zygote_status = Some(status);
                }
                None
            })?;
            if let Some(zygote_status) = zygote_status {
                return Ok(zygote_status);
            }
        }
    }

    fn accept_servers(&self) {
        while let Ok((stream, _)) = self.listener.accept() {
            // The folder's mode keeps others out already. This holds if that is ever changed.
            if getsockopt(&stream, sockopt::PeerCredentials).is_ok_and(|peer| peer.uid() == 0) {
                let _ = amsd_sys::send_fd(&stream, self.server_end.as_fd());
            }
        }
    }
}

/// A reaper starts with children only if it has replaced the one of another build.
fn is_own_child(pid: Pid) -> bool {
    Stat::read(&format!("/proc/{pid}")).is_ok_and(|stat| stat.parent as u32 == std::process::id())
}
