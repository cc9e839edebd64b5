//! The latest things that happened, for `am trace` and `am monitor`.
//!
//! Recording formats nothing and allocates nothing, so it is always on. It is not saved: after a
//! takeover the history starts at the last snapshot.

use std::collections::VecDeque;
use std::time::Duration;

pub(crate) use amsd_dump::activity::Subject;
use amsd_dump::activity::{HistoryDump, HistoryEvent};
use amsd_dump::DumpOptions;
use amsd_model::{Error, ProcessId, Result};

const CAPACITY: usize = 4096;

#[derive(Clone)]
pub(super) struct Entry {
    pub time: Duration,
    pub process: Option<ProcessId>,
    pub subject: Subject,
    pub id: u64,
    pub what: &'static str,
    pub value: i64,
}

#[derive(Clone, Default)]
pub(crate) struct History {
    entries: VecDeque<Entry>,
    dropped: u64,
}

impl History {
    pub(super) fn push(&mut self, entry: Entry) {
        if self.entries.len() == CAPACITY {
            self.entries.pop_front();
            self.dropped += 1;
        }
        self.entries.push_back(entry);
    }

    /// The entries from the serial number given as an argument on, or all.
    pub fn dump(&self, options: &DumpOptions) -> Result<HistoryDump> {
        let from: u64 = match options.args.first() {
            Some(word) => word
                .parse()
                .map_err(|_| Error::illegal_argument(format!("Bad serial number: {word:?}")))?,
            None => 0,
        };
        let Self { entries, dropped } = self;
        let next = dropped + entries.len() as u64;
        let from = from.clamp(*dropped, next);
        let mut history = Vec::with_capacity((next - from) as usize);
        for serial in from..next {
            let entry = &entries[(serial - dropped) as usize];
            history.push(HistoryEvent {
                serial,
                time_us: entry.time.as_micros() as u64,
                process: entry.process,
                subject: entry.subject.clone(),
                id: entry.id,
                what: entry.what.into(),
                value: entry.value,
            });
        }
        Ok(HistoryDump { history, next })
    }
}
