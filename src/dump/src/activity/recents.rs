//! `dumpsys activity recents`.

use std::fmt::{self, Display};
use std::sync::Arc;

use amsd_model::{ComponentName, TaskId};
use serde::{Deserialize, Serialize};

use super::activities::TaskLabel;
use crate::text::line;

/// `dumpsys activity recents`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RecentsDump {
    /// The recent tasks, latest first.
    pub recents: Vec<RecentTask>,
}

/// A task that the user can return to.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RecentTask {
    /// Its id.
    pub id: TaskId,
    /// The activity that it was made for.
    #[serde(with = "crate::json::component")]
    pub component: ComponentName,
    /// Its affinity.
    pub affinity: Option<Arc<str>>,
    /// The intent that reopens it, in Android's form.
    pub intent: String,
    /// How many activities it has.
    pub activities: usize,
}

impl Display for RecentsDump {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "ACTIVITY MANAGER RECENT TASKS (dumpsys activity recents)")?;
        writeln!(f, "  Recent tasks:")?;
        for (position, task) in self.recents.iter().enumerate() {
            let label = TaskLabel {
                id: task.id,
                affinity: task.affinity.as_deref(),
                component: Some(&task.component),
                size: task.activities,
            };
            line(f, 2, format_args!("* Recent #{position}: {label}"))?;
            line(f, 4, format_args!("{}", task.intent))?;
        }
        Ok(())
    }
}
