//! What a server leaves for the next one, in `recovery/` under the run directory.

mod failure_log;
mod input;
mod journal;
mod journalled_core;
mod recovered;
#[cfg(test)]
mod tests;

use std::fs::{self, DirBuilder, File};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use amsd_model::config::Config;
use amsd_sys::AtPath;
use anyhow::{bail, ensure, Result};
use nix::fcntl::{Flock, FlockArg};

use self::failure_log::FailureLog;
pub use self::input::{Input, Output};
pub(crate) use self::journal::Journal;
pub(crate) use self::journalled_core::JournalledCore;
pub(crate) use self::recovered::Recovered;
use crate::parts::log_tags::TAG;

/// After this many panics or hangs within [`CRASH_WINDOW`], the saved state is taken to be the cause.
const MAX_CRASHES: usize = 3;
/// In watchdog timeouts, since a hang takes one to be noticed.
const CRASH_WINDOW: u32 = 5;
/// The same, after this many servers in a row have died in any way while taking over.
const MAX_ATTEMPTS: usize = 8;

/// The folder, which one server at a time can hold.
pub(crate) struct Recovery {
    dir: PathBuf,
    crashes: FailureLog,
    attempts: FailureLog,
    _lock: Flock<File>,
}

impl Recovery {
    pub fn open(config: &Config) -> Result<Self> {
        let dir = Path::new(&config.run_dir).join(amsd_sys::RECOVERY_DIR);
        DirBuilder::new().recursive(true).mode(0o700).create(&dir).at(&dir)?;
        let Ok(lock) = Flock::lock(File::open(&dir).at(&dir)?, FlockArg::LockExclusiveNonblock)
        else {
            bail!("another server is using {}", dir.display());
        };
        let (crashes, attempts) =
            (FailureLog::new(&dir.join("crashes")), FailureLog::new(&dir.join("attempts")));
        Ok(Self { dir, crashes, attempts, _lock: lock })
    }

    /// The state of the last server, if there was one. State that is of no use is set aside.
    pub fn recover(&self, config: &Config) -> Option<(Journal, Recovered)> {
        let path = self.state_file();
        if !path.exists() {
            return None;
        }
        let error = match self.try_recover(config) {
            Ok(recovered) => return Some(recovered),
            Err(error) => error,
        };
        let aside = path.with_extension("bad");
        log::error!(target: TAG, "Booting afresh. The last server's state is set aside as {}: {error:#}", aside.display());
        let _ = fs::rename(&path, &aside);
        self.crashes.clear();
        None
    }

    fn try_recover(&self, config: &Config) -> Result<(Journal, Recovered)> {
        // The crashes may have come before the timeout was tuned, or after.
        let watchdog = |config: &Config| config.scaled(config.timeout_watchdog);
        let timeout = watchdog(config).max(watchdog(&amsd_sys::tuned_config(config)));
        let crashes = self.crashes.within(timeout.saturating_mul(CRASH_WINDOW));
        ensure!(crashes < MAX_CRASHES, "{crashes} servers have crashed with it");
        let attempts = self.attempts.within(Duration::MAX);
        ensure!(attempts < MAX_ATTEMPTS, "{attempts} servers have died while taking it over");
        self.attempts.add();
        Journal::open(&self.state_file())
    }

    /// An empty journal, for a clean boot.
    pub fn new_journal(&self) -> Journal {
        Journal::new(&self.state_file())
    }

    /// The state is loaded, and the server answers.
    pub fn booted(&self) {
        self.attempts.clear();
    }

    pub fn forget_crashes(&self) {
        self.crashes.clear();
    }

    /// Ends the server for a fault of its own, which `report` describes.
    pub fn crash(&self, report: &str) -> ! {
        self.crashes.add();
        let _ = fs::write(
            self.dir.join("last-crash.txt"),
            format!("amsd crash report, format 1\n{report}\n"),
        );
        for line in report.lines() {
            log::error!(target: TAG, "{line}");
        }
        std::process::abort()
    }

    fn state_file(&self) -> PathBuf {
        self.dir.join("state")
    }
}
