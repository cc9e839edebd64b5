//! The process that forks apps. It keeps one child ready, so that a start costs no fork.

use std::collections::BTreeMap;
use std::io;
use std::os::fd::AsFd;
use std::time::{Duration, Instant};

use amsd_model::config::Config;
use amsd_model::text::truncated;
use amsd_model::Pid;
use amsd_sys::process::{self, Forker};
use amsd_sys::procfs::Stat;
use amsd_sys::Prefault;
use nix::errno::Errno;
use nix::poll::{poll, PollFd, PollFlags, PollTimeout};
use nix::sys::signal::{kill, Signal};
use nix::sys::socket::MsgFlags;

use crate::child::{self, Child};
use crate::exits::ExitCollector;
use crate::pid_table::{AppProcess, PidTable};
use crate::protocol::{
    retry, Channel, Message, Notice, Report, Request, SpawnRequest, MAX_MESSAGE,
};
use crate::TAG;

/// The next spare is forked this long after a start, so as not to take the CPU from it.
const REFILL_DELAY: Duration = Duration::from_millis(20);
/// After a spare could not be forked or has died, which usually means that memory is short.
const REFILL_AFTER_FAILURE: Duration = Duration::from_secs(5);
/// The longest cause of a failed start that is passed on.
const MAX_CAUSE: usize = 2048;

/// A child that waits for its request.
struct Spare {
    pid: Pid,
    started_ms: u64,
    channel: Channel,
}

/// Which side of a fork this is.
enum Forked {
    Parent(Spare),
    Child(Channel),
}

struct Zygote {
    config: Config,
    forker: Forker,
    pid_table: PidTable,
    server: Channel,
    exits: ExitCollector,
    spare: Option<Spare>,
    refill_at: Option<Instant>,
    /// Children that may yet say why their code did not load.
    loading: BTreeMap<Pid, Channel>,
    /// The pid for each start sequence number, to know a repeated request.
    started: BTreeMap<u64, Pid>,
    last_reset: Option<u64>,
}

/// Answers the server's requests. Unless it fails, it returns only in a child, with the zygote's
/// descriptors closed.
pub(crate) fn run(
    config: Config,
    forker: Forker,
    pid_table: PidTable,
    server: Channel,
) -> io::Result<Child> {
    let _ = process::set_name("zygote");
    child::set_up_inherited_state(&config)?;
    server.notify(&Notice::Restarted)?;
    let mut zygote = Zygote {
        config,
        forker,
        started: pid_table.entries().iter().map(|entry| (entry.start_seq, entry.pid)).collect(),
        exits: ExitCollector::new(pid_table.clone())?,
        pid_table,
        server,
        spare: None,
        refill_at: Some(Instant::now()),
        loading: BTreeMap::new(),
        last_reset: None,
    };
    let prefault = Prefault::plan();
    let channel = zygote.serve()?;
    let cgroup = zygote.pid_table.cgroup(nix::unistd::getpid().as_raw());
    Ok(Child { config: zygote.config, cgroup, prefault, channel })
}

impl Zygote {
    /// Returns in each child, with its end of the channel to us.
    fn serve(&mut self) -> io::Result<Channel> {
        let mut buffer = vec![0; MAX_MESSAGE];
        loop {
            let [requested, ended] = self.wait()?;
            if ended {
                self.reap()?;
                self.replace_stopped_spare();
            }
            let in_child = if requested {
                match Request::decode(self.server.receive(&mut buffer, MsgFlags::empty())?) {
                    Ok(Request::Spawn(request)) => self.spawn(&request)?,
                    Ok(Request::Reset(number)) => {
                        self.reset(number)?;
                        None
                    }
                    Err(error) => {
                        log::error!(target: TAG, "Unreadable request: {error}");
                        None
                    }
                }
            } else if self.refill_at.is_some_and(|at| at <= Instant::now()) {
                self.refill()
            } else {
                None
            };
            if let Some(channel) = in_child {
                return Ok(channel);
            }
        }
    }

    /// Whether there is a request, and whether a child has ended or stopped.
    fn wait(&self) -> io::Result<[bool; 2]> {
        let left = self.refill_at.map(|at| at.saturating_duration_since(Instant::now()));
        let timeout = PollTimeout::from(left.map(|left| left.as_micros().div_ceil(1000) as u16));
        let fds = [self.server.as_fd(), self.exits.signals.as_fd()];
        let mut fds = fds.map(|fd| PollFd::new(fd, PollFlags::POLLIN));
        retry(|| poll(&mut fds, timeout))?;
        Ok(fds.map(|fd| fd.any() == Some(true)))
    }

