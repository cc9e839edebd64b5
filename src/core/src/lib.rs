//! All policy of the activity manager, with no Binder, clock or system call.
//!
//! [`Core`] is plain data. Whatever changes it happens inside [`Core::step`]: the time and one
//! call or [`Event`] go in, a result and [`Effect`]s come out. The same inputs always give the
//! same outputs, which is how a new server rebuilds the state of one that crashed.
//!
//! Each layer uses only those below it:
//!
//! 1. `activity_manager` has [`Core`], which routes calls and dispatches events.
//! 2. `oom` computes the oom adj of each process from what runs in it.
//! 3. `activities`, `services`, `broadcasts`, `providers` and `pending_intents` are lent a
//!    `context`. They do not call each other.
//! 4. `processes` and `uri_grants`.
//! 5. `packages`.
//! 6. `env` has the configuration, the time, timers, quotas and the step's output.

#[macro_use]
mod convert;
#[macro_use]
mod counted_enum;

mod activities;
mod activity_manager;
mod broadcasts;
mod clocks;
mod content_path;
mod context;
mod effect;
mod env;
mod event;
mod exit_cause;
mod id_source;
mod idle;
mod invariant;
mod oom;
mod packages;
mod pending_intents;
mod processes;
mod providers;
mod services;
mod stats;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod uid_counter;
mod uri_grants;

pub use amsd_dump::DumpOptions;

pub use crate::activities::StoredRecents;
pub use crate::activity_manager::{Core, StoredContent};
pub use crate::clocks::ClockOffsets;
pub use crate::effect::*;
pub use crate::event::*;
pub use crate::packages::{
    Denial, FilterIndex, InstallRequest, InstalledPackage, KeptManifest, PackageSettings,
    Resolution, Resolved, ResolvedBy, HOME_PACKAGE, SYSTEM_PACKAGE,
};
pub use crate::processes::{StoredExitHistory, UidFilter};
pub use crate::stats::{ProcessStats, ProcessTimes, Usage};
