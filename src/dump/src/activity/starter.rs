//! `dumpsys activity starter`.

use std::fmt::{self, Display};

use amsd_model::text::Escaped;
use amsd_model::{ActivityId, ComponentName, TaskId, Uid};
use serde::{Deserialize, Serialize};

/// `dumpsys activity starter`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StarterDump {
    /// The last start of an activity.
    pub last_start: Option<ActivityStart>,
}

/// A start of an activity, and what came of it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ActivityStart {
    /// The caller's intent, in Android's form.
    pub intent: String,
    /// The same, with the component that it resolved to.
    #[serde(skip)]
    pub resolved_intent: String,
    /// Who made it.
    pub calling_uid: Uid,
    /// What it resolved to.
    #[serde(with = "crate::json::optional_component")]
    pub component: Option<ComponentName>,
    /// Android's `START_` code.
    pub code: i32,
    /// The activity that was made or got the intent.
    pub activity: Option<ActivityId>,
    /// The task that it landed in.
    pub task: Option<TaskId>,
    /// The sentences of `am explain`, which are escaped already.
    pub reasons: Vec<String>,
}

impl Display for StarterDump {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "ACTIVITY MANAGER STARTER (dumpsys activity starter)")?;
        let Some(start) = &self.last_start else { return Ok(()) };
        writeln!(f, "  mLastStartActivityResult={}", start.code)?;
        writeln!(f, "  mStartActivity:")?;
        writeln!(f, "    launchedFromUid={}", start.calling_uid)?;
        writeln!(f, "    {}", Escaped(&start.resolved_intent))?;
        for sentence in &start.reasons {
            writeln!(f, "    {sentence}")?;
        }
        Ok(())
    }
}