    /// Starts a process. It returns a channel only in a newly forked child.
    fn spawn(&mut self, request: &SpawnRequest) -> io::Result<Option<Channel>> {
        let start_seq = request.start_seq;
        let earlier = self.started.get(&start_seq).and_then(|pid| self.pid_table.get(*pid));
        if let Some(AppProcess { pid, .. }) = earlier.filter(|entry| entry.start_seq == start_seq) {
            return self.report(Report::Started { start_seq, pid });
        }
        let Spare { pid, started_ms, channel } = match self.take_spare(request) {
            Ok(Forked::Parent(spare)) => spare,
            Ok(Forked::Child(channel)) => return Ok(Some(channel)),
            Err(error) => {
                return self.report(Report::Failed { start_seq, cause: error.to_string() })
            }
        };
        self.refill_at = Some(Instant::now() + REFILL_DELAY);
        if let Err(error) =
            self.pid_table.add(&AppProcess { pid, start_seq, uid: request.uid, started_ms })
        {
            return self.report(Report::Failed { start_seq, cause: error.to_string() });
        }
        self.started.insert(start_seq, pid);
        self.report(Report::Started { start_seq, pid })?;
        // A child that cannot be told has died, and is reported as any other.
        let _ = channel.send(&request.encode()?, MsgFlags::MSG_DONTWAIT);
        self.loading.insert(pid, channel);
        Ok(None)
    }

    fn take_spare(&mut self, request: &SpawnRequest) -> io::Result<Forked> {
        let uid = request.uid;
        if !self.config.is_app_uid(uid) && !self.config.is_isolated_uid(uid) {
            return Err(io::Error::other(format!("uid {uid} is outside the ranges for apps")));
        }
        match self.spare.take() {
            Some(spare) => Ok(Forked::Parent(spare)),
            None => self.fork(),
        }
    }

    /// Answers a request. The `None` says that this is still the zygote, and not a child.
    fn report(&self, report: Report) -> io::Result<Option<Channel>> {
        self.server.notify(&Notice::Report(report))?;
        Ok(None)
    }

    fn reset(&mut self, number: u64) -> io::Result<()> {
        if self.last_reset.replace(number) != Some(number) {
            self.pid_table.kill_all();
            self.started.clear();
        }
        self.server.notify(&Notice::Reset(number))
    }

    fn refill(&mut self) -> Option<Channel> {
        self.refill_at = None;
        match self.fork() {
            Ok(Forked::Parent(spare)) => self.spare = Some(spare),
            Ok(Forked::Child(channel)) => return Some(channel),
            Err(error) => {
                log::warn!(target: TAG, "No spare process: {error}");
                self.refill_at = Some(Instant::now() + REFILL_AFTER_FAILURE);
            }
        }
        None
    }

    fn fork(&mut self) -> io::Result<Forked> {
        // Forget the children that have loaded their code, and so closed their end. Checking here
        // saves the zygote a wake-up during each start.
        let flags = MsgFlags::MSG_DONTWAIT | MsgFlags::MSG_PEEK;
        self.loading.retain(|_, channel| {
            matches!(channel.receive(&mut [0], flags), Ok([_]) | Err(Errno::EAGAIN))
        });

        let (channel, childs_end) = Channel::pair()?;
        let forked = self.forker.fork();
        let cannot_fork = |error| io::Error::other(format!("the zygote cannot fork: {error}"));
        let Some(pid) = forked.map_err(cannot_fork)? else { return Ok(Forked::Child(childs_end)) };
        // The child does this too. Here it makes sure that the server finds the group.
        if let Some(cgroup) = self.pid_table.cgroup(pid) {
            let _ = cgroup.create();
        }
        let started_ms = Stat::read(&format!("/proc/{pid}"))?.started_ms;
        Ok(Forked::Parent(Spare { pid, started_ms, channel }))
    }

    /// A stopped spare would hold up the next start, and the app would be blamed for it.
    fn replace_stopped_spare(&mut self) {
        let is_stopped = |spare: &mut Spare| {
            Stat::read(&format!("/proc/{}", spare.pid)).is_ok_and(|stat| stat.state == 'T')
        };
        let Some(Spare { pid, .. }) = self.spare.take_if(is_stopped) else { return };
        log::warn!(target: TAG, "The spare process, pid {pid}, has been stopped; killing it");
        let _ = kill(nix::unistd::Pid::from_raw(pid), Signal::SIGKILL);
        self.refill_at = Some(Instant::now() + REFILL_DELAY);
    }

    fn reap(&mut self) -> io::Result<()> {
        self.exits.collect(&self.server, |pid, _| {
            if self.spare.take_if(|spare| spare.pid == pid).is_some() {
                self.refill_at = Some(Instant::now() + REFILL_AFTER_FAILURE);
            }
            if let Some(entry) = self.pid_table.get(pid) {
                self.started.remove(&entry.start_seq);
            }
            let mut buffer = [0; MAX_CAUSE];
            let cause =
                self.loading.remove(&pid)?.receive(&mut buffer, MsgFlags::MSG_DONTWAIT).ok()?;
            let cause = truncated(&String::from_utf8_lossy(cause), MAX_CAUSE).to_owned();
            if cause.is_empty() {
                return None;
            }
            Some(cause)
        })
    }
}
