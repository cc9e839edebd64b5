//! A line of the log, and how logd and logcat talk.

use std::io::{self, Read};
use std::time::Duration;

use amsd_model::{Pid, Uid};
use serde::{Deserialize, Serialize};

/// logd's socket for readers, in the run directory.
pub(crate) const SOCKET: &str = "log/read";

/// A reader's request, which is one byte. logd sends the log, then [`Frame::CaughtUp`], then whatever comes.
pub(crate) const READ: u8 = b'r';
/// Has logd forget the lines that the reader may clear, and is then treated as [`READ`].
pub(crate) const CLEAR: u8 = b'c';
/// As [`CLEAR`], for the crash buffer alone.
pub(crate) const CLEAR_CRASH: u8 = b'x';
/// As [`CLEAR`], for the main buffer alone.
pub(crate) const CLEAR_MAIN: u8 = b'm';

/// Android's priorities, lowest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Priority {
    Verbose,
    Debug,
    Info,
    Warn,
    Error,
    Fatal,
    Silent,
}

impl Priority {
    const ALL: [Self; 7] = [
        Self::Verbose,
        Self::Debug,
        Self::Info,
        Self::Warn,
        Self::Error,
        Self::Fatal,
        Self::Silent,
    ];

    pub fn letter(self) -> char {
        b"VDIWEFS"[self as usize].into()
    }

    pub fn from_letter(letter: char) -> Option<Self> {
        Self::ALL.into_iter().find(|priority| priority.letter() == letter.to_ascii_uppercase())
    }
}

impl From<log::Level> for Priority {
    fn from(level: log::Level) -> Self {
        match level {
            log::Level::Trace => Self::Verbose,
            log::Level::Debug => Self::Debug,
            log::Level::Info => Self::Info,
            log::Level::Warn => Self::Warn,
            log::Level::Error => Self::Error,
        }
    }
}

/// One record. The uid and pid come from the kernel. The writer chooses the rest.
///
/// This is also a line of the stored log, so a change here needs a new format there.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Entry {
    pub uid: Uid,
    pub pid: Pid,
    pub tid: Pid,
    pub time: Duration,
    pub priority: Priority,
    /// Whether it is in the crash buffer.
    pub is_crash: bool,
    pub tag: String,
    pub message: String,
}

/// What logd sends to a reader.
#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Frame<E = Entry> {
    Entry(E),
    /// Everything that was logged before the request has been sent.
    CaughtUp,
    Refused(String),
}

impl Frame<&Entry> {
    pub fn append_to(&self, out: &mut Vec<u8>) {
        bincode::serialize_into(out, self).expect("a frame is plain data");
    }
}

impl Frame {
    pub fn read(from: impl Read) -> io::Result<Self> {
        bincode::deserialize_from(from).map_err(|_| io::Error::other("the log has closed"))
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    pub fn entry(tag: &str, message: &str) -> Entry {
        let (time, priority) = (Duration::from_micros(1_700_000_000_123_456), Priority::Info);
        Entry {
            uid: 10_001,
            pid: 42,
            tid: 43,
            time,
            priority,
            is_crash: false,
            tag: tag.into(),
            message: message.into(),
        }
    }
}
