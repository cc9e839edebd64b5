//! Activities, tasks and stacks.

use serde::{Deserialize, Serialize};

use crate::processes::PackageStop;
use crate::Core;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Supervisor {}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum ActivityTimer {}

/// The hooks that the rest of the core calls.
impl Core {
    pub(crate) fn activities_on_attach(&mut self, _process: amsd_model::ProcessId) {}

    /// The record of the process is gone already.
    pub(crate) fn activities_on_death(
        &mut self,
        _process: amsd_model::ProcessId,
        _death: &crate::processes::Death,
    ) {
    }

    pub(crate) fn on_activity_timer(&mut self, timer: ActivityTimer, _began: std::time::Duration) {
        match timer {}
    }

    pub(crate) fn activities_idle(&self) -> bool {
        true
    }

    /// Called before the package's processes are killed.
    pub(crate) fn activities_on_package_stop(&mut self, _package: &str, _why: PackageStop) {}

    pub(crate) fn check_activities(&self) -> Result<(), String> {
        Ok(())
    }

    /// Runs at the end of every step, so it must cost nothing when nothing changed.
    pub(crate) fn settle_activities(&mut self) {}

    /// Also called after a takeover, when it does nothing. Must lead to one `finish_booting`.
    pub(crate) fn start_home(&mut self) {
        self.finish_booting();
    }
}

impl Core {
    pub(crate) fn activity_process(&self, _: amsd_model::ActivityId) -> Option<amsd_model::ProcessId> {
        None
    }

    /// Starts an activity.
    pub fn start_activity(&mut self, _: amsd_model::protocol::Caller, _: amsd_model::protocol::StartRequest) -> amsd_model::Result<amsd_model::protocol::StartResult> {
        Err(amsd_model::Error::illegal_state("there are no activities"))
    }
}
