//! Turns datagrams into entries: records of the `log` backend, and apps' standard output.

use std::collections::BTreeMap;
use std::io::{BufRead, Read};
use std::time::Duration;

use amsd_model::{Pid, Uid, SYSTEM_UID};
use amsd_sys::log::{Packet, MAX_PACKET};

use crate::entry::{Entry, Priority};

/// The tag of what an app writes to its standard output and error.
const STDIO_TAG: &str = "stdio";
/// The tag under which the SDK logs a panic that it could not report to the server.
const PANIC_TAG: &[u8] = b"AndroidRuntime";
/// How many processes may have an unfinished line. Beyond that, one such line is logged as it is.
const MAX_UNFINISHED: usize = 64;

#[derive(Default)]
pub(super) struct DatagramParser {
    /// The start of a line of standard output, for each process that has not ended its line yet.
    unfinished: BTreeMap<(Uid, Pid), Vec<u8>>,
}

impl DatagramParser {
    pub fn accept(
        &mut self,
        uid: Uid,
        pid: Pid,
        now: Duration,
        bytes: &[u8],
        out: &mut Vec<Entry>,
    ) {
        if let Some(packet) = Packet::decode(&bytes[..bytes.len().min(MAX_PACKET)]) {
            let is_panic = packet.tag == PANIC_TAG && packet.level == log::Level::Error;
            return out.push(Entry {
                uid,
                pid,
                tid: packet.tid,
                time: packet.time.min(now),
                priority: packet.level.into(),
                is_crash: is_panic || (packet.is_crash && uid == SYSTEM_UID),
                tag: String::from_utf8_lossy(packet.tag).into_owned(),
                message: String::from_utf8_lossy(packet.message).into_owned(),
            });
        }
        let mut line = self.unfinished.remove(&(uid, pid)).unwrap_or_default();
        let mut rest = bytes;
        while !rest.is_empty() {
            let room = (MAX_PACKET - line.len()) as u64;
            // Reading from a slice cannot fail.
            let _ = (&mut rest).take(room).read_until(b'\n', &mut line);
            if line.pop_if(|byte| *byte == b'\n').is_some() || line.len() == MAX_PACKET {
                out.push(stdio((uid, pid), now, &std::mem::take(&mut line)));
            }
        }
        if !line.is_empty() {
            if self.unfinished.len() == MAX_UNFINISHED {
                if let Some((writer, line)) = self.unfinished.pop_first() {
                    out.push(stdio(writer, now, &line));
                }
            }
            self.unfinished.insert((uid, pid), line);
        }
    }

    /// Ends every line that has been begun.
    pub fn flush(&mut self, now: Duration, out: &mut Vec<Entry>) {
        let lines = std::mem::take(&mut self.unfinished);
        out.extend(lines.into_iter().map(|(writer, line)| stdio(writer, now, &line)));
    }
}

fn stdio((uid, pid): (Uid, Pid), time: Duration, line: &[u8]) -> Entry {
    let (tag, message) = (STDIO_TAG.into(), String::from_utf8_lossy(line).into_owned());
    Entry { uid, pid, tid: pid, time, priority: Priority::Info, is_crash: false, tag, message }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pieces_of_standard_output_are_joined_for_each_process() {
        let (mut parser, mut out) = (DatagramParser::default(), Vec::new());
        for (pid, piece) in [(1, "a"), (2, "x"), (1, "b\nc\n"), (2, "y")] {
            parser.accept(5, pid, Duration::ZERO, piece.as_bytes(), &mut out);
        }
        parser.flush(Duration::ZERO, &mut out);
        let lines: Vec<_> = out.iter().map(|entry| (entry.pid, entry.message.as_str())).collect();
        assert_eq!(lines, [(1, "ab"), (1, "c"), (2, "xy")]);
    }

    #[test]
    fn what_is_held_back_is_bounded() {
        let (mut parser, mut out) = (DatagramParser::default(), Vec::new());
        for pid in 0..100 {
            parser.accept(5, pid, Duration::ZERO, &[b'x'; 5000], &mut out);
        }
        assert_eq!(parser.unfinished.len(), MAX_UNFINISHED);
        assert!(out.iter().all(|entry| entry.message.len() <= MAX_PACKET));
        parser.flush(Duration::ZERO, &mut out);
        assert_eq!(out.iter().map(|entry| entry.message.len()).sum::<usize>(), 500_000);
    }
}
