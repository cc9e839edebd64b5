//! The log's memory. Each uid has a share, so a flood pushes out only its own lines.
//! Its crashes have a share of their own.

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
    writers: BTreeMap<WriterId, Writer>,
    bytes: usize,
    next: u64,
}

/// A uid, and whether these are its lines in the crash buffer.
type WriterId = (Uid, bool);

fn writer_of(entry: &Entry) -> WriterId {
    (entry.uid, entry.is_crash)
}

#[derive(Default)]
struct Writer {
    numbers: VecDeque<u64>,
    bytes: usize,
    dropped: u64,
    /// Lines before this number are of an earlier owner of the uid.
    owned_from: u64,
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
        let (uid, id) = (entry.uid, writer_of(&entry));
        let writer = self.writers.entry(id).or_default();
        writer.numbers.push_back(self.next);
        writer.bytes += size(&entry);
        self.bytes += size(&entry);
        self.entries.insert(self.next, entry);
        self.next += 1;

        let share = self.share.saturating_mul(if uid == SYSTEM_UID { SYSTEM_SHARES } else { 1 });
        while let Some(writer) = self.writers.get_mut(&id).filter(|writer| writer.bytes > share) {
            if writer.numbers.front() >= Some(&writer.owned_from) {
                writer.dropped += 1;
            }
            self.drop_oldest_of(id);
        }
        while self.bytes > self.share.saturating_mul(TOTAL_SHARES) {
            let Some((_, oldest)) = self.entries.first_key_value() else { break };
            self.drop_oldest_of(writer_of(oldest));
        }
    }

    fn drop_oldest_of(&mut self, id: WriterId) {
        let Some(writer) = self.writers.get_mut(&id) else { return };
        let oldest = writer.numbers.pop_front().and_then(|number| self.entries.remove(&number));
        let freed = oldest.as_ref().map_or(0, size);
        writer.bytes -= freed;
        self.bytes -= freed;
        if writer.numbers.is_empty() {
            self.writers.remove(&id);
        }
    }

    /// Hides from `uid` what it has logged so far. Those who read every line still see it.
    pub fn reset_uid(&mut self, uid: Uid) {
        for (_, writer) in self.writers.range_mut((uid, false)..=(uid, true)) {
            (writer.owned_from, writer.dropped) = (self.next, 0);
        }
    }

    /// Forgets the lines that `chosen` picks, by their uid and by whether they are crashes.
    pub fn clear(&mut self, chosen: impl Fn(Uid, bool) -> bool) {
        let cleared = self.writers.extract_if(.., |(uid, is_crash), _| chosen(*uid, *is_crash));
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
                let first_of = |Writer { numbers, owned_from, .. }: &Writer| {
                    let from = number.max(*owned_from);
                    numbers.get(numbers.partition_point(|earlier| *earlier < from)).copied()
                };
                let writers = self.writers.range((uid, false)..=(uid, true));
                writers.filter_map(|(_, writer)| first_of(writer)).min()?
            }
        };
        self.entries.range(from..).next().map(|(number, entry)| (*number, entry))
    }

    /// A warning to show before `entry`, if older lines of its uid were dropped and it is the first left.
    pub fn dropped_notice(&self, number: u64, entry: &Entry) -> Option<Entry> {
        let writer = self.writers.get(&writer_of(entry))?;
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
        Entry {
            uid,
            pid: 1,
            tid: 1,
            time,
            priority,
            is_crash: false,
            tag: String::new(),
            message: "x".into(),
        }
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
    fn a_flood_pushes_out_no_crash() {
        let mut buffer = Buffer::new(LINE);
        buffer.push(Entry { is_crash: true, ..line(1) });
        for _ in 0..3 {
            buffer.push(line(1));
        }
        assert_eq!(numbers(&buffer, Some(1)), [0, 3]);
    }

    #[test]
    fn the_next_owner_of_a_uid_sees_none_of_the_old_lines_but_root_does() {
        let mut buffer = Buffer::new(1 << 20);
        buffer.push(line(1));
        buffer.push(Entry { is_crash: true, ..line(1) });
        buffer.reset_uid(1);
        buffer.push(line(1));
        assert_eq!(numbers(&buffer, Some(1)), [2]);
        assert_eq!(numbers(&buffer, None), [0, 1, 2]);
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
        buffer.clear(|uid, _| uid == 2);
        assert_eq!(numbers(&buffer, None), [0, 2]);
        buffer.clear(|_, _| true);
        assert_eq!((numbers(&buffer, None), buffer.bytes), (vec![], 0));
    }
}
