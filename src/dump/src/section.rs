//! The sections of `dumpsys activity`, with their names and their help.

use std::fmt::Write;

use amsd_model::text::Escaped;
use amsd_model::{Error, Result};

/// What `dumpsys activity` is asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)] // `SECTIONS` describes each.
pub enum Section {
    /// No section is named, so the main ones are shown.
    Overview,
    /// `-h` or `--help`.
    Help,
    Packages,
    PendingIntents,
    Broadcasts,
    Services,
    Providers,
    UriGrants,
    Starter,
    Recents,
    Activities,
    Top,
    LastAnr,
    Processes,
    Lru,
    Oom,
    ExitInfo,
    Settings,
    Timers,
    History,
    Invariants,
}

/// Each section with its names and its line of help.
#[rustfmt::skip]
const SECTIONS: &[(Section, &[&str], &str)] = &[
    (Section::Packages, &["packages"], "installed packages, or the one that is named"),
    (Section::PendingIntents, &["intents", "i"], "pending intents"),
    (Section::Broadcasts, &["broadcasts", "b"], "receivers, queues, sticky and recent broadcasts"),
    (Section::Services, &["services", "s", "service"], "services and their clients, or those whose name has a word"),
    (Section::Providers, &["providers", "prov", "provider"], "running providers, their clients, and content observers"),
    (Section::UriGrants, &["permissions", "perm"], "URI grants"),
    (Section::Starter, &["starter"], "the last start, and why it landed where it did"),
    (Section::Recents, &["recents", "r"], "the recent tasks; with -a, excluded ones too"),
    (Section::Activities, &["activities", "a"], "stacks, tasks and activities"),
    (Section::Top, &["top"], "the top activity, and what it says about itself"),
    (Section::LastAnr, &["lastanr"], "the report of the latest ANR"),
    (Section::Processes, &["processes", "p"], "processes and their oom adj"),
    (Section::Lru, &["lru"], "processes, last used first"),
    (Section::Oom, &["oom", "o"], "processes, most important first"),
    (Section::ExitInfo, &["exit-info"], "why processes ended"),
    (Section::Settings, &["settings"], "the configuration in force"),
    (Section::Timers, &["timers"], "the deadlines that are set"),
    (Section::History, &["history"], "the latest events, from a serial number on"),
    (Section::Invariants, &["invariants"], "whether all records agree"),
];

impl Section {
    pub(crate) fn parse(name: &str) -> Result<Self> {
        if name == "-h" || name == "--help" {
            return Ok(Self::Help);
        }
        for (section, names, _) in SECTIONS {
            if names.contains(&name) {
                return Ok(*section);
            }
        }
        let name = Escaped(name);
        Err(Error::illegal_argument(format!("Bad activity command: {name}\nUse -h for help.")))
    }

    /// The full name of each section that has a name.
    pub fn names() -> impl Iterator<Item = &'static str> {
        SECTIONS.iter().map(|(_, names, _)| names[0])
    }

    /// The output of `dumpsys activity --help`.
    pub fn help() -> String {
        let mut text = String::from("Usage: dumpsys activity [SECTION] [-p PACKAGE] [--json]\n\n");
        for (_, names, summary) in SECTIONS {
            let _ = writeln!(text, "  {:<24} {summary}", names.join(", "));
        }
        text + "\nExample:\n  dumpsys activity activities --json\n"
    }
}
