//! A snapshot of the state and every call since, in a file in memory.
//!
//! The file is a series of records, each a length and bincode: a [`Header`], the snapshot, and then
//! each [`Input`] with its time.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fs, io};

use amsd_core::Core;
use amsd_model::ProcessId;
use amsd_sys::{AtPath, SharedMap};
use anyhow::{ensure, Context, Result};
use serde::{Deserialize, Serialize};

use super::input::Input;
use super::recovered::Recovered;
use crate::parts::delivery::Outbox;
use crate::parts::log_tags::TAG;

const FORMAT: u32 = 3;

/// Calls are journalled up to this size, or half the snapshot's if that is more. So a call pays a
/// constant share of the next snapshot, and a takeover is not much slower than reading one.
const MIN_JOURNAL_BYTES: usize = 32 * 1024;
/// Replaying a byte costs far more than reading it from a snapshot. So once this share of the journal
/// is used, a snapshot is taken as soon as there has been no call for [`QUIET`].
const QUIET_SHARE: usize = 32;
const QUIET: Duration = Duration::from_secs(1);
/// A call that fills the journal blocks while a snapshot is written. To avoid that, once it is three
/// quarters full a snapshot is taken after this long without a call.
const GAP: Duration = Duration::from_millis(5);

/// The snapshot mirrors the program's own types, so only the same program can read it.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Header {
    format: u32,
    /// The start of the ELF build id, padded with zeros.
    build_id: [u8; 24],
}

impl Header {
    fn own() -> io::Result<Self> {
        let Some(id) = amsd_sys::own_build_id() else {
            return Err(io::Error::other("amsd was linked without a build id"));
        };
        let build_id = std::array::from_fn(|index| id.get(index).copied().unwrap_or(0));
        Ok(Self { format: FORMAT, build_id })
    }
}

pub(crate) struct Journal {
    path: PathBuf,
    /// None while there is no room for the file.
    map: Option<SharedMap>,
    record: Vec<u8>,
    /// How much may be journalled between two snapshots, and how much has been.
    capacity: usize,
    used: usize,
    last_call: Duration,
}

impl Journal {
    /// A journal that begins with the first [`restart`](Self::restart).
    pub fn new(path: &Path) -> Self {
        let (path, last_call) = (path.to_owned(), Duration::ZERO);
        Self { path, map: None, record: Vec::new(), capacity: 0, used: 0, last_call }
    }

    /// Rebuilds the state in the file, and goes on writing after it.
    pub fn open(path: &Path) -> Result<(Self, Recovered)> {
        let map = SharedMap::open(path, 0)?;
        let bytes = map.read(0, map.committed()).context("it is cut short")?;
        let mut rest = &bytes[..];
        let header: Header = bincode::deserialize(next_record(&mut rest)?)?;
        ensure!(header == Header::own()?, "another build of amsd wrote it");
        let snapshot = next_record(&mut rest)?;
        let (core, ready, outboxes) =
            bincode::deserialize(snapshot).context("its snapshot is damaged")?;
        let (capacity, used) = (capacity_after(snapshot.len()), rest.len());
        let mut recovered = Recovered { ready, outboxes, ..Core::into(core) };
        while !rest.is_empty() {
            let (now, input) =
                bincode::deserialize(next_record(&mut rest)?).context("its journal is damaged")?;
            recovered.replay(now, input);
        }
        Ok((Self { map: Some(map), capacity, used, ..Self::new(path) }, recovered))
    }

    /// Encodes an input, before the core consumes it. It is not in the file until `commit`.
    pub(super) fn prepare(&mut self, now: Duration, input: &Input) {
        self.last_call = now;
        self.record.clear();
        if let Err(error) = add_record(&mut self.record, &(now, input)) {
            self.give_up(&error);
        }
    }

    pub(super) fn commit(&mut self) {
        self.used += self.record.len();
        if let Some(map) = &mut self.map {
            if let Err(error) = map.append(&self.record) {
                self.give_up(&error);
            }
        }
        self.record.shrink_to(4096);
    }

    pub fn wants_snapshot(&self) -> bool {
        self.used >= self.capacity
    }

    /// When a snapshot is worth taking, unless a call comes first.
    pub fn snapshot_due(&self) -> Option<Duration> {
        if self.used <= self.capacity / QUIET_SHARE {
            return None;
        }
        let pause = if self.used > self.capacity / 4 * 3 { GAP } else { QUIET };
        Some(self.last_call + pause)
    }

    /// Replaces the file with one that holds only this state.
    pub(super) fn restart(
        &mut self,
        core: &Core,
        ready: bool,
        outboxes: &BTreeMap<ProcessId, Outbox>,
    ) {
        let mut bytes = Vec::new();
        let written = Header::own()
            .and_then(|header| add_record(&mut bytes, &header))
            .and_then(|()| add_record(&mut bytes, &(core, ready, outboxes)))
            .and_then(|()| self.replace(&bytes));
        (self.capacity, self.used) = (capacity_after(bytes.len()), 0);
        if let Err(error) = written {
            self.give_up(&error);
        }
    }

