//! `dumpsys activity settings`, `timers` and `invariants`.

use std::fmt::{self, Display};

use amsd_model::text::Escaped;
use serde::{Deserialize, Serialize};

use crate::Word;

/// `dumpsys activity settings`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SettingsDump {
    /// Each key of `amsd.conf` with the value in force.
    #[serde(with = "crate::json::object")]
    pub settings: Vec<(Word, String)>,
}

/// `dumpsys activity timers`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TimersDump {
    /// The deadlines that are set.
    pub timers: Vec<PendingTimer>,
}

/// A deadline that is set.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PendingTimer {
    /// What it is for.
    pub name: String,
    /// When it is due, on the monotonic clock.
    pub due_uptime_ms: u64,
}

/// `dumpsys activity invariants`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct InvariantsDump {
    /// The first disagreement among the server's records, if there is one.
    pub broken: Option<String>,
}

impl Display for SettingsDump {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "ACTIVITY MANAGER SETTINGS (dumpsys activity settings)")?;
        for (key, value) in &self.settings {
            writeln!(f, "  {key}={value}")?;
        }
        Ok(())
    }
}

impl Display for TimersDump {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "ACTIVITY MANAGER TIMERS (dumpsys activity timers)")?;
        for PendingTimer { name, due_uptime_ms } in &self.timers {
            writeln!(f, "  {name} at {due_uptime_ms} ms")?;
        }
        Ok(())
    }
}

impl Display for InvariantsDump {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.broken {
            Some(broken) => writeln!(f, "Broken: {}", Escaped(broken)),
            None => writeln!(f, "All invariants hold."),
        }
    }
}
