//! The old server's side of `amsd upgrade`.

use std::convert::Infallible;
use std::path::Path;
use std::process::Command;
use std::sync::Mutex;
use std::time::Duration;

use amsd_model::protocol::Caller;
use amsd_model::text::Escaped;
use amsd_model::{Error, SYSTEM_UID};
use amsd_sys::{builds, notify};
use anyhow::{Context, Result};

use crate::parts::log_tags::TAG;
use crate::parts::storage::Files;
use crate::parts::upgrade::{encode_handover, run_trial, Copies, UpgradeFiles, TAKE_OPTION};
use crate::services::package::Installer;
use crate::state::State;
use crate::system::System;

const TRIAL_TIMEOUT: Duration = Duration::from_secs(60);
const NOT_STORED: &str = "the state cannot be stored";

static UPGRADING: Mutex<()> = Mutex::new(());

/// Replaces this server with the build in `file`. Returns only if that fails, or is this build.
pub(super) fn upgrade(system: &System, caller: Caller, file: String) -> amsd_model::Result<()> {
    // No permission will do, because the file runs as root.
    if caller.uid != SYSTEM_UID {
        return Err(Error::security("only root can upgrade the system"));
    }
    let Ok(_upgrading) = UPGRADING.try_lock() else {
        return Err(Error::illegal_state("another upgrade is under way"));
    };
    change_build(system, Path::new(&file)).map_err(|error| {
        let cause = format!("{error:#}");
        log::error!(target: TAG, "No upgrade to {}: {}", Escaped(&file), Escaped(&cause));
        Error::illegal_state(cause)
    })
}

fn change_build(system: &System, file: &Path) -> Result<()> {
    let (old, new) = (builds::own_id()?, builds::id_of(file)?);
    if new == old {
        return Ok(());
    }
    let copies = Copies::new(&system.config);
    // A package manager has replaced this build's file by now, and a failure has to come back to it.
    let own_copy = copies.add(&old, "/proc/self/exe".as_ref())?;
    builds::set_current(system.config.run_dir.as_ref(), &own_copy)?;
    copies.remove_all_but(&[&old, &new]);
    let new_copy = copies.add(&new, file)?;
    log::info!(target: TAG, "Upgrading from build {old} to {new}");
    let Err(error) = hand_over(system, &new_copy);
    UpgradeFiles::new(&system.config).remove();
    copies.remove(&new);
    Err(error)
}

fn hand_over(system: &System, program: &Path) -> Result<Infallible> {
    let upgrade_files = UpgradeFiles::new(&system.config);
    // The new build reads the stored files, which must stay as they were at the handover.
    let installer = Installer::new(system, &system.storage);
    // Every file is written, because one that is damaged or out of date would be lost.
    installer.mark_all().and_then(|()| installer.store_pending()).context(NOT_STORED)?;
    let files = installer.into_files();

    let bytes = store_and_encode(system, &files, &mut system.lock())?;
    let handover = upgrade_files.write_handover(&bytes)?;
    run_trial(program, &handover, system.config.scaled(TRIAL_TIMEOUT))?;

    // The lock is never released again, so no call is acknowledged that the handover lacks.
    let mut state = system.lock();
    upgrade_files.write_handover(&store_and_encode(system, &files, &mut state)?)?;
    upgrade_files.save_journal().context("there is no journal to fall back on")?;
    notify::remove_stored_fds();
    let config = state.core().config();
    let error = builds::exec_with_timeout(
        Command::new(program).args(["server", TAKE_OPTION]).arg(&handover),
        config.scaled(config.timeout_watchdog),
    );
    // The saved journal would be out of date with the next snapshot.
    upgrade_files.remove();
    Err(error).context("the new build cannot be run")
}

/// This waits for the disk under the lock, but only for what has changed since the last flush.
fn store_and_encode(system: &System, files: &Files, state: &mut State) -> Result<Vec<u8>> {
    state.read_event_queue();
    state.watchdog.set_operation("an upgrade");
    system.storage.flush(files, |part| state.core().stored(part)).context(NOT_STORED)?;
    encode_handover(state.core(), state.is_ready(), state.links.outboxes())
}
