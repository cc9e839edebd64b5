//! The latest things that happened, for `am trace` and `am monitor`.
//!
//! Recording formats nothing and allocates nothing, so it is always on. It is not saved: after a
//! takeover the history starts at the last snapshot.

use std::collections::VecDeque;
use std::time::Duration;

pub(crate) use amsd_dump::activity::Subject;
use amsd_dump::activity::{HistoryDump, HistoryEvent};
use amsd_model::{Error, ProcessId, Result};

use crate::{Core, DumpOptions};

const CAPACITY: usize = 4096;

#[derive(Clone)]
struct Entry {
    time: Duration,
    process: Option<ProcessId>,
    subject: Subject,
    id: u64,
    what: &'static str,
    value: i64,
}

#[derive(Clone, Default)]
pub(crate) struct History {
    entries: VecDeque<Entry>,
    dropped: u64,
}

impl Core {
    /// Notes that `what` happened to the record `id`, with a number such as a rank or a pid.
    pub(crate) fn record(
        &mut self,
        process: Option<ProcessId>,
        subject: Subject,
        id: impl Into<u64>,
        what: &'static str,
        value: i64,
    ) {
        let History { entries, dropped } = &mut self.history;
        if entries.len() == CAPACITY {
            entries.pop_front();
            *dropped += 1;
        }
        entries.push_back(Entry { time: self.now, process, subject, id: id.into(), what, value });
    }

    /// The entries from the serial number given as an argument on, or all.
    pub(crate) fn dump_history(&self, options: &DumpOptions) -> Result<HistoryDump> {
        let from: u64 = match options.args.first() {
            Some(word) => word
                .parse()
                .map_err(|_| Error::illegal_argument(format!("Bad serial number: {word:?}")))?,
            None => 0,
        };
        let History { entries, dropped } = &self.history;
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
