//! A connected logcat. One that stops reading costs only its position and one batch.

use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::net::UnixStream;

use amsd_model::Uid;
use nix::poll::PollFlags;

use super::buffer::Buffer;
use crate::entry::Frame;

/// About how much is encoded for one write.
const BATCH: usize = 32 * 1024;

pub(super) struct Reader {
    pub stream: UnixStream,
    pub uid: Uid,
    /// Whether it is root or the shell, which read and clear every line.
    pub is_privileged: bool,
    /// Whether its uid holds READ_LOGS.
    pub holds_read_logs: bool,
    /// The number of the next entry to send, once it has asked.
    cursor: Option<u64>,
    /// Where the log ended when it asked. Cleared once [`Frame::CaughtUp`] is queued.
    backlog_end: Option<u64>,
    unsent: Vec<u8>,
}

impl Reader {
    pub fn new(stream: UnixStream, uid: Uid, is_privileged: bool) -> Self {
        Self {
            stream,
            uid,
            is_privileged,
            holds_read_logs: false,
            cursor: None,
            backlog_end: None,
            unsent: Vec::new(),
        }
    }

    /// What to wait for.
    pub fn interest(&self) -> PollFlags {
        if self.unsent.is_empty() {
            PollFlags::POLLIN
        } else {
            PollFlags::POLLIN | PollFlags::POLLOUT
        }
    }

    /// Its request, if that has just come. Fails when it has hung up, or says more.
    pub fn request(&mut self) -> io::Result<Option<u8>> {
        let mut byte = [0];
        match self.stream.read(&mut byte) {
            Ok(1) if self.cursor.is_none() => Ok(Some(byte[0])),
            Err(error) if error.kind() == ErrorKind::WouldBlock => Ok(None),
            _ => Err(ErrorKind::ConnectionAborted.into()),
        }
    }

    pub fn begin(&mut self, buffer: &Buffer) {
        self.cursor = Some(0);
        self.backlog_end = Some(buffer.end());
    }

    /// Sends as much as the socket takes.
    pub fn send(&mut self, buffer: &Buffer) -> io::Result<()> {
        loop {
            self.encode(buffer);
            if self.unsent.is_empty() {
                return Ok(());
            }
            match self.stream.write(&self.unsent) {
                Ok(count) => {
                    self.unsent.drain(..count);
                }
                Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(()),
                Err(error) => return Err(error),
            }
        }
    }

    fn encode(&mut self, buffer: &Buffer) {
        let only = if self.is_privileged || self.holds_read_logs { None } else { Some(self.uid) };
        let Some(cursor) = &mut self.cursor else { return };
        while self.unsent.len() < BATCH {
            let next = buffer.first_from(*cursor, only);
            if self.backlog_end.is_some_and(|end| next.is_none_or(|(number, _)| number >= end)) {
                self.backlog_end = None;
                Frame::CaughtUp.append_to(&mut self.unsent);
            }
            let Some((number, entry)) = next else { return };
            if let Some(notice) = buffer.dropped_notice(number, entry) {
                Frame::Entry(&notice).append_to(&mut self.unsent);
            }
            Frame::Entry(entry).append_to(&mut self.unsent);
            *cursor = number + 1;
        }
    }
}
