//! The backend of the `log` crate: datagrams to logd, which `logcat` reads.
//!
//! A record's target is its tag, as in `log::info!(target: "Lifecycle", ...)`. Logging never
//! blocks: what logd cannot take is dropped, and counted in a later line.

use std::io::{self, Write};
use std::os::unix::net::UnixDatagram;
use std::sync::Mutex;
use std::time::Duration;

use log::{Level, LevelFilter, Log, Metadata, Record};

/// logd's socket for writers, in the run directory.
pub const SOCKET: &str = "log/write";
/// The folder, in the run directory, with a file named after each uid that may read every line.
pub const READERS_DIR: &str = "log/readers";
/// The variable that overrides the level given to [`init`].
pub const LEVEL_VARIABLE: &str = "AMSD_LOG";
/// The longest datagram. Longer messages are cut, as on Android.
pub const MAX_PACKET: usize = 4096;
const MAX_TAG: usize = 128;
/// Starts a [`Packet`]. No UTF-8 text does, so logd tells records from an app's standard output.
const MAGIC: u8 = 0xf8;
/// Starts a [`Packet`] for the crash buffer instead.
const CRASH_MAGIC: u8 = 0xf9;
/// Starts the datagram of [`reset_uid`].
const RESET_MAGIC: u8 = 0xfa;

/// Sends this process's records of `level` and above to the log. May be called again.
pub fn init(level: LevelFilter) {
    let chosen = std::env::var(LEVEL_VARIABLE).ok().and_then(|name| name.parse().ok());
    let level = chosen.unwrap_or(level);
    #[cfg(soong)]
    android_logger::init_once(android_logger::Config::default().with_max_level(level));
    // On Android a logger is in place by now, and this does nothing.
    let _ = log::set_logger(&LOGGER);
    log::set_max_level(level);
}

/// Closes the connection, which a forked child must not share. The next record makes a new one.
pub fn disconnect() {
    if let Ok(mut connection) = LOGGER.0.lock() {
        *connection = Connection::NONE;
    }
}

/// Logs an error to the crash buffer. logd takes that only from root.
pub fn crash(tag: &str, message: &str) {
    if cfg!(soong) {
        return log::error!(target: tag, "{message}");
    }
    let mut bytes = stamped(Level::Error, tag, message);
    bytes[0] = CRASH_MAGIC;
    if let Ok(mut connection) = LOGGER.0.lock() {
        connection.deliver(&bytes);
    }
}

/// Tells logd that `uid` has a new owner, who may not read the lines that it has logged so far.
/// logd takes that only from root.
pub fn reset_uid(uid: u32) -> io::Result<()> {
    // A new socket has room even when this process's lines are being dropped.
    let mut connection = Connection::NONE;
    connection.send(&[&[RESET_MAGIC][..], &uid.to_le_bytes()].concat())
}

/// The uid in a datagram of [`reset_uid`].
pub fn decode_reset(bytes: &[u8]) -> Option<u32> {
    Some(u32::from_le_bytes(bytes.strip_prefix(&[RESET_MAGIC])?.try_into().ok()?))
}

/// A datagram to logd. It does not say who sent it: the kernel does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Packet<'a> {
    /// How much it matters.
    pub level: Level,
    /// Whether it is for the crash buffer.
    pub is_crash: bool,
    /// The thread that logged it.
    pub tid: i32,
    /// When, by the wall clock.
    pub time: Duration,
    /// The record's target.
    pub tag: &'a [u8],
    /// The text, of any number of lines.
    pub message: &'a [u8],
}

impl<'a> Packet<'a> {
    /// A mark, level, tid, nanoseconds, tag length, tag and message; numbers are little-endian.
    pub fn encode(&self) -> Vec<u8> {
        let tag = &self.tag[..self.tag.len().min(MAX_TAG)];
        let mut bytes = Vec::with_capacity(256);
        bytes.extend([if self.is_crash { CRASH_MAGIC } else { MAGIC }, self.level as u8]);
        bytes.extend(self.tid.to_le_bytes());
        bytes.extend((self.time.as_nanos() as u64).to_le_bytes());
        bytes.push(tag.len() as u8);
        bytes.extend(tag);
        bytes.extend(&self.message[..self.message.len().min(MAX_PACKET - bytes.len())]);
        bytes
    }

