//! `dumpsys activity history`, which `am trace` and `am monitor` read.

use std::fmt::{self, Display};
use std::sync::Arc;

use amsd_model::text::Escaped;
use amsd_model::{ComponentName, ProcessId};
use serde::{Deserialize, Serialize};

use crate::Word;

/// `dumpsys activity history [SERIAL]`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct HistoryDump {
    /// The latest events, oldest first.
    pub history: Vec<HistoryEvent>,
    /// The serial number of the next event.
    pub next: u64,
}

/// Something that happened. There are thousands, so the server fills one without allocating.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct HistoryEvent {
    /// Its number.
    pub serial: u64,
    /// When it happened, on the monotonic clock.
    pub time_us: u64,
    /// The process that it happened in.
    pub process: Option<ProcessId>,
    /// What it happened to. The JSON has this as `kind` and `name`.
    #[serde(flatten)]
    pub subject: Subject,
    /// The id of the subject's record.
    pub id: u64,
    /// What happened, such as `attach` or `RESUMED`.
    pub what: Word,
    /// A number that goes with it, such as an adj or a pid.
    pub value: i64,
}

/// What an event is about. It displays as its name.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "kind", content = "name", rename_all = "lowercase")]
pub enum Subject {
    /// A process, by name.
    Process(Arc<str>),
    /// An activity.
    Activity(#[serde(with = "crate::json::component")] ComponentName),
    /// A service.
    Service(#[serde(with = "crate::json::component")] ComponentName),
    /// A broadcast, by action.
    Broadcast(Arc<str>),
}

impl Subject {
    /// `process`, `activity`, `service` or `broadcast`.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Process(_) => "process",
            Self::Activity(_) => "activity",
            Self::Service(_) => "service",
            Self::Broadcast(_) => "broadcast",
        }
    }

    /// Its name, with a component in the short form `a.b/.Main`.
    pub fn short(&self) -> String {
        match self {
            // An action that has the form of a component is shortened too.
            Self::Process(name) | Self::Broadcast(name) => match ComponentName::parse(name) {
                Some(component) => component.short(),
                None => name.to_string(),
            },
            Self::Activity(component) | Self::Service(component) => component.short(),
        }
    }
}

impl Display for Subject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Process(name) | Self::Broadcast(name) => name.fmt(f),
            Self::Activity(component) | Self::Service(component) => component.fmt(f),
        }
    }
}

impl Display for HistoryDump {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "ACTIVITY MANAGER HISTORY (dumpsys activity history)")?;
        for HistoryEvent { serial, time_us, subject, id, what, value, .. } in &self.history {
            let seconds = *time_us as f64 / 1e6;
            let (kind, name) = (subject.kind(), Escaped(subject));
            writeln!(f, "  {serial} {seconds:.6} {kind} {name}#{id} {what} {value}")?;
        }
        Ok(())
    }
}
