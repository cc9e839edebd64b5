//! Copies of the builds, which stay when their files are replaced or removed.

use std::fs::{self, DirBuilder};
use std::io;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use amsd_model::config::Config;
use amsd_sys::{builds, durable, AtPath};

/// The folder `builds/`. It is not in the run directory, where many hosts let no code run.
pub(crate) struct Copies {
    dir: PathBuf,
}

impl Copies {
    pub fn new(config: &Config) -> Self {
        Self { dir: Path::new(&config.state_dir).join(builds::DIR) }
    }

    pub fn path(&self, id: &str) -> PathBuf {
        self.dir.join(id).join("amsd")
    }

    /// Copies `file`, which has the build id `id`, unless there is a copy of that build.
    pub fn add(&self, id: &str, file: &Path) -> io::Result<PathBuf> {
        let copy = self.path(id);
        if !copy.exists() {
            let program = builds::read_amsd(file)?;
            let dir = self.dir.join(id);
            DirBuilder::new().recursive(true).mode(0o755).create(&dir).at(&dir)?;
            // No copy is used after a reboot, so none has to reach the disk.
            durable::replace(&copy, &program, 0o755)?;
        }
        Ok(copy)
    }

    pub fn remove(&self, id: &str) {
        let _ = fs::remove_dir_all(self.dir.join(id));
    }

    pub fn remove_all_but(&self, kept: &[&str]) {
        for entry in fs::read_dir(&self.dir).into_iter().flatten().flatten() {
            if !kept.iter().any(|id| entry.file_name() == *id) {
                let _ = fs::remove_dir_all(entry.path());
            }
        }
    }
}
