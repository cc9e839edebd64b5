//! The new server's side of `amsd upgrade`, and the old build's return if that fails.

use std::path::Path;

use amsd_model::config::Config;
use amsd_sys::builds;
use anyhow::Result;

use crate::parts::log_tags::TAG;
use crate::parts::recovery::Recovery;
use crate::parts::upgrade::{Copies, UpgradeFiles};

/// Makes this the current build. From here on there is no way back to the old one.
pub(crate) fn commit(config: &Config) -> Result<()> {
    let id = builds::own_id()?;
    builds::set_current(Path::new(&config.run_dir), &Copies::new(config).path(&id))?;
    builds::cancel_timeout();
    UpgradeFiles::new(config).remove();
    log::info!(target: TAG, "Upgraded to build {id}");
    Ok(())
}

/// If this build handed over and the other did not commit, brings back this build's state.
pub(crate) fn roll_back_if_unfinished(config: &Config, recovery: &Recovery) -> Result<()> {
    if UpgradeFiles::new(config).restore_journal()? {
        let id = builds::own_id()?;
        log::error!(target: TAG, "The new build did not take over, so build {id} carries on");
        Copies::new(config).remove_all_but(&[&id]);
        // The other build's crashes say nothing about this state.
        recovery.forget_crashes();
    }
    Ok(())
}
