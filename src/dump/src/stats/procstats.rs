//! `dumpsys procstats`.

use std::fmt::{self, Display};
use std::sync::Arc;

use amsd_model::text::Escaped;
use serde::{Deserialize, Serialize};

use super::format::{duration, percent};
use crate::Word;

/// `dumpsys procstats`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ProcStatsDump {
    /// The process names, by package.
    pub processes: Vec<ProcessStateTimes>,
}

/// How long the processes of one name have been in each state since boot.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ProcessStateTimes {
    /// The package that they were started for.
    pub package: Arc<str>,
    /// Their name.
    pub name: Arc<str>,
    /// How many were started.
    pub starts: u64,
    /// The time in each process state, most important state first.
    #[serde(with = "crate::json::object")]
    pub states_ms: Vec<(Word, u64)>,
    /// The sum of those times, taken before they were rounded.
    #[serde(skip)]
    pub total_ms: u64,
}

impl Display for ProcStatsDump {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "CURRENT STATS:")?;
        for ProcessStateTimes { package, name, starts, states_ms, total_ms } in &self.processes {
            writeln!(f, "  * {} / {} / started {starts} times:", Escaped(name), Escaped(package))?;
            writeln!(f, "{:>28}: {}", "TOTAL", duration(*total_ms))?;
            for (state, ms) in states_ms {
                writeln!(f, "{state:>28}: {} ({})", percent(*ms, *total_ms), duration(*ms))?;
            }
        }
        Ok(())
    }
}
