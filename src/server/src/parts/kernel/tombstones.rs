//! Takes the calls of crashing apps, and files their tombstones.

use std::collections::BTreeMap;
use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use amsd_model::config::Config;
use amsd_model::text::Escaped;
use amsd_sys::{clock, crash_handler, durable, AtPath};
use amsd_zygote::AppProcess;

use super::crash_dump::CrashDump;
use crate::parts::log_tags::TAG;

/// The tag of a tombstone's lines in the crash log, as on Android.
const CRASH_TAG: &str = "DEBUG";
const FORMAT: u32 = 1;
/// How many tombstones are kept.
const MAX_FILES: usize = 32;
/// Enough for the heading and one whole stack.
const MAX_SUMMARY_LINES: usize = 80;

/// The socket that crash handlers connect to.
pub(super) fn listen(config: &Config) -> io::Result<UnixListener> {
    let path = Path::new(&config.run_dir).join(crash_handler::SOCKET);
    let _ = fs::remove_file(&path);
    let listener = UnixListener::bind(&path).at(&path)?;
    fs::set_permissions(&path, Permissions::from_mode(0o666)).at(&path)?;
    listener.set_nonblocking(true)?;
    Ok(listener)
}

/// A tombstone in the making.
pub(super) struct Tombstone {
    path: PathBuf,
    heading: String,
}

impl Tombstone {
    pub fn new(config: &Config, app: &AppProcess, name: &str) -> Self {
        let AppProcess { pid, uid, .. } = *app;
        let time = clock::local_time(clock::wall());
        let file = format!("tombstone_{}_{pid}_{uid}", time.replace([' ', ':', '.'], "-"));
        let heading = format!(
            "*** *** *** *** *** *** *** *** *** *** *** *** *** *** *** ***\n\
             Tombstone format: {FORMAT}\nABI: '{}'\nTimestamp: {time}\n\
             pid: {pid}, uid: {uid}  >>> {} <<<\n",
            std::env::consts::ARCH,
            Escaped(name),
        );
        let path = Path::new(&config.state_dir).join("system/tombstones").join(file);
        Self { path, heading }
    }

    /// Waits for the dump and for the disk. In between, it sets what the exit history is to keep,
    /// and lets the app die by closing `handler`.
    pub fn complete(self, mut dump: CrashDump, handler: UnixStream, for_exit: &OnceLock<String>) {
        let text = self.heading + &dump.finish();
        // The stack of the thread that crashed ends at the first empty line.
        let mut summary = String::new();
        for line in text.lines().take_while(|line| !line.is_empty()).take(MAX_SUMMARY_LINES) {
            amsd_sys::log::crash(CRASH_TAG, line);
            summary += &format!("{line}\n");
        }
        let place = format!("The tombstone is in {}", self.path.display());
        amsd_sys::log::crash(CRASH_TAG, &place);
        let _ = for_exit.set(format!("{place}\n{summary}"));
        drop(handler);
        if let Err(error) = write_and_prune(&self.path, &text) {
            log::warn!(target: TAG, "The tombstone was not saved: {error}");
        }
    }
}

/// The uid that has the most tombstones loses its oldest, so that a crash loop costs no other app
/// its own.
fn write_and_prune(path: &Path, text: &str) -> io::Result<()> {
    let dir = path.parent().unwrap_or(path);
    fs::create_dir_all(dir).at(dir)?;
    let mut older: Vec<PathBuf> = fs::read_dir(dir)?.flatten().map(|entry| entry.path()).collect();
    older.sort();
    let uid_of = |path: &Path| path.to_string_lossy().rsplit('_').next().map(str::to_owned);
    while older.len() >= MAX_FILES {
        let mut counts = BTreeMap::new();
        for path in &older {
            *counts.entry(uid_of(path)).or_insert(0) += 1;
        }
        let most = counts.values().max();
        let oldest = older.iter().position(|path| counts.get(&uid_of(path)) == most);
        let _ = fs::remove_file(older.remove(oldest.unwrap_or(0)));
    }
    durable::write(path, text.as_bytes())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_crash_loop_pushes_out_only_its_own_tombstones() {
        let dir = tempfile::tempdir().unwrap();
        let path = |time: usize, uid| dir.path().join(format!("tombstone_{time:02}_7_{uid}"));
        write_and_prune(&path(0, 10_001), "x").unwrap();
        for time in 1..=MAX_FILES {
            write_and_prune(&path(time, 10_002), "x").unwrap();
        }
        assert_eq!(fs::read_dir(dir.path()).unwrap().count(), MAX_FILES);
        assert!(path(0, 10_001).exists() && !path(1, 10_002).exists());
    }
}
