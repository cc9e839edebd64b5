//! The latest things that happened, for `am trace` and `am monitor`.
//!
//! Recording formats nothing and allocates nothing, so it is always on. It is not saved: after a
//! takeover the history starts at the last snapshot.

use std::collections::VecDeque;
use std::fmt::Write;
use std::sync::Arc;
use std::time::Duration;

use amsd_model::text::Escaped;
use amsd_model::{ComponentName, Error, ProcessId, Result};
use serde::Serialize;

use crate::{Core, DumpOptions};

const CAPACITY: usize = 4096;

/// What an entry is about.
#[derive(Clone)]
pub(crate) enum Subject {
    /// A process, by name.
    Process(Arc<str>),
    Activity(ComponentName),
    Service(ComponentName),
    /// A broadcast, by action.
    Broadcast(Arc<str>),
}

#[derive(Clone)]
struct Entry {
    time: Duration,
    process: Option<ProcessId>,
    subject: Subject,
    id: u64,
    what: &'static str,
    value: i64,
}

/// An entry in the JSON dump. Thousands of `serde_json::Value`s would take megabytes of heap.
#[derive(Serialize)]
struct Row {
    serial: u64,
    time_us: u64,
    process: Option<ProcessId>,
    kind: &'static str,
    name: String,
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
    pub(crate) fn dump_history(&self, options: &DumpOptions) -> Result<String> {
        let from: u64 = options.args.first().map_or(Ok(0), |word| {
            word.parse()
                .map_err(|_| Error::illegal_argument(format!("Bad serial number: {word:?}")))
        })?;
        let numbered = (self.history.dropped..).zip(&self.history.entries);
        let rows = numbered.filter(|(serial, _)| *serial >= from).map(Row::from);
        if options.json {
            let mut text = String::from(r#"{"history":["#);
            for (index, row) in rows.enumerate() {
                text.extend((index > 0).then_some(','));
                text += &serde_json::to_string(&row).unwrap_or_default();
            }
            let next = self.history.dropped + self.history.entries.len() as u64;
            let _ = write!(text, r#"],"next":{next}}}"#);
            return Ok(text);
        }
        let mut text = String::from("ACTIVITY MANAGER HISTORY (dumpsys activity history)\n");
        for Row { serial, time_us, kind, name, id, what, value, .. } in rows {
            let (seconds, name) = (time_us as f64 / 1e6, Escaped(name));
            let _ = writeln!(text, "  {serial} {seconds:.6} {kind} {name}#{id} {what} {value}");
        }
        Ok(text)
    }
}

impl From<(u64, &Entry)> for Row {
    fn from((serial, entry): (u64, &Entry)) -> Self {
        let Entry { time, process, ref subject, id, what, value } = *entry;
        let (kind, name) = match subject {
            Subject::Process(name) => ("process", name.to_string()),
            Subject::Activity(component) => ("activity", component.to_string()),
            Subject::Service(component) => ("service", component.to_string()),
            Subject::Broadcast(action) => ("broadcast", action.to_string()),
        };
        Self { serial, time_us: time.as_micros() as u64, process, kind, name, id, what, value }
    }
}
