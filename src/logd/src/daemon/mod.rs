//! logd: takes datagrams from every process, and serves them to logcat. It never blocks on either.

mod buffer;
mod forwarder;
mod journald;
mod parser;
mod reader;
pub mod write_socket;

use std::fs::{self, Permissions};
use std::io::{self, IoSliceMut, Write};
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::{UnixDatagram, UnixListener, UnixStream};
use std::path::Path;
use std::process::ExitCode;

use amsd_model::config::Config;
use amsd_model::{Pid, Uid, SYSTEM_UID};
use amsd_sys::{clock, procfs, AtPath};
use clap::Parser;
use nix::errno::Errno;
use nix::poll::{poll, PollFd, PollFlags, PollTimeout};
use nix::sys::socket::{
    getsockopt, recvmsg, sockopt, ControlMessageOwned, MsgFlags, UnixCredentials,
};

use self::buffer::Buffer;
use self::forwarder::Forwarder;
use self::parser::DatagramParser;
use self::reader::Reader;
use self::write_socket::QUEUE_LENGTH;
use crate::entry::{self, Entry, Frame, Priority};
use crate::logcat::Format;

/// How many datagrams are taken before the readers get a turn.
const DATAGRAMS_PER_TURN: usize = 256;
/// The most that is kept of one write to standard output.
const MAX_WRITE: usize = 64 * 1024;

/// Keeps the log that logcat reads. `amsd init` or systemd starts it.
#[derive(Parser)]
#[command(name = "amsd logd", no_binary_name = true)]
#[command(after_help = "Example:\n  amsd prepare && amsd logd")]
struct Options {}

/// `amsd logd`.
pub fn main(args: Vec<String>) -> ExitCode {
    Options::parse_from(args);
    crate::exit_code("amsd logd", run_alone())
}

fn run_alone() -> anyhow::Result<()> {
    let logd = Logd::bind(&amsd_sys::load_config()?)?;
    amsd_sys::process::raise_file_limit()?;
    amsd_sys::notify::send("READY=1")?;
    Ok(logd.run()?)
}

/// The daemon.
pub struct Logd {
    writers: UnixDatagram,
    listener: UnixListener,
    config: Config,
    forwarders: Vec<Forwarder>,
    parser: DatagramParser,
    buffer: Buffer,
    readers: Vec<Reader>,
    datagram: Vec<u8>,
}

impl Logd {
    /// Makes both sockets. From here on, nothing that is logged is lost.
    pub fn bind(config: &Config) -> io::Result<Self> {
        let writers = write_socket::open(Path::new(&config.run_dir))?;
        let path = Path::new(&config.run_dir).join(entry::SOCKET);
        let _ = fs::remove_file(&path);
        let listener = UnixListener::bind(&path).at(&path)?;
        listener.set_nonblocking(true)?;
        fs::set_permissions(&path, Permissions::from_mode(0o666)).at(&path)?;
        Ok(Self {
            writers,
            listener,
            config: config.clone(),
            forwarders: Vec::new(),
            parser: DatagramParser::default(),
            buffer: Buffer::new(config.limit_log_bytes),
            readers: Vec::new(),
            datagram: vec![0; MAX_WRITE],
        })
    }

    /// Returns only on failure.
    pub fn run(mut self) -> io::Result<()> {
        self.forwarders = Forwarder::start_all(&self.config)?;
        loop {
            let own = [self.writers.as_fd(), self.listener.as_fd()];
            let own = own.into_iter().map(|fd| PollFd::new(fd, PollFlags::POLLIN));
            let readers = self
                .readers
                .iter()
                .map(|reader| PollFd::new(reader.stream.as_fd(), reader.interest()));
            let mut fds: Vec<_> = own.chain(readers).collect();
            match poll(&mut fds, PollTimeout::NONE) {
                Ok(_) | Err(Errno::EINTR) => {}
                Err(error) => return Err(error.into()),
            }
            let ready: Vec<bool> = fds.iter().map(|fd| fd.any() == Some(true)).collect();

            self.take_datagrams(DATAGRAMS_PER_TURN);
            let mut readers = std::mem::take(&mut self.readers);
            let mut is_readable = ready[2..].iter();
            readers
                .retain_mut(|reader| self.serve(reader, is_readable.next() == Some(&true)).is_ok());
            self.readers = readers;
            if ready[1] {
                if let Ok((stream, _)) = self.listener.accept() {
                    let _ = self.add_reader(stream);
                }
            }
        }
    }

