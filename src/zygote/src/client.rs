//! The server's side of the channel.

use std::collections::BTreeMap;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::time::Duration;

use amsd_model::Pid;
use amsd_sys::clock;
use nix::errno::Errno;
use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags};
use nix::sys::socket::{getsockopt, sockopt, MsgFlags};
use nix::sys::timerfd::{ClockId, Expiration, TimerFd, TimerFlags, TimerSetTimeFlags};

use crate::protocol::{Channel, Message, Notice, Report, Request, SpawnRequest, MAX_MESSAGE};
use crate::{stalled, SOCKET, TAG};

/// How often to look for a reaper while there is none.
const RECONNECT_INTERVAL: Duration = Duration::from_millis(50);

/// Asks for processes and hears what becomes of them. No method waits.
///
/// It connects by itself, and repeats what a dying zygote may have missed. Whenever its descriptor
/// is readable, [`peek`](Self::peek) and [`consume`](Self::consume) until there is nothing left.
pub struct ZygoteClient {
    run_dir: PathBuf,
    /// Stays the same descriptor across connections.
    epoll: Epoll,
    connection: Connection,
    /// The number of a reset that has not been answered. Until it is, every report is stale.
    reset: Option<u64>,
    /// Requests that no report has answered yet.
    pending: BTreeMap<u64, Vec<u8>>,
    buffer: Vec<u8>,
    /// The pid of the reaper that was last connected to.
    reaper: Option<Pid>,
    /// When the wait for the next answer began, on the monotonic clock.
    silent_since: Duration,
    /// The zygote was killed for its silence, and no other has been heard from since.
    zygote_killed: bool,
}

enum Connection {
    Absent(TimerFd),
    Connecting(UnixStream),
    Connected(Channel),
}

impl AsFd for Connection {
    fn as_fd(&self) -> BorrowedFd<'_> {
        match self {
            Self::Absent(timer) => timer.as_fd(),
            Self::Connecting(stream) => stream.as_fd(),
            Self::Connected(channel) => channel.as_fd(),
        }
    }
}

impl Connection {
    fn connect(run_dir: &Path) -> io::Result<Self> {
        UnixStream::connect(run_dir.join(SOCKET)).map(Self::Connecting).or_else(|_| Self::absent())
    }

    /// Who listens at the socket, while it has yet to answer.
    fn listener(&self) -> Option<Pid> {
        let Self::Connecting(stream) = self else { return None };
        Some(getsockopt(stream, sockopt::PeerCredentials).ok()?.pid())
    }

    fn absent() -> io::Result<Self> {
        let flags = TimerFlags::TFD_CLOEXEC | TimerFlags::TFD_NONBLOCK;
        let timer = TimerFd::new(ClockId::CLOCK_MONOTONIC, flags)?;
        timer.set(Expiration::OneShot(RECONNECT_INTERVAL.into()), TimerSetTimeFlags::empty())?;
        Ok(Self::Absent(timer))
    }
}

