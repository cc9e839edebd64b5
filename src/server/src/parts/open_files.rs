//! The callers of openContentUri that are waiting for a provider.

use std::collections::BTreeMap;
use std::os::fd::OwnedFd;
use std::sync::mpsc::Sender;

use amsd_model::{Error, ErrorKind, Result, Uid, WaitId};

use crate::parts::threads::BINDER_THREADS;

/// Each caller blocks a Binder thread, and a provider that hangs must not use up the pool.
const MAX_WAITING: usize = BINDER_THREADS as usize / 4;
const MAX_WAITING_PER_UID: usize = MAX_WAITING / 2;

/// Takes the file for a waiting caller, or the reason why there is none.
pub(crate) type Waiter = Sender<Result<OwnedFd, String>>;

#[derive(Default)]
pub(crate) struct OpenFiles(BTreeMap<WaitId, (Uid, Waiter)>);

impl OpenFiles {
    /// Fails if no more callers of `uid` may wait.
    pub fn check_limits(&self, uid: Uid) -> Result<()> {
        let own = self.0.values().filter(|(owner, _)| *owner == uid).count();
        if self.0.len() >= MAX_WAITING || own >= MAX_WAITING_PER_UID {
            let cause = format!(
                "too many calls of openContentUri are waiting: \
                 the limit is {MAX_WAITING_PER_UID} for a uid, and {MAX_WAITING} in all"
            );
            return Err(Error::new(ErrorKind::LimitExceeded, cause));
        }
        Ok(())
    }

    pub fn add(&mut self, request: WaitId, uid: Uid, waiter: Waiter) {
        self.0.insert(request, (uid, waiter));
    }

    /// Returns `None` for a request that an earlier server made, since nobody waits for that.
    pub fn remove(&mut self, request: WaitId) -> Option<Waiter> {
        self.0.remove(&request).map(|(_, waiter)| waiter)
    }

    pub fn fail(&mut self, request: WaitId, cause: String) {
        if let Some(waiter) = self.remove(request) {
            let _ = waiter.send(Err(cause));
        }
    }
}
