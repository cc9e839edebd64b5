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
use amsd_sys::{durable, AtPath, PidFd};
use nix::poll::{poll, PollFd, PollFlags, PollTimeout};
use nix::sys::socket::{getsockopt, setsockopt, sockopt};

use crate::child::Child;
use crate::exits::Exits;
use crate::protocol::{retry, Channel, Ending};
use crate::roster::{Entry, Roster};
use crate::{zygote, SOCKET, TAG};

/// Room for some ten thousand messages in each direction.
const QUEUE_BYTES: usize = 4 << 20;
/// The least time between two forks of a zygote, so that one which cannot run does not spin.
const RESTART: Duration = Duration::from_millis(100);

/// Runs `amsd zygote`. Short of an error, it returns only in a process that is to become an app.
pub(crate) fn run() -> io::Result<Child> {
    amsd_sys::close_inherited();
    amsd_sys::log::init(log::LevelFilter::Info);
    if !nix::unistd::geteuid().is_root() {
        return Err(io::Error::other("only root can give apps their uids"));
    }
    let config = amsd_sys::load_config()?;
    let (forker, roster) = (Forker::new()?, Roster::new(Path::new(&config.run_dir)));
    let reaper_pid = nix::unistd::getpid();
    let channel = Reaper::new(&config, &roster)?.keep_a_zygote(&forker)?;

    nix::sys::prctl::set_pdeathsig(nix::sys::signal::Signal::SIGKILL)?;
    if nix::unistd::getppid() != reaper_pid {
        return Err(io::Error::other("the reaper is gone"));
    }
    zygote::run(config, forker, roster, channel)
}

struct Reaper {
    _lock: File,
    listener: UnixListener,
    zygote_end: Channel,
    server_end: Channel,
    exits: Exits,
    /// Apps of an earlier reaper. They are not our descendants, so only their end can be seen.
    strays: Vec<(Entry, PidFd)>,
    pid_file: std::path::PathBuf,
}

impl Reaper {
    fn new(config: &Config, roster: &Roster) -> io::Result<Self> {
        let run_dir = Path::new(&config.run_dir);
        roster.create()?;
        let (dir, socket) = (run_dir.join("zygote"), run_dir.join(SOCKET));
        fs::set_permissions(&dir, Permissions::from_mode(0o700)).at(&dir)?;
        let lock = File::open(&dir).at(&dir)?;
        lock.try_lock().map_err(|_| io::Error::other("another zygote is running"))?;
        let _ = process::set_name("amsd-reaper");
        process::protect_from_oom_killer();
        process::raise_file_limit()?;

        let (zygote_end, server_end) = Channel::pair()?;
        for end in [&zygote_end, &server_end] {
            let _ = setsockopt(end, sockopt::SndBufForce, &QUEUE_BYTES);
        }
        let (mut exits, mut strays) = (Exits::new(roster.clone())?, Vec::new());
        for entry in roster.entries() {
            match entry.open() {
                Some(process) => strays.push((entry, process)),
                None => exits.report(&zygote_end, &entry, Ending::Unknown, None)?,
            }
        }
        let _ = fs::remove_file(&socket);
        let listener = UnixListener::bind(&socket).at(&socket)?;
        listener.set_nonblocking(true)?;
        let _ = amsd_sys::notify::send("READY=1");
        let pid_file = run_dir.join("zygote.pid");
        Ok(Self { _lock: lock, listener, zygote_end, server_end, exits, strays, pid_file })
    }

    /// Returns in each new zygote, with everything closed but its end of the channel.
    fn keep_a_zygote(mut self, forker: &Forker) -> io::Result<Channel> {
        loop {
            let forked = Instant::now();
            let Some(zygote) = forker.fork()? else { return Ok(self.zygote_end) };
            if let Err(error) =
                durable::replace(&self.pid_file, format!("{zygote}\n").as_bytes(), 0o644)
            {
                log::warn!(target: TAG, "{error}");
            }
            let status = self.serve_while_alive(zygote)?;
            log::error!(target: TAG, "The zygote, pid {zygote}, has ended ({status:?}); starting another");
            std::thread::sleep(RESTART.saturating_sub(forked.elapsed()));
        }
    }

    fn serve_while_alive(&mut self, zygote: Pid) -> io::Result<Ending> {
        let mut ending = None;
        loop {
            let fds = [self.listener.as_fd(), self.exits.signals.as_fd()].into_iter();
            let fds = fds.chain(self.strays.iter().map(|(_, process)| process.as_fd()));
            let mut fds: Vec<_> = fds.map(|fd| PollFd::new(fd, PollFlags::POLLIN)).collect();
            retry(|| poll(&mut fds, PollTimeout::NONE))?;

            self.admit_servers();
            let has_ended = |stray: &mut (Entry, PidFd)| stray.1.exits_within(Duration::ZERO);
            for (entry, _) in self.strays.extract_if(.., has_ended) {
                self.exits.report(&self.zygote_end, &entry, Ending::Unknown, None)?;
            }
            self.exits.collect(&self.zygote_end, |pid, status| {
                ending = ending.or((pid == zygote).then_some(status));
                None
            })?;
            if let Some(ending) = ending {
                return Ok(ending);
            }
        }
    }

    fn admit_servers(&self) {
        while let Ok((stream, _)) = self.listener.accept() {
            // The folder's mode keeps others out already. This holds if that is ever changed.
            if getsockopt(&stream, sockopt::PeerCredentials).is_ok_and(|peer| peer.uid() == 0) {
                let _ = amsd_sys::send_fd(&stream, self.server_end.as_fd());
            }
        }
    }
}
