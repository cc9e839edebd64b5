//! What all threads of the server share.

use std::io;
use std::ops::{Deref, DerefMut};
use std::panic::Location;
use std::sync::atomic::AtomicUsize;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

use amsd_model::config::Config;
use amsd_model::protocol::Caller;
use amsd_model::{Result, SYSTEM_UID};
use amsd_sys::procfs;

use crate::parts::storage::{not_stored, Files, Storage};
use crate::parts::threads::lock;
use crate::parts::watchdog::Watchdog;
use crate::state::State;

/// The state behind its lock, and what may be used without that lock.
pub struct System {
    /// The configuration at boot. The core has the timeouts and limits in force.
    pub(crate) config: Config,
    /// How many dumps are being written.
    pub(crate) dumps: AtomicUsize,
    pub(crate) storage: Arc<Storage>,
    shell_group: OnceLock<u32>,
    watchdog: Arc<Watchdog>,
    state: Mutex<State>,
}

impl System {
    pub(crate) fn new(config: Config, state: State) -> Self {
        Self {
            config,
            dumps: AtomicUsize::new(0),
            storage: state.storage.clone(),
            shell_group: OnceLock::new(),
            watchdog: state.watchdog.clone(),
            state: Mutex::new(state),
        }
    }

    /// The state. No file, pipe, socket or two-way call may be waited on while it is held.
    #[track_caller]
    pub fn lock(&self) -> Locked<'_> {
        let state = lock(&self.state);
        let config = state.core().config();
        self.watchdog.enter(Location::caller(), config.scaled(config.timeout_watchdog));
        Locked { state, watchdog: &self.watchdog }
    }

    /// Gives the shell's rights to an ordinary user who is in the shell group.
    pub(crate) fn identify(&self, caller: Caller) -> Caller {
        let Caller { uid, pid, .. } = caller;
        if uid == SYSTEM_UID || self.config.is_app_uid(uid) || self.config.is_isolated_uid(uid) {
            return caller;
        }
        let Some(group) = self.shell_group() else { return Caller { shell: false, ..caller } };
        let shell = procfs::groups_of(pid, uid).is_ok_and(|groups| groups.contains(&group));
        Caller { shell, ..caller }
    }

    /// The group may be made after the server has started, so it is looked up until it is found.
    fn shell_group(&self) -> Option<u32> {
        if let Some(group) = self.shell_group.get() {
            return Some(*group);
        }
        let group = procfs::group_id(&self.config.shell_group)?;
        Some(*self.shell_group.get_or_init(|| group))
    }

    /// Writes the stale files, and returns once they are on the disk.
    pub(crate) fn flush(&self, files: &Files) -> io::Result<()> {
        self.storage.flush(files, |part| self.lock().core().stored(part))
    }

    /// Waits until a change that `caller` has made is on the disk. An app's change is left to the
    /// storage writer, or apps could keep every Binder thread waiting for the disk.
    pub(crate) fn store_change_of(&self, caller: Caller) -> Result<()> {
        if caller.is_privileged() {
            self.flush(&self.storage.files()).map_err(not_stored)?;
        }
        Ok(())
    }
}

/// The locked state. The watchdog ends the server if this is kept for too long.
pub struct Locked<'a> {
    state: MutexGuard<'a, State>,
    watchdog: &'a Watchdog,
}

impl Deref for Locked<'_> {
    type Target = State;

    fn deref(&self) -> &State {
        &self.state
    }
}

impl DerefMut for Locked<'_> {
    fn deref_mut(&mut self) -> &mut State {
        &mut self.state
    }
}

impl Drop for Locked<'_> {
    fn drop(&mut self) {
        self.watchdog.leave();
    }
}
