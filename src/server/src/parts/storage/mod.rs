//! Keeps the files under `system/` in step with the core.
//!
//! The core only marks what has changed. A call that must be durable then flushes before it
//! returns; everything else is written by a thread of its own, a moment later and all at once.

mod files;
mod load;
mod manifests;

use std::collections::BTreeSet;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard};

use amsd_core::{Stored, StoredContent};
use amsd_model::config::Config;
use amsd_model::Error;
use nix::sys::eventfd::{EfdFlags, EventFd};

pub(crate) use self::files::Files;
pub(crate) use self::load::load;
pub(crate) use self::manifests::Manifests;
use crate::parts::threads::lock;

pub(crate) struct Storage {
    /// Held for all file work. It is taken before the state, never after.
    files: Mutex<Files>,
    stale: Mutex<BTreeSet<Stored>>,
    /// Whether a change to a package may have been cut short. It changes under the lock on `files`.
    needs_cleanup: AtomicBool,
    /// Signalled when the first part goes stale, and when a cleanup is requested.
    wakeup: EventFd,
}

impl Storage {
    pub fn new(config: &Config) -> io::Result<Self> {
        Ok(Self {
            files: Mutex::new(Files::new(config.state_dir.as_ref())),
            stale: Mutex::default(),
            needs_cleanup: AtomicBool::new(true),
            wakeup: EventFd::from_flags(EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK)?,
        })
    }

    /// Notes that the file of `part` is out of date. It does not wait.
    pub fn mark(&self, part: Stored) {
        let mut stale = lock(&self.stale);
        if stale.is_empty() {
            let _ = self.wakeup.write(1);
        }
        stale.insert(part);
    }

    /// Has the storage thread finish, or sweep away, a change to a package that was cut short.
    pub fn request_cleanup(&self) {
        self.needs_cleanup.store(true, Ordering::Relaxed);
        let _ = self.wakeup.write(1);
    }

    pub fn needs_cleanup(&self) -> bool {
        self.needs_cleanup.load(Ordering::Relaxed)
    }

    pub fn cleanup_done(&self) {
        self.needs_cleanup.store(false, Ordering::Relaxed);
    }

    /// Locks the files. It waits for any other file work to end.
    pub fn files(&self) -> MutexGuard<'_, Files> {
        lock(&self.files)
    }

    /// Writes the `content` of each stale part, and returns once it is on the disk. A part that
    /// fails stays stale.
    pub fn flush(
        &self,
        files: &Files,
        content: impl Fn(&Stored) -> Option<StoredContent>,
    ) -> io::Result<()> {
        let stale = std::mem::take(&mut *lock(&self.stale));
        let mut outcome = Ok(());
        for part in stale {
            if let Err(error) = files.write(&part, content(&part).as_ref()) {
                self.mark(part);
                outcome = Err(error);
            }
        }
        outcome
    }

    /// Makes the descriptor unreadable again.
    pub fn clear_wakeup(&self) {
        let _ = self.wakeup.read();
    }
}

impl AsFd for Storage {
    /// Becomes readable when there is work for the storage thread.
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.wakeup.as_fd()
    }
}

/// The error for a caller whose change was made, but could not be written.
pub(crate) fn not_stored(error: io::Error) -> Error {
    Error::illegal_state(format!("the change is in force, but is not yet stored: {error}"))
}
