//! `am`: the activity manager's command line.

mod broadcast;
mod config;
mod explain;
mod instrument;
mod interrupt;
mod monitor;
mod monkey;
mod processes;
mod services;
mod start;
mod tasks;
mod trace;

use std::process::ExitCode;

use crate::verbs::Verbs;

/// As many records as a call can ask for.
const ALL: usize = i32::MAX as usize;

const AM: Verbs = Verbs {
    name: "am",
    about: "Start activities and services, send broadcasts, and see why things happen.",
    groups: &[
        start::VERBS,
        services::VERBS,
        broadcast::VERBS,
        processes::VERBS,
        config::VERBS,
        explain::VERBS,
        monitor::VERBS,
        trace::VERBS,
        instrument::VERBS,
        monkey::VERBS,
    ],
    nested: &[&tasks::STACK, &tasks::TASK],
};

pub fn main(words: Vec<String>) -> ExitCode {
    AM.main(words)
}