impl ZygoteClient {
    /// A client of the zygote of the system in `run_dir`, which need not be running yet.
    pub fn new(run_dir: &Path) -> io::Result<Self> {
        let (epoll, connection) =
            (Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC)?, Connection::connect(run_dir)?);
        epoll.add(&connection, EpollEvent::new(EpollFlags::EPOLLIN, 0))?;
        Ok(Self {
            run_dir: run_dir.to_owned(),
            epoll,
            reaper: connection.listener(),
            connection,
            reset: None,
            pending: BTreeMap::new(),
            buffer: vec![0; MAX_MESSAGE],
            silent_since: clock::monotonic(),
            zygote_killed: false,
        })
    }

    /// Since when an answer has been awaited from a zygote or a reaper that exists.
    pub fn waiting_since(&self) -> Option<Duration> {
        match self.connection {
            Connection::Connecting(_) => Some(self.silent_since),
            Connection::Connected(_) if !self.pending.is_empty() => Some(self.silent_since),
            _ => None,
        }
    }

    /// Has whoever does not answer replaced: the zygote, or else the reaper. Requests are repeated.
    pub fn replace_stalled(&mut self) {
        let now = clock::monotonic();
        let waited = now.saturating_sub(std::mem::replace(&mut self.silent_since, now));
        let Some(reaper) = self.reaper else { return };
        let zygote_is_suspect =
            matches!(self.connection, Connection::Connected(_)) && !self.zygote_killed;
        self.zygote_killed =
            zygote_is_suspect && stalled::kill_zygote(&self.run_dir, reaper, waited);
        if !self.zygote_killed {
            stalled::kill_reaper(reaper, waited);
        }
    }

    /// For a clean boot: has every app of an earlier server killed, and skips their reports.
    pub fn reset(&mut self) {
        self.reset = Some(amsd_sys::random_u64());
        self.pending.clear();
        self.resend();
    }

    /// Asks for a process. Unless this fails, `Started` or `Failed` will answer.
    pub fn spawn(&mut self, request: SpawnRequest) -> io::Result<()> {
        let start_seq = request.start_seq;
        let bytes = Request::Spawn(request).encode()?;
        if self.send(&bytes) == Err(Errno::EAGAIN) {
            return Err(io::Error::other("the zygote is not reading its requests"));
        }
        if self.waiting_since().is_none() {
            self.silent_since = clock::monotonic();
        }
        self.pending.insert(start_seq, bytes);
        Ok(())
    }

    /// The oldest report. It stays queued, for the next server too, until it is consumed.
    pub fn peek(&mut self) -> Option<Report> {
        loop {
            match self.next_notice()? {
                Ok(Notice::Report(report)) if self.reset.is_none() => {
                    if let Report::Started { start_seq, .. } | Report::Failed { start_seq, .. } =
                        &report
                    {
                        self.pending.remove(start_seq);
                        self.note_progress();
                    }
                    return Some(report);
                }
                Ok(Notice::Reset(number)) if self.reset == Some(number) => self.reset = None,
                Ok(Notice::Restarted) => {
                    self.note_progress();
                    self.resend();
                }
                Ok(_) => {}
                Err(error) => log::error!(target: TAG, "Unreadable report: {error}"),
            }
            self.consume();
        }
    }

    /// Drops the report that [`peek`](Self::peek) has just given.
    pub fn consume(&mut self) {
        if let Connection::Connected(channel) = &self.connection {
            let _ = channel.receive(&mut [0], MsgFlags::MSG_DONTWAIT);
        }
    }

    /// Peeks, after moving the connection on as far as it will go.
    fn next_notice(&mut self) -> Option<io::Result<Notice>> {
        loop {
            let next = match &self.connection {
                Connection::Connected(channel) => {
                    let flags = MsgFlags::MSG_DONTWAIT | MsgFlags::MSG_PEEK;
                    match channel.receive(&mut self.buffer, flags) {
                        Err(Errno::EAGAIN) => return None,
                        // Reported once if the peer closed with requests unread. Reports may follow.
                        Err(Errno::ECONNRESET) => continue,
                        Ok([]) | Err(_) => Connection::absent(),
                        Ok(bytes) => return Some(Notice::decode(bytes)),
                    }
                }
                Connection::Connecting(stream) => match amsd_sys::receive_fd(stream) {
                    Ok(fd) => Ok(Connection::Connected(Channel(fd))),
                    Err(error) if error.kind() == io::ErrorKind::WouldBlock => return None,
                    Err(_) => Connection::absent(),
                },
                Connection::Absent(timer) => {
                    timer.wait().ok()?;
                    Connection::connect(&self.run_dir)
                }
            };
            if let Err(error) = next.and_then(|connection| self.switch_to(connection)) {
                log::error!(target: TAG, "Cannot watch for the zygote: {error}");
                return None;
            }
        }
    }

    fn switch_to(&mut self, connection: Connection) -> io::Result<()> {
        self.epoll.add(&connection, EpollEvent::new(EpollFlags::EPOLLIN, 0))?;
        self.reaper = connection.listener().or(self.reaper);
        self.note_progress();
        self.epoll.delete(std::mem::replace(&mut self.connection, connection))?;
        self.resend();
        Ok(())
    }

    fn note_progress(&mut self) {
        (self.silent_since, self.zygote_killed) = (clock::monotonic(), false);
    }

    fn resend(&self) {
        let reset = self.reset.and_then(|number| Request::Reset(number).encode().ok());
        for bytes in reset.iter().chain(self.pending.values()) {
            // If this is lost too, the zygote is taken to have stalled.
            let _ = self.send(bytes);
        }
    }

    fn send(&self, bytes: &[u8]) -> nix::Result<()> {
        match &self.connection {
            Connection::Connected(channel) => channel.send(bytes, MsgFlags::MSG_DONTWAIT),
            _ => Err(Errno::ENOTCONN),
        }
    }
}

