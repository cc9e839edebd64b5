//! What one build of the server needs to hand over to another.
//!
//! The old server writes a handover, and executes the new build in its own process. The upgrade
//! takes effect when the new server makes itself the current build, just before it answers its
//! first call. If it ends before that, the next server is of the old build, and finds its journal.

mod copies;
mod files;
mod followers;
mod handover;
mod trial;

pub(crate) use self::copies::Copies;
pub(crate) use self::files::UpgradeFiles;
pub(crate) use self::followers::update_tools_and_zygote;
pub(crate) use self::handover::{encode_handover, read_handover};
pub(crate) use self::trial::run_trial;

/// `amsd server --try-handover FILE` loads a handover, and exits with 0 if it could take it.
/// Other builds use both options, so they can never change.
pub(crate) const TRY_OPTION: &str = "--try-handover";
/// `amsd server --take-handover FILE` runs the server from a handover.
pub(crate) const TAKE_OPTION: &str = "--take-handover";