    fn take_datagrams(&mut self, most: usize) {
        let mut entries = Vec::new();
        for _ in 0..most {
            match self.receive() {
                Ok(Some((uid, pid, length))) => {
                    let reset = amsd_sys::log::decode_reset(&self.datagram[..length]);
                    if let (SYSTEM_UID, Some(reset)) = (uid, reset) {
                        self.end_unfinished_lines();
                        self.buffer.reset_uid(reset);
                        continue;
                    }
                    self.parser.accept(
                        uid,
                        pid,
                        clock::wall(),
                        &self.datagram[..length],
                        &mut entries,
                    );
                    for entry in entries.drain(..) {
                        self.append(entry);
                    }
                }
                Ok(None) => {}
                Err(_) => return,
            }
        }
    }

    /// The sender and length of the next datagram, unless it carries more than credentials.
    fn receive(&mut self) -> nix::Result<Option<(Uid, Pid, usize)>> {
        // With room for credentials only, the kernel discards any descriptor that is sent along.
        let mut space = nix::cmsg_space!(UnixCredentials);
        let (fd, mut data) = (self.writers.as_raw_fd(), [IoSliceMut::new(&mut self.datagram)]);
        let message = recvmsg::<()>(fd, &mut data, Some(&mut space), MsgFlags::MSG_DONTWAIT)?;
        Ok(match message.cmsgs().ok().and_then(|mut controls| controls.next()) {
            Some(ControlMessageOwned::ScmCredentials(who)) => {
                Some((who.uid(), who.pid(), message.bytes))
            }
            _ => None,
        })
    }

    fn append(&mut self, entry: Entry) {
        // The log is lost when a boot fails, so the system's warnings also go to standard error.
        if entry.uid == SYSTEM_UID && entry.priority >= Priority::Warn {
            let _ = io::stderr().write_all(Format::default().render(&entry).as_bytes());
        }
        for forwarder in &mut self.forwarders {
            forwarder.send(&entry);
        }
        self.buffer.push(entry);
    }

    fn end_unfinished_lines(&mut self) {
        let mut entries = Vec::new();
        self.parser.flush(clock::wall(), &mut entries);
        for entry in entries {
            self.append(entry);
        }
    }

    fn holds_read_logs(&self, uid: Uid) -> bool {
        let readers = Path::new(&self.config.run_dir).join(amsd_sys::log::READERS_DIR);
        readers.join(uid.to_string()).exists()
    }

    fn serve(&mut self, reader: &mut Reader, is_readable: bool) -> io::Result<()> {
        let request = if is_readable { reader.request()? } else { None };
        if let Some(request) = request {
            // Whatever was logged before the request is part of its answer.
            self.take_datagrams(QUEUE_LENGTH);
            self.end_unfinished_lines();
            let may_clear = |uid| reader.is_privileged || uid == reader.uid;
            match request {
                entry::READ => {}
                entry::CLEAR => self.buffer.clear(|uid, _| may_clear(uid)),
                entry::CLEAR_CRASH => self.buffer.clear(|uid, is_crash| may_clear(uid) && is_crash),
                entry::CLEAR_MAIN => self.buffer.clear(|uid, is_crash| may_clear(uid) && !is_crash),
                _ => return Err(io::ErrorKind::InvalidData.into()),
            }
            reader.begin(&self.buffer);
        }
        // A holder is checked at each turn, since the permission may have been revoked.
        if request.is_some() || reader.holds_read_logs {
            reader.holds_read_logs = self.holds_read_logs(reader.uid);
        }
        reader.send(&self.buffer)
    }

    fn add_reader(&mut self, mut stream: UnixStream) -> io::Result<()> {
        stream.set_nonblocking(true)?;
        let peer = getsockopt(&stream, sockopt::PeerCredentials)?;
        let uid = peer.uid();
        let is_shell = || {
            let groups = procfs::groups_of(peer.pid(), uid).unwrap_or_default();
            procfs::group_id(&self.config.shell_group).is_some_and(|shell| groups.contains(&shell))
        };
        let connected = self.readers.iter().filter(|reader| reader.uid == uid).count();
        if uid != SYSTEM_UID && connected >= self.config.limit_log_readers {
            let mut frame = Vec::new();
            let limit = self.config.limit_log_readers;
            Frame::Refused(format!("uid {uid} has reached limit.log_readers, which is {limit}"))
                .append_to(&mut frame);
            return stream.write_all(&frame);
        }
        let is_privileged = uid == SYSTEM_UID || is_shell();
        self.readers.push(Reader::new(stream, uid, is_privileged));
        Ok(())
    }
}
