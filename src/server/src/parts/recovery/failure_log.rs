//! Tells state that makes every server crash from servers that are merely killed.

use std::fs::{self, OpenOptions};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use amsd_sys::clock;

/// A file with the time of each recent failure, so that the count outlives the server.
pub(crate) struct FailureLog(PathBuf);

impl FailureLog {
    pub fn new(path: &Path) -> Self {
        Self(path.to_owned())
    }

    /// Runs in a server that is crashing, so it cannot fail.
    pub fn add(&self) {
        let file = OpenOptions::new().append(true).create(true).open(&self.0);
        let _ = file.and_then(|mut file| {
            file.write_all(format!("{}\n", clock::monotonic().as_millis()).as_bytes())
        });
    }

    pub fn within(&self, window: Duration) -> usize {
        let since = clock::monotonic().saturating_sub(window).as_millis();
        let text = fs::read_to_string(&self.0).unwrap_or_default();
        text.lines().filter(|line| line.parse().is_ok_and(|time: u128| time >= since)).count()
    }

    pub fn clear(&self) {
        let _ = fs::remove_file(&self.0);
    }
}
