//! The parts of `dumpsys activity --json` that the tools themselves read.

use amsd_model::ComponentName;
use serde::Deserialize;

use crate::dumpsys::section;
use crate::verbs::Outcome;

/// Every activity, front first and top first.
#[derive(Deserialize)]
pub struct Tree {
    pub stacks: Vec<Stack>,
}

#[derive(Deserialize)]
pub struct Stack {
    pub id: u64,
    pub tasks: Vec<Task>,
}

#[derive(Deserialize)]
pub struct Task {
    pub id: u64,
    pub activities: Vec<Activity>,
}

#[derive(Deserialize)]
pub struct Activity {
    pub id: u64,
    pub component: String,
    pub state: String,
}

impl Tree {
    pub fn fetch() -> Outcome<Self> {
        section(&["activities"])
    }
}

/// `a.b/.Main` for `a.b/a.b.Main`. Other text stays as it is.
pub fn short(name: &str) -> String {
    ComponentName::parse(name).map_or_else(|| name.to_owned(), |component| component.short())
}

/// What the server has recorded, from some serial number on.
#[derive(Deserialize)]
pub struct History {
    pub history: Vec<Event>,
    /// The serial number of the next event.
    pub next: u64,
}

#[derive(Clone, Deserialize)]
pub struct Event {
    pub serial: u64,
    pub time_us: u64,
    /// The id of the process that it happened in.
    pub process: Option<u64>,
    /// `process`, `activity`, `service` or `broadcast`.
    pub kind: String,
    pub name: String,
    pub id: u64,
    pub what: String,
    pub value: i64,
}

impl History {
    pub fn fetch(from: u64) -> Outcome<Self> {
        section(&["history", &from.to_string()])
    }
}