impl AsFd for ZygoteClient {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.epoll.0.as_fd()
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::net::UnixListener;

    use nix::poll::{poll, PollFd, PollFlags, PollTimeout};

    use super::*;
    use crate::protocol::tests::request;

    /// Plays the reaper and the zygote.
    struct Peer {
        listener: UnixListener,
        zygote_end: Channel,
        server_end: Channel,
    }

    impl Peer {
        fn listen(run_dir: &Path) -> Self {
            let path = run_dir.join(SOCKET);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            let _ = std::fs::remove_file(&path);
            let (zygote_end, server_end) = Channel::pair().unwrap();
            Self { listener: UnixListener::bind(path).unwrap(), zygote_end, server_end }
        }

        fn accept(&self) {
            amsd_sys::send_fd(self.listener.accept().unwrap().0, self.server_end.as_fd()).unwrap();
        }

        fn requests(&self) -> Vec<Request> {
            let mut buffer = [0; 256];
            let next = || {
                let bytes = self.zygote_end.receive(&mut buffer, MsgFlags::MSG_DONTWAIT).ok()?;
                Some(Request::decode(bytes).unwrap())
            };
            std::iter::from_fn(next).collect()
        }

        fn started(&self, start_seq: u64) -> Report {
            let report = Report::Started { start_seq, pid: 9 };
            self.zygote_end.notify(&Notice::Report(report.clone())).unwrap();
            report
        }
    }

    fn connected(run_dir: &Path, peer: &Peer) -> ZygoteClient {
        let client = ZygoteClient::new(run_dir).unwrap();
        peer.accept();
        client
    }

    #[test]
    fn a_report_that_was_only_peeked_reaches_the_next_server() {
        let dir = tempfile::tempdir().unwrap();
        let peer = Peer::listen(dir.path());
        let report = peer.started(1);
        assert_eq!(connected(dir.path(), &peer).peek(), Some(report.clone()));
        let mut next = connected(dir.path(), &peer);
        assert_eq!(next.peek(), Some(report));
        next.consume();
        assert_eq!(next.peek(), None);
    }

    #[test]
    fn reports_from_before_a_reset_are_skipped() {
        let dir = tempfile::tempdir().unwrap();
        let peer = Peer::listen(dir.path());
        peer.started(1);
        let mut client = connected(dir.path(), &peer);
        client.reset();
        assert_eq!(client.peek(), None);
        let [Request::Reset(number)] = peer.requests()[..] else { panic!("expected one reset") };
        peer.zygote_end.notify(&Notice::Reset(number)).unwrap();
        let report = peer.started(2);
        assert_eq!(client.peek(), Some(report));
    }

    #[test]
    fn unanswered_requests_are_repeated_to_a_new_zygote_and_a_new_reaper() {
        let dir = tempfile::tempdir().unwrap();
        let peer = Peer::listen(dir.path());
        let mut client = connected(dir.path(), &peer);
        client.spawn(request(1)).unwrap();
        client.spawn(request(2)).unwrap();
        let report = peer.started(1);
        assert_eq!(client.peek(), Some(report));
        client.consume();
        assert_eq!(peer.requests().len(), 2);

        peer.zygote_end.notify(&Notice::Restarted).unwrap();
        assert_eq!(client.peek(), None);
        assert_eq!(peer.requests(), [Request::Spawn(request(2))]);

        drop(peer);
        let peer = Peer::listen(dir.path());
        while !matches!(client.connection, Connection::Connecting(_)) {
            poll(&mut [PollFd::new(client.as_fd(), PollFlags::POLLIN)], PollTimeout::NONE).unwrap();
            assert_eq!(client.peek(), None);
        }
        peer.accept();
        assert_eq!(client.peek(), None);
        assert_eq!(peer.requests(), [Request::Spawn(request(2))]);
    }
}
