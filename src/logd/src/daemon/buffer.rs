//! The log's memory. Each uid has a share, so a flood pushes out only its own lines.

use std::collections::{BTreeMap, VecDeque};

use amsd_model::{Uid, SYSTEM_UID};

use crate::entry::{Entry, Priority};

/// The system logs for every app, and so gets this many shares.
const SYSTEM_SHARES: usize = 4;
/// The whole log is this many shares. Beyond that the oldest lines go, whoever wrote them.
const TOTAL_SHARES: usize = 32;
/// What an entry takes beside its text.
const OVERHEAD: usize = 160;

/// Entries by their number, which counts up from 0.
pub(super) struct Buffer {
    share: usize,
    entries: BTreeMap<u64, Entry>,
    writers: BTreeMap<Uid, Writer>,
    bytes: usize,
    next: u64,
}

#[derive(Default)]
struct Writer {
    numbers: VecDeque<u64>,
    bytes: usize,
    dropped: u64,
}

fn size(entry: &Entry) -> usize {
    OVERHEAD + entry.tag.len() + entry.message.len()
}

impl Buffer {
    pub fn new(share: usize) -> Self {
        Self { share, entries: BTreeMap::new(), writers: BTreeMap::new(), bytes: 0, next: 0 }
    }

    /// The number that the next entry will get.
    pub fn end(&self) -> u64 {
        self.next
    }

    pub fn push(&mut self, entry: Entry) {
        let uid = entry.uid;
        let writer = self.writers.entry(uid).or_default();
        writer.numbers.push_back(self.next);
        writer.bytes += size(&entry);
        self.bytes += size(&entry);
        self.entries.insert(self.next, entry);
        self.next += 1;

        let share = self.share.saturating_mul(if uid == SYSTEM_UID { SYSTEM_SHARES } else { 1 });
        while let Some(writer) = self.writers.get_mut(&uid).filter(|writer| writer.bytes > share) {
            writer.dropped += 1;
            self.drop_oldest_of(uid);
        }
        while self.bytes > self.share.saturating_mul(TOTAL_SHARES) {
            let Some((_, oldest)) = self.entries.first_key_value() else { break };
            self.drop_oldest_of(oldest.uid);
        }
    }

    fn drop_oldest_of(&mut self, uid: Uid) {
        let Some(writer) = self.writers.get_mut(&uid) else { return };
        let oldest = writer.numbers.pop_front().and_then(|number| self.entries.remove(&number));
        let freed = oldest.as_ref().map_or(0, size);
        writer.bytes -= freed;
        self.bytes -= freed;
        if writer.numbers.is_empty() {
            self.writers.remove(&uid);
        }
    }

    /// Forgets the lines of one uid, or of all.
    pub fn clear(&mut self, only: Option<Uid>) {
        let cleared = self.writers.extract_if(.., |uid, _| only.is_none_or(|only| only == *uid));
        for (_, writer) in cleared {
            self.bytes -= writer.bytes;
            for number in &writer.numbers {
                self.entries.remove(number);
            }
        }
    }

    /// The first entry from `number` on, of one uid or of any.
    pub fn first_from(&self, number: u64, only: Option<Uid>) -> Option<(u64, &Entry)> {
        let from = match only {
            None => number,
            Some(uid) => {
                let numbers = &self.writers.get(&uid)?.numbers;
                *numbers.get(numbers.partition_point(|earlier| *earlier < number))?
            }
        };
        self.entries.range(from..).next().map(|(number, entry)| (*number, entry))
    }

    /// A warning to show before `entry`, if older lines of its uid were dropped and it is the first left.
    pub fn dropped_notice(&self, number: u64, entry: &Entry) -> Option<Entry> {
        let writer = self.writers.get(&entry.uid)?;
        if writer.dropped == 0 || writer.numbers.front() != Some(&number) {
            return None;
        }
        Some(Entry {
            priority: Priority::Warn,
            tag: "logd".into(),
            message: format!(
                "{} older lines of uid {} were dropped: limit.log_bytes is {}",
                writer.dropped, entry.uid, self.share
            ),
            ..*entry
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LINE: usize = OVERHEAD + 1;

    fn line(uid: Uid) -> Entry {
        let (priority, time) = (Priority::Info, Default::default());
        Entry { uid, pid: 1, tid: 1, time, priority, tag: String::new(), message: "x".into() }
    }

    fn numbers(buffer: &Buffer, only: Option<Uid>) -> Vec<u64> {
        let next = |from| buffer.first_from(from, only).map(|(number, _)| number);
        std::iter::successors(next(0), |number| next(number + 1)).collect()
    }

    #[test]
    fn a_flood_pushes_out_only_its_own_lines_and_is_named() {
        let mut buffer = Buffer::new(3 * LINE);
        for uid in [1, 2, 2, 2] {
            buffer.push(line(uid));
        }
        assert_eq!(numbers(&buffer, None), [0, 1, 2, 3]);
        assert_eq!(buffer.dropped_notice(1, &line(2)), None);
        buffer.push(line(2));
        assert_eq!(numbers(&buffer, None), [0, 2, 3, 4]);
        assert!(buffer.dropped_notice(2, &line(2)).unwrap().message.contains("limit.log_bytes"));
        assert_eq!(buffer.dropped_notice(3, &line(2)), None);
    }

    #[test]
    fn many_uids_together_are_bounded_too() {
        let mut buffer = Buffer::new(LINE);
        for uid in 1..=100 {
            buffer.push(line(uid));
        }
        assert_eq!(numbers(&buffer, None), (68..100).collect::<Vec<_>>());
        assert_eq!(buffer.writers.len(), TOTAL_SHARES);
    }

    #[test]
    fn an_app_reads_and_clears_only_its_own_lines() {
        let mut buffer = Buffer::new(1 << 20);
        for uid in [1, 2, 1, 2] {
            buffer.push(line(uid));
        }
        assert_eq!(numbers(&buffer, Some(2)), [1, 3]);
        buffer.clear(Some(2));
        assert_eq!(numbers(&buffer, None), [0, 2]);
        buffer.clear(None);
        assert_eq!((numbers(&buffer, None), buffer.bytes), (vec![], 0));
    }
}