    fn replace(&mut self, bytes: &[u8]) -> io::Result<()> {
        let new = self.path.with_extension("new");
        let mut map = SharedMap::open(&new, bytes.len() + capacity_after(bytes.len()) + 4096)?;
        map.commit(0);
        map.append(bytes)?;
        fs::rename(&new, &self.path).at(&new)?;
        self.map = Some(map);
        Ok(())
    }

    /// A journal with a hole would bring back a state that never was, so none is better.
    fn give_up(&mut self, error: &io::Error) {
        log::error!(target: TAG, "Until the next snapshot, a crash of the server ends all apps: {error}");
        self.map = None;
        let _ = fs::remove_file(&self.path);
    }
}

fn capacity_after(snapshot_bytes: usize) -> usize {
    MIN_JOURNAL_BYTES.max(snapshot_bytes / 2)
}

fn add_record(bytes: &mut Vec<u8>, value: &impl Serialize) -> io::Result<()> {
    let start = bytes.len();
    bytes.extend([0; 4]);
    bincode::serialize_into(&mut *bytes, value).map_err(io::Error::other)?;
    let length = u32::try_from(bytes.len() - start - 4).map_err(io::Error::other)?;
    bytes[start..start + 4].copy_from_slice(&length.to_le_bytes());
    Ok(())
}

fn next_record<'a>(bytes: &mut &'a [u8]) -> Result<&'a [u8]> {
    let (length, rest) = bytes.split_first_chunk().context("it is cut short")?;
    let record;
    (record, *bytes) =
        rest.split_at_checked(u32::from_le_bytes(*length) as usize).context("it is cut short")?;
    Ok(record)
}

#[cfg(test)]
mod tests {
    use amsd_model::config::Config;
    use amsd_model::protocol::Caller;

    use super::*;

    fn started(path: &Path) -> Journal {
        let mut journal = Journal::new(path);
        journal.restart(&Core::new(Config::default(), Duration::ZERO), false, &BTreeMap::new());
        journal
    }

    fn prepare_tune(journal: &mut Journal, value: &str) {
        journal.prepare(
            Duration::ZERO,
            &Input::tune(Caller::SYSTEM, "timeout.pause".into(), value.into()),
        );
    }

    #[test]
    fn committed_calls_are_replayed_and_one_that_never_returned_is_not() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("state");
        let mut journal = started(&path);
        prepare_tune(&mut journal, "7s");
        journal.commit();
        prepare_tune(&mut journal, "8s");
        let (mut journal, recovered) = Journal::open(&path).unwrap();
        assert_eq!(recovered.core.config().timeout_pause, Duration::from_secs(7));

        prepare_tune(&mut journal, "9s");
        journal.commit();
        assert_eq!(
            Journal::open(&path).unwrap().1.core.config().timeout_pause,
            Duration::from_secs(9)
        );
    }

    #[test]
    fn a_long_journal_asks_for_a_snapshot() {
        let dir = tempfile::tempdir().unwrap();
        let mut journal = started(&dir.path().join("state"));
        assert!(!journal.wants_snapshot());
        prepare_tune(&mut journal, &"1".repeat(MIN_JOURNAL_BYTES));
        journal.commit();
        assert!(journal.wants_snapshot());
    }

    #[test]
    fn a_short_journal_asks_for_one_when_calls_have_stopped() {
        let dir = tempfile::tempdir().unwrap();
        let mut journal = started(&dir.path().join("state"));
        prepare_tune(&mut journal, "1s");
        journal.commit();
        assert_eq!(journal.snapshot_due(), None);
        prepare_tune(&mut journal, &"1".repeat(MIN_JOURNAL_BYTES / QUIET_SHARE));
        journal.commit();
        assert_eq!((journal.wants_snapshot(), journal.snapshot_due()), (false, Some(QUIET)));
        prepare_tune(&mut journal, &"1".repeat(MIN_JOURNAL_BYTES / 4 * 3));
        journal.commit();
        assert_eq!((journal.wants_snapshot(), journal.snapshot_due()), (false, Some(GAP)));
        journal.restart(&Core::default(), false, &BTreeMap::new());
        assert_eq!(journal.snapshot_due(), None);
    }

    #[test]
    fn a_file_of_another_format_or_build_or_cut_short_is_refused() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("state");
        let cause = || Journal::open(&path).err().unwrap().to_string();
        let mut map = started(&path).map.unwrap();
        map.commit(map.committed() - 1);
        assert_eq!(cause(), "it is cut short");
        // The format is at offset 4, and the build id at 8.
        for offset in [4, 8] {
            let mut map = started(&path).map.unwrap();
            map.write_at(offset, &[!map.read(offset, 1).unwrap()[0]]).unwrap();
            assert_eq!(cause(), "another build of amsd wrote it");
        }
    }
}
