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
use serde_json::json;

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
        let mut text = String::from("ACTIVITY MANAGER HISTORY (dumpsys activity history)\n");
        let mut events = Vec::new();
        let numbered = (self.history.dropped..).zip(&self.history.entries);
        for (serial, entry) in numbered.filter(|(serial, _)| *serial >= from) {
            let Entry { time, process, subject, id, what, value } = entry;
            let (kind, name) = match subject {
                Subject::Process(name) => ("process", name.to_string()),
                Subject::Activity(component) => ("activity", component.to_string()),
                Subject::Service(component) => ("service", component.to_string()),
                Subject::Broadcast(action) => ("broadcast", action.to_string()),
            };
            if options.json {
                events.push(json!({
                    "serial": serial, "time_us": time.as_micros() as u64, "process": process,
                    "kind": kind, "name": name, "id": id, "what": what, "value": value,
                }));
            } else {
                let (seconds, name) = (time.as_secs_f64(), Escaped(name));
                let _ = writeln!(text, "  {serial} {seconds:.6} {kind} {name}#{id} {what} {value}");
            }
        }
        let next = self.history.dropped + self.history.entries.len() as u64;
        Ok(if options.json { json!({ "history": events, "next": next }).to_string() } else { text })
    }
}
