//! Copies the log to the disk and to journald, from threads of their own, because either may stall.

use std::io;
use std::os::unix::net::UnixDatagram;
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread;

use amsd_model::config::Config;
use amsd_model::SYSTEM_UID;

use super::journald;
use crate::entry::{Entry, Priority};
use crate::store::Store;

/// How many entries may wait for one destination.
const QUEUE_LENGTH: usize = 1024;

/// The queue to one destination.
pub(super) struct Forwarder {
    queue: SyncSender<Entry>,
    dropped: u64,
}

impl Forwarder {
    /// One for each destination that is turned on.
    pub fn start_all(config: &Config) -> io::Result<Vec<Self>> {
        let mut all = Vec::new();
        if config.log_persist_bytes > 0 {
            let mut store = Store::new(config);
            all.push(Self::start("disk", move |entry, is_last| store.append(entry, is_last))?);
        }
        if config.log_journald {
            let (socket, path) =
                (UnixDatagram::unbound()?, PathBuf::from(&config.log_journald_socket));
            all.push(Self::start("journal", move |entry, _| {
                journald::send(&socket, &path, entry)
            })?);
        }
        Ok(all)
    }

    /// `write` gets each entry, and whether it is the last that is waiting.
    fn start(
        name: &'static str,
        write: impl FnMut(&Entry, bool) -> io::Result<()> + Send + 'static,
    ) -> io::Result<Self> {
        let (queue, entries) = mpsc::sync_channel(QUEUE_LENGTH);
        thread::Builder::new().name(name.into()).spawn(move || drain(name, &entries, write))?;
        Ok(Self { queue, dropped: 0 })
    }

    /// Never waits. What does not fit is dropped, and counted in a later line.
    pub fn send(&mut self, entry: &Entry) {
        if self.dropped > 0 {
            let notice = Entry {
                uid: SYSTEM_UID,
                pid: 0,
                tid: 0,
                time: entry.time,
                priority: Priority::Warn,
                is_crash: false,
                tag: "logd".into(),
                message: format!("{} lines came too fast, and are missing here", self.dropped),
            };
            if self.queue.try_send(notice).is_ok() {
                self.dropped = 0;
            }
        }
        if self.queue.try_send(entry.clone()).is_err() {
            self.dropped += 1;
        }
    }
}

fn drain(
    name: &str,
    entries: &Receiver<Entry>,
    mut write: impl FnMut(&Entry, bool) -> io::Result<()>,
) {
    let (mut next, mut is_failing) = (None, false);
    while let Some(entry) = next.take().or_else(|| entries.recv().ok()) {
        next = entries.try_recv().ok();
        // A crash ends a burst too, if other lines follow it.
        let is_last = next.as_ref().is_none_or(|next: &Entry| entry.is_crash && !next.is_crash);
        let written = write(&entry, is_last);
        if let (Err(error), false) = (&written, is_failing) {
            let text = format!("amsd logd: the log does not reach the {name}: {error}\n");
            let _ = io::Write::write_all(&mut io::stderr(), text.as_bytes());
        }
        is_failing = written.is_err();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::entry::tests::entry;

    #[test]
    fn journald_gets_the_fields_and_a_message_cannot_add_one() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("socket");
        let journald = UnixDatagram::bind(&path).unwrap();
        let log_journald_socket = path.to_str().unwrap().into();
        let config = Config { log_journald: true, log_journald_socket, ..Config::default() };
        Forwarder::start_all(&config).unwrap()[0].send(&entry("Tag", "a\nTID=1"));
        let mut bytes = [0; 200];
        let length = journald.recv(&mut bytes).unwrap();
        assert_eq!(
            String::from_utf8_lossy(&bytes[..length]),
            "MESSAGE\n\x07\0\0\0\0\0\0\0a\nTID=1\nPRIORITY=6\nSYSLOG_IDENTIFIER=amsd/Tag\n\
             SYSLOG_PID=42\nTID=43\nAMSD_UID=10001\nAMSD_BUFFER=main\n"
        );
    }

    #[test]
    fn a_stalled_destination_blocks_nothing_and_learns_what_it_missed() {
        let (queue, entries) = mpsc::sync_channel(2);
        let mut forwarder = Forwarder { queue, dropped: 0 };
        let waiting = || entries.try_iter().map(|entry| entry.message).collect::<Vec<_>>();
        for message in ["a", "b", "c", "d"] {
            forwarder.send(&entry("Tag", message));
        }
        assert_eq!(waiting(), ["a", "b"]);
        forwarder.send(&entry("Tag", "e"));
        assert_eq!(waiting(), ["2 lines came too fast, and are missing here", "e"]);
    }
}
