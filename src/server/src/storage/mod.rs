//! Keeps the files under `system/` in step with the core.
//!
//! The core only marks what has changed. A call that must be durable then flushes before it
//! returns; everything else is written by a thread of its own, a moment later and all at once.

mod files;
mod writer;

use std::collections::BTreeSet;
use std::io;
use std::sync::{Mutex, MutexGuard};

use amsd_core::{Core, Stored};
use amsd_model::config::Config;
use nix::sys::eventfd::{EfdFlags, EventFd};

pub(crate) use self::files::{file_names, Files};
pub(crate) use self::writer::{block_shutdown_signal, run_writer};
use crate::system::{lock, System};

pub(crate) struct Storage {
    /// Held for all file work. It is taken before the state, never after.
    files: Mutex<Files>,
    stale: Mutex<BTreeSet<Stored>>,
    /// Rung when the first part goes stale.
    bell: EventFd,
}

impl Storage {
    pub fn new(config: &Config) -> io::Result<Self> {
        Ok(Self {
            files: Mutex::new(Files::new(config.state_dir.as_ref())),
            stale: Mutex::default(),
            bell: EventFd::from_flags(EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK)?,
        })
    }

    /// Notes that the file of `part` is out of date. It does not wait.
    pub fn mark(&self, part: Stored) {
        let mut stale = lock(&self.stale);
        if stale.is_empty() {
            let _ = self.bell.write(1);
        }
        stale.insert(part);
    }

    /// The right to change files, for which one may have to wait.
    pub fn files(&self) -> MutexGuard<'_, Files> {
        lock(&self.files)
    }
}

/// Puts everything that is stored into a core that has yet to boot.
pub(crate) fn load(config: &Config, core: &mut Core) -> io::Result<()> {
    Files::new(config.state_dir.as_ref()).load(core)
}

impl System {
    /// Writes what is stale, and returns once it is on the disk. What fails stays stale.
    pub(crate) fn flush(&self, files: &Files) -> io::Result<()> {
        let stale = std::mem::take(&mut *lock(&self.storage.stale));
        let mut outcome = Ok(());
        for part in stale {
            let content = self.lock().core.stored(&part);
            if let Err(error) = files.write(&part, content.as_ref()) {
                self.storage.mark(part);
                outcome = Err(error);
            }
        }
        outcome
    }

    /// Marks every file, since nobody knows which of them a server that died had yet to write.
    fn mark_all(&self, files: &Files) -> io::Result<()> {
        let installed =
            Vec::from_iter(self.lock().core.installed_packages().map(|it| it.info.name.clone()));
        let parts = files.list()?.into_iter().chain(installed.into_iter().map(Stored::Package));
        parts.for_each(|part| self.storage.mark(part));
        Ok(())
    }
}
