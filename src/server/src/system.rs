//! What all threads of the server share.

use std::ops::{Deref, DerefMut};
use std::panic::Location;
use std::sync::atomic::AtomicUsize;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use amsd_model::config::Config;
use amsd_model::protocol::Caller;
use amsd_model::SYSTEM_UID;
use amsd_sys::procfs;

use crate::state::State;
use crate::storage::Storage;
use crate::watchdog::Watch;

pub(crate) struct System {
    /// The configuration at boot. The core has the timeouts and limits in force.
    pub config: Config,
    /// How many dumps are being written.
    pub dumps: AtomicUsize,
    pub storage: Arc<Storage>,
    shell_group: OnceLock<u32>,
    watch: Arc<Watch>,
    state: Mutex<State>,
}

impl System {
    pub fn new(config: Config, state: State) -> Self {
        Self {
            config,
            dumps: AtomicUsize::new(0),
            storage: state.storage.clone(),
            shell_group: OnceLock::new(),
            watch: state.watch.clone(),
            state: Mutex::new(state),
        }
    }

    /// The state. No file, pipe, socket or two-way call may be waited on while it is held.
    #[track_caller]
    pub fn lock(&self) -> Locked<'_> {
        let state = lock(&self.state);
        let config = state.core.config();
        self.watch.enter(Location::caller(), config.scaled(config.timeout_watchdog));
        Locked { state, watch: &self.watch }
    }

    /// Gives the shell's rights to an ordinary user who is in the shell group.
    pub fn identify(&self, caller: Caller) -> Caller {
        let Caller { uid, pid, .. } = caller;
        if uid == SYSTEM_UID || self.config.is_app_uid(uid) || self.config.is_isolated_uid(uid) {
            return caller;
        }
        // The group may be made after the server has started.
        let group = self.shell_group.get().copied().or_else(|| {
            let group = procfs::group_id(&self.config.shell_group)?;
            Some(*self.shell_group.get_or_init(|| group))
        });
        let member = |group| procfs::groups_of(pid, uid).is_ok_and(|all| all.contains(&group));
        Caller { shell: group.is_some_and(member), ..caller }
    }
}

/// The state, held under the watchdog's eye.
pub(crate) struct Locked<'a> {
    state: MutexGuard<'a, State>,
    watch: &'a Watch,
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
        self.watch.leave();
    }
}

/// A panic ends the server, so no lock is ever found poisoned.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
