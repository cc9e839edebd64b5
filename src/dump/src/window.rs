//! `dumpsys window`.

use std::fmt::{self, Display};

use amsd_model::{ActivityId, ComponentName};
use serde::{Deserialize, Serialize};

use crate::activity::ActivityLabel;
use crate::text::OrNull;

/// `dumpsys window`, which has one section whatever its arguments ask for.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct WindowDump {
    /// What has the focus.
    pub window: Focus,
}

/// What has the focus.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Focus {
    /// The top activity.
    #[serde(with = "crate::json::optional_component")]
    pub focused_app: Option<ComponentName>,
    /// The top activity, as the text names it.
    #[serde(skip)]
    pub focused_app_label: Option<ActivityLabel>,
    /// The resumed activity.
    #[serde(with = "crate::json::optional_component")]
    pub focus: Option<ComponentName>,
    /// The resumed activity's token.
    #[serde(skip)]
    pub focus_id: Option<ActivityId>,
    /// Whether the device is awake.
    pub awake: bool,
}

impl Display for WindowDump {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Focus { focused_app_label, focus, focus_id, awake, .. } = &self.window;
        let window = match (focus_id, focus) {
            (Some(id), Some(component)) => Some(format!("Window{{{id} u0 {component}}}")),
            _ => None,
        };
        writeln!(f, "WINDOW MANAGER DISPLAY CONTENTS (dumpsys window displays)")?;
        writeln!(f, "  mCurrentFocus={}", OrNull(&window))?;
        writeln!(f, "  mFocusedWindow={}", OrNull(&window))?;
        writeln!(f, "  mFocusedApp={}", OrNull(focused_app_label))?;
        writeln!(f, "  mAwake={awake}")
    }
}
