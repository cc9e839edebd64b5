//! Tells logd, which has no Binder, whose lines each uid may read.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use amsd_core::Core;
use amsd_model::config::Config;
use amsd_model::Uid;
use amsd_sys::procfs;

use crate::parts::log_tags::TAG;

/// Keeps an empty file for each uid that holds READ_LOGS. The files outlive both logd and the server.
pub(crate) struct LogAccess {
    dir: PathBuf,
    readers: BTreeSet<Uid>,
}

impl LogAccess {
    pub fn new(config: &Config, core: &Core) -> Self {
        let dir = Path::new(&config.run_dir).join(amsd_sys::log::READERS_DIR);
        let readers: BTreeSet<_> =
            procfs::numbered(&dir).into_iter().map(|uid| uid as Uid).collect();
        let mut access = Self { dir, readers: readers.clone() };
        for uid in readers.into_iter().chain(core.uids_requesting_logs()) {
            access.update(core, uid);
        }
        access
    }

    /// The package `name` has changed, or is gone.
    pub fn on_package_changed(&mut self, core: &Core, name: &str) {
        match core.package(name) {
            Some(package) => self.update(core, package.uid),
            None => {
                for uid in self.readers.clone() {
                    self.update(core, uid);
                }
            }
        }
    }

    fn update(&mut self, core: &Core, uid: Uid) {
        let may_read = core.may_read_logs(uid);
        if may_read == self.readers.contains(&uid) {
            return;
        }
        let path = self.dir.join(uid.to_string());
        if !may_read {
            self.readers.remove(&uid);
            let _ = fs::remove_file(path);
        } else if let Err(error) = fs::create_dir_all(&self.dir).and_then(|()| File::create(path)) {
            log::warn!(target: TAG, "uid {uid} holds READ_LOGS, but logd cannot be told: {error}");
        } else {
            self.readers.insert(uid);
        }
    }
}
