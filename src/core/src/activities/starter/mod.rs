//! Starting an activity: resolve the request, [`plan`] where it lands, and carry the plan out.
//!
//! Planning changes nothing, so a refused start leaves no trace and `am explain` can try one.

mod activity_starter;
mod apply;
mod explain;
mod launch_flags;
mod plan;
mod reason;
mod reset;
mod resolve;

pub(super) use self::activity_starter::{ActivityStarter, LastStart};
pub(super) use self::explain::StartExplainer;
pub(super) use self::reason::launch_mode_name;
pub(super) use self::resolve::{is_main_with, recents_activity};
