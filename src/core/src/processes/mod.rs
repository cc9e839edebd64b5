//! Processes: starting them, knowing who calls, and remembering how they ended.
//!
//! The [`ProcessStarter`] makes a record before the zygote forks. The record is removed at the
//! moment that the process is known to have ended or is ordered killed. In between, the areas above
//! call [`ProcessList::enqueue_oom_adj_update`] whenever they change what runs in a process.

mod app_errors;
mod commands;
pub(crate) mod dump;
mod exit_info;
pub(crate) mod handover;
mod instrumentation;
mod list;
mod observers;
mod oom_state;
mod reattach;
mod record;
mod start_state;
mod starter;
#[cfg(test)]
mod tests;
mod uids;

pub(crate) use self::commands::ProcessCommands;
pub use self::exit_info::StoredExitHistory;
pub(crate) use self::instrumentation::Instrumentation;
pub(crate) use self::list::{ProcessDeath, ProcessList};
pub use self::observers::UidFilter;
pub(crate) use self::oom_state::{
    adj, ActivityImportance, ActivitySummary, AdjReason, LruBucket, LruPosition, OomState,
};
pub(crate) use self::record::{FreezeState, ProcessKind, ProcessRecord, StartCause};
pub(crate) use self::starter::ProcessStarter;
pub(crate) use self::uids::UidRecord;
