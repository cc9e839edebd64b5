//! The files of an upgrade that is under way.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use amsd_model::config::Config;
use amsd_sys::{builds, AtPath, RECOVERY_DIR};

/// The folder `recovery/upgrade/`.
pub(crate) struct UpgradeFiles {
    dir: PathBuf,
    journal: PathBuf,
}

impl UpgradeFiles {
    pub fn new(config: &Config) -> Self {
        let recovery = Path::new(&config.run_dir).join(RECOVERY_DIR);
        Self { dir: recovery.join("upgrade"), journal: recovery.join("state") }
    }

    /// Returns the path of the file.
    pub fn write_handover(&self, bytes: &[u8]) -> io::Result<PathBuf> {
        let path = self.dir.join("handover");
        fs::create_dir_all(&self.dir).and_then(|()| fs::write(&path, bytes)).at(&path)?;
        Ok(path)
    }

    /// Gives the journal a second name, because the new server replaces the first with its own.
    pub fn save_journal(&self) -> io::Result<()> {
        fs::hard_link(&self.journal, self.saved_journal()?).at(&self.journal)
    }

    /// Puts back the journal that this build saved, and returns whether there was one.
    pub fn restore_journal(&self) -> io::Result<bool> {
        if !self.dir.exists() {
            return Ok(false);
        }
        let saved = self.saved_journal()?;
        let was_saved = saved.exists();
        if was_saved {
            fs::rename(&saved, &self.journal).at(&saved)?;
        }
        self.remove();
        Ok(was_saved)
    }

    pub fn remove(&self) {
        let _ = fs::remove_dir_all(&self.dir);
    }

    fn saved_journal(&self) -> io::Result<PathBuf> {
        Ok(self.dir.join(format!("state.{}", builds::own_id()?)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_journal_comes_back_once_after_a_new_server_has_replaced_it() {
        let dir = tempfile::tempdir().unwrap();
        let config = Config { run_dir: dir.path().display().to_string(), ..Config::default() };
        let files = UpgradeFiles::new(&config);
        files.write_handover(b"").unwrap();
        fs::write(&files.journal, "old").unwrap();
        files.save_journal().unwrap();
        amsd_sys::durable::replace(&files.journal, b"new", 0o600).unwrap();

        assert!(files.restore_journal().unwrap());
        assert_eq!(fs::read_to_string(&files.journal).unwrap(), "old");
        assert!(!files.restore_journal().unwrap());
    }
}