    /// The reverse of [`encode`](Self::encode), for bytes from anyone.
    pub fn decode(bytes: &'a [u8]) -> Option<Self> {
        let [magic @ (MAGIC | CRASH_MAGIC), level, rest @ ..] = bytes else { return None };
        let (tid, rest) = rest.split_first_chunk()?;
        let (nanos, rest) = rest.split_first_chunk()?;
        let (tag_length, rest) = rest.split_first()?;
        let (tag, message) = rest.split_at_checked(usize::from(*tag_length))?;
        Some(Self {
            level: Level::iter().find(|known| *known as u8 == *level)?,
            is_crash: *magic == CRASH_MAGIC,
            tid: i32::from_le_bytes(*tid),
            time: Duration::from_nanos(u64::from_le_bytes(*nanos)),
            tag,
            message,
        })
    }
}

static LOGGER: Logger = Logger(Mutex::new(Connection::NONE));

struct Logger(Mutex<Connection>);

impl Log for Logger {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        // The Binder library logs its ordinary work, which would bury an app's own lines.
        metadata.level() <= Level::Warn
            || !metadata.target().starts_with("rsbinder")
            || log::max_level() == LevelFilter::Trace
    }

    fn log(&self, record: &Record<'_>) {
        if !self.enabled(record.metadata()) {
            return;
        }
        let mut bytes = stamped(record.level(), record.target(), "");
        let _ = bytes.write_fmt(*record.args());
        bytes.truncate(MAX_PACKET);
        if let Ok(mut connection) = self.0.lock() {
            connection.deliver(&bytes);
        }
    }

    fn flush(&self) {}
}

fn stamped(level: Level, tag: &str, message: &str) -> Vec<u8> {
    let (tid, time) = (nix::unistd::gettid().as_raw(), crate::clock::wall());
    Packet { level, is_crash: false, tid, time, tag: tag.as_bytes(), message: message.as_bytes() }
        .encode()
}

struct Connection {
    socket: Option<UnixDatagram>,
    dropped: u64,
}

impl Connection {
    const NONE: Self = Self { socket: None, dropped: 0 };

    fn deliver(&mut self, bytes: &[u8]) {
        if self.dropped > 0 {
            let notice = format!("{} lines of this process were dropped", self.dropped);
            if self.send(&stamped(Level::Warn, "logd", &notice)).is_ok() {
                self.dropped = 0;
            }
        }
        // On one CPU a burst fills the socket only because logd has not had its turn.
        let sent = self.send(bytes).or_else(|_| {
            std::thread::yield_now();
            self.send(bytes)
        });
        if sent.is_err() {
            self.dropped += 1;
        }
    }

    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        let socket = match self.socket.take() {
            Some(socket) => socket,
            None => {
                let socket = UnixDatagram::unbound()?;
                socket.set_nonblocking(true)?;
                socket.connect(crate::run_dir().join(SOCKET))?;
                socket
            }
        };
        let sent = socket.send(bytes).map(drop);
        // A socket that is only full is kept. After any other error, the next line reconnects.
        let is_broken = sent.as_ref().is_err_and(|error| error.kind() != io::ErrorKind::WouldBlock);
        if !is_broken {
            self.socket = Some(socket);
        }
        sent
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_packet_is_read_back_and_a_short_one_is_refused() {
        let time = Duration::new(1_700_000_000, 5);
        let packet =
            Packet { level: Level::Warn, is_crash: true, tid: 9, time, tag: b"Tag", message: b"" };
        let bytes = packet.encode();
        assert_eq!(Packet::decode(&bytes), Some(packet));
        assert!((0..bytes.len()).all(|end| Packet::decode(&bytes[..end]).is_none()));
        assert_eq!(Packet { message: &[b'x'; 9000], ..packet }.encode().len(), MAX_PACKET);
    }
}
