//! `dumpsys activity exit-info` and `lastanr`.

use std::fmt::{self, Display};
use std::time::Duration;

use amsd_model::protocol::ExitInfo;
use amsd_model::text::Escaped;
use amsd_model::{Pid, Uid};
use serde::{Deserialize, Serialize};

use crate::{Indented, Utc, Word};

/// `dumpsys activity exit-info`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ExitInfoDump {
    /// The processes that have ended, by package.
    pub exits: Vec<Exit>,
}

/// Why a process ended: Android's `ApplicationExitInfo`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Exit {
    /// The package that it was started for.
    pub package: String,
    /// Its name.
    pub process: String,
    /// Its pid, or 0 if it never had one.
    pub pid: Pid,
    /// The uid that it ran as.
    pub uid: Uid,
    /// When it ended, in Unix time.
    pub timestamp_ms: u64,
    /// Android's `REASON_` code.
    pub reason: i32,
    /// The name of that code.
    pub reason_name: Word,
    /// Android's `SUBREASON_` code.
    pub subreason: i32,
    /// The name of that code.
    pub subreason_name: Word,
    /// The exit code or the signal, if it ended by one.
    pub status: i32,
    /// Its last oom_score_adj.
    pub adj: i32,
    /// Its last process state.
    pub state: Word,
    /// Android's `IMPORTANCE_` for that state.
    #[serde(skip)]
    pub importance: i32,
    /// The cause, in words.
    pub description: String,
    /// The backtrace of a crash, or the report of an ANR.
    pub trace: String,
}

/// `dumpsys activity lastanr`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LastAnrDump {
    /// The report of the latest ANR.
    pub last_anr: Option<String>,
}

impl From<&ExitInfo> for Exit {
    fn from(exit: &ExitInfo) -> Self {
        Self {
            package: exit.package.clone(),
            process: exit.process_name.clone(),
            pid: exit.pid,
            uid: exit.uid,
            timestamp_ms: exit.timestamp_ms,
            reason: exit.reason.code(),
            reason_name: exit.reason.name().into(),
            subreason: exit.subreason.code(),
            subreason_name: exit.subreason.name().into(),
            status: exit.status,
            adj: exit.adj,
            state: exit.state.name().into(),
            importance: exit.state.importance(),
            description: exit.description.clone(),
            trace: exit.trace.clone(),
        }
    }
}

impl Display for ExitInfoDump {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "ACTIVITY MANAGER PROCESS EXIT INFO (dumpsys activity exit-info)")?;
        for of_package in self.exits.chunk_by(|a, b| a.package == b.package) {
            writeln!(f, "  package: {}", Escaped(&of_package[0].package))?;
            for (index, exit) in of_package.iter().enumerate() {
                write!(f, "    ApplicationExitInfo #{index}:\n{exit}")?;
            }
        }
        Ok(())
    }
}

impl Display for Exit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { pid, uid, reason, reason_name, subreason, subreason_name, status, .. } = self;
        let time = Utc(Duration::from_millis(self.timestamp_ms));
        writeln!(f, "      timestamp={time} pid={pid} realUid={uid}")?;
        write!(f, "      process={} reason={reason} ({reason_name})", Escaped(&self.process))?;
        writeln!(f, " subreason={subreason} ({subreason_name}) status={status}")?;
        write!(f, "      importance={} adj={}", self.importance, self.adj)?;
        writeln!(f, " description={}", Escaped(&self.description))?;
        Indented { prefix: "      | ", text: &self.trace }.fmt(f)
    }
}

impl Display for LastAnrDump {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "ACTIVITY MANAGER LAST ANR (dumpsys activity lastanr)")?;
        let text = self.last_anr.as_deref().unwrap_or("<no ANR has occurred since boot>");
        Indented { prefix: "  ", text }.fmt(f)
    }
}
