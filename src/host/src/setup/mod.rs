//! Gets what a host lacks: packages, servicemanager and a guest kernel.

pub mod hub;
pub mod kernel;
mod modules;
pub mod packages;

use std::env;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use amsd_sys::AtPath;
use anyhow::{Context, Result};

/// Where what set-up fetches and builds is kept, for all checkouts and guests of this user.
fn cache_dir() -> Result<PathBuf> {
    user_dir("XDG_CACHE_HOME", ".cache")
}

/// Our folder in the XDG base directory that `variable` names.
pub fn user_dir(variable: &str, under_home: &str) -> Result<PathBuf> {
    let named = env::var_os(variable).map(PathBuf::from).filter(|dir| dir.is_absolute());
    let base = named.or_else(|| Some(env::home_dir()?.join(under_home)));
    Ok(base.context("HOME is not set")?.join("amsd"))
}

/// Has `make` fill the folder `dir`, unless it is there. It appears whole or not at all.
fn make_once(dir: &Path, make: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    let beside = |suffix| PathBuf::from(format!("{}.{suffix}", dir.display()));
    let (lock, unfinished) = (beside("lock"), beside("unfinished"));
    fs::create_dir_all(dir.parent().unwrap_or(dir)).at(dir)?;
    let lock = File::create(&lock).at(&lock)?;
    if lock.try_lock().is_err() {
        eprintln!("amsd: waiting for another amsd, which is making {}", dir.display());
        lock.lock()?;
    }
    if dir.exists() {
        return Ok(());
    }
    let _ = fs::remove_dir_all(&unfinished);
    fs::create_dir(&unfinished).at(&unfinished)?;
    make(&unfinished)?;
    Ok(fs::rename(&unfinished, dir).at(dir)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_attempt_is_repeated_and_a_good_one_is_not() {
        let cache = tempfile::tempdir().unwrap();
        let dir = cache.path().join("thing-1.0");
        let fail =
            |dir: &Path| Ok(fs::write(dir.join("half"), "").and(fs::remove_file("/no/file"))?);
        assert!(make_once(&dir, fail).is_err());
        assert!(!dir.exists());
        make_once(&dir, |dir| Ok(fs::write(dir.join("whole"), "")?)).unwrap();
        make_once(&dir, fail).unwrap();
        assert!(dir.join("whole").exists() && !dir.join("half").exists());
    }
}
