//! Changes a package's record, code and data together.
//!
//! Each change is committed by one rename or unlink. What comes before that is unseen and is swept
//! away later, so a failure there changes nothing. What comes after it can be repeated, and the
//! files say that it is still to be done.
//!
//! | change | the commit |
//! |---|---|
//! | install or update | the new record takes the place of the old one |
//! | uninstall | the record is renamed to a marker, or with `-k` is removed |
//! | clear | the data folder is renamed to a marker |

#[cfg(test)]
mod tests;

use std::io;
use std::path::Path;
use std::sync::MutexGuard;

use amsd_core::{Core, InstallRequest, InstalledPackage, KeptManifest, Stored, StoredContent};
use amsd_manifest::READER_VERSION;
use amsd_model::protocol::{Caller, PackageSummary};
use amsd_model::{Error, Result};

use super::code_source::{digest, CodeSource};
use crate::parts::disk;
use crate::parts::log_tags::PACKAGE_TAG;
use crate::parts::package_dirs::{code_dir_of, PackageDirs};
use crate::parts::storage::{not_stored, Files, Manifests, Storage};

/// The installer's way to the core. Each call locks the state for its own length only.
pub(crate) trait CoreAccess {
    fn read<T>(&self, read: impl FnOnce(&Core) -> T) -> T;
    fn install(&self, caller: Caller, request: InstallRequest) -> Result<()>;
    fn uninstall(&self, name: &str, keep_data: bool) -> Result<()>;
    fn clear(&self, name: &str) -> Result<()>;
}

/// Keeps the files of packages in step with the core. It holds the lock on the files, so there is
/// one at a time.
pub(crate) struct Installer<'a, C> {
    core: &'a C,
    storage: &'a Storage,
    files: MutexGuard<'a, Files>,
    dirs: PackageDirs,
}

impl<'a, C: CoreAccess> Installer<'a, C> {
    pub fn new(core: &'a C, storage: &'a Storage) -> Self {
        let files = storage.files();
        Self { core, storage, files, dirs: core.read(|core| PackageDirs::new(core.config())) }
    }

    /// The lock on the files, for a caller that must keep them as they are.
    pub fn into_files(self) -> MutexGuard<'a, Files> {
        self.files
    }

    /// Installs or updates the package that was read from the bytes of `manifest`.
    pub fn install(
        &self,
        caller: Caller,
        request: InstallRequest,
        manifest: &[u8],
        code: Option<CodeSource>,
    ) -> Result<PackageSummary> {
        let name = request.info.name.clone();
        if self.files.has_newer_record(&name) {
            let cause = self.newer_record(&name);
            return Err(Error::illegal_state(format!("INSTALL_FAILED_ALREADY_EXISTS: {cause}")));
        }
        if self.storage.needs_cleanup() {
            self.finish(&name).map_err(cannot_install)?;
        }
        let old = self.package(&name);
        let new = match self.commit_install(caller, request, manifest, code) {
            Ok(new) => new,
            Err(error) => {
                self.storage.request_cleanup();
                self.empty_trash();
                return Err(error);
            }
        };
        self.after_commit(self.files.sync_records())?;
        // The zygote makes a data folder that is missing, so none of this can fail the install.
        let added = self.dirs.add_data(&name, new.uid);
        self.log_cleanup_failure(added.and(self.remove_unused(old.as_ref(), Some(&new))));
        Ok(new.summary())
    }

    /// The caller must have the permission.
    pub fn uninstall(&self, name: &str, keep_data: bool) -> Result<()> {
        let cannot = |error| Error::illegal_state(format!("cannot uninstall {name}: {error}"));
        let old = self.package(name);
        if old.is_none() && !keep_data && self.dirs.has_data(name) {
            if self.files.has_newer_record(name) {
                return Err(Error::illegal_state(self.newer_record(name)));
            }
            self.dirs.remove_data(name).map_err(cannot)?;
            self.empty_trash();
            return self.dirs.sync_data().map_err(not_stored);
        }
        self.core.read(|core| core.check_changeable(name))?;
        if keep_data {
            disk::remove_file(&self.files.path(&Stored::Package(name.into()))).map_err(cannot)?;
        } else {
            self.files.begin_uninstall(name).map_err(cannot)?;
        }
        self.core.uninstall(name, keep_data)?;
        // Nothing before the flush needs room, so this frees a full disk.
        self.after_commit(self.finish(name))?;
        self.log_cleanup_failure(self.remove_unused(old.as_ref(), None));
        self.flush().map_err(not_stored)
    }

    /// The caller must have the permission.
    pub fn clear_data(&self, name: &str) -> Result<()> {
        let cannot = |error| Error::illegal_state(format!("cannot clear {name}: {error}"));
        let uid = self.core.read(|core| core.check_changeable(name))?;
        if self.dirs.is_clearing(name) {
            self.finish(name).map_err(cannot)?;
        }
        self.dirs.add_data(name, uid).map_err(cannot)?;
        self.dirs.begin_clear(name).map_err(cannot)?;
        self.core.clear(name)?;
        self.after_commit(self.finish(name))?;
        self.empty_trash();
        self.flush().map_err(not_stored)
    }

    /// Tells the core of the changes that an earlier server committed and did not finish. It only
    /// reads the disk, and must run before any call is answered.
    pub fn replay_unfinished(&self) -> anyhow::Result<()> {
        for name in self.files.uninstalling()? {
            // A release that knows no markers may have installed it again.
            if self.package(&name).is_some() && !self.files.has_record(&name) {
                self.core.uninstall(&name, false)?;
            }
        }
        for name in self.dirs.clearing()? {
            if self.package(&name).is_some() {
                self.core.clear(&name)?;
            }
        }
        Ok(())
    }

    /// Marks every file, since nobody knows which of them a server that died had yet to write.
    pub fn mark_all(&self) -> io::Result<()> {
        for part in self.files.list()? {
            self.storage.mark(part);
        }
        self.core.read(|core| {
            for package in core.installed_packages() {
                self.storage.mark(Stored::Package(package.info.name.clone()));
            }
        });
        Ok(())
    }

    /// Writes the stale files. After a boot or a failure, it also finishes the changes that were
    /// committed, and removes what the others left.
    pub fn store_pending(&self) -> io::Result<()> {
        if !self.storage.needs_cleanup() {
            return self.flush();
        }
        let mut finished = Ok(());
        for name in [self.files.uninstalling()?, self.dirs.clearing()?].concat() {
            finished = finished.and(self.finish(&name));
        }
        self.dirs.empty_trash();
        // Until the flush, a record on the disk may need code that the core does not know.
        finished.and(self.flush())?;
        self.files.sync_records()?;
        if let Err(error) = self.remove_all_unused() {
            log::warn!(target: PACKAGE_TAG, "Cannot remove unused files: {error}");
        }
        self.storage.cleanup_done();
        Ok(())
    }

    fn commit_install(
        &self,
        caller: Caller,
        mut request: InstallRequest,
        manifest: &[u8],
        code: Option<CodeSource>,
    ) -> Result<InstalledPackage> {
        let name = request.info.name.clone();
        let mut orphans = self.dirs.data_names().map_err(cannot_install)?;
        let limit = self.core.read(|core| {
            orphans.retain(|name| core.package(name).is_none());
            core.config().limit_code_bytes
        });
        request.leftovers = self.dirs.data_owners(orphans).map_err(cannot_install)?;

        let old = self.package(&name);
        let dir = self.dirs.next_code_dir(&name, old.as_ref().map(|old| &old.info.code));
        request.info.code.move_to(&dir.to_string_lossy());
        let new_code = request.info.code.clone();
        if let (Some(code), Some(path)) = (code, new_code.path().map(Path::new)) {
            let copied = self.dirs.add_code(path, |out| code.copy(out, limit));
            copied.map_err(|error| error.downcast().unwrap_or_else(cannot_install))?;
            if request.info.shared_user.is_some() {
                request.code_digest = digest(path).map_err(cannot_install)?;
            }
        }
        let new = match self.replace_record(caller, &mut request, manifest) {
            Ok(new) => new,
            Err(error) => {
                self.log_cleanup_failure(self.dirs.remove_code(&new_code));
                return Err(error);
            }
        };
        if let Err(error) = self.core.install(caller, request) {
            // A permission or a limit has changed since the plan, so the record goes back.
            self.storage.mark(Stored::Package(name));
            self.log_cleanup_failure(self.flush());
            return Err(error);
        }
        Ok(new)
    }

    /// Keeps the manifest, and then commits. After an error, the old record is still in place.
    fn replace_record(
        &self,
        caller: Caller,
        request: &mut InstallRequest,
        manifest: &[u8],
    ) -> Result<InstalledPackage> {
        let kept = Manifests::encode(manifest, &request.options).map_err(cannot_install)?;
        let checksum = amsd_stored::checksum(&kept);
        request.manifest = Some(KeptManifest { checksum, reader: READER_VERSION });
        let new = self.core.read(|core| core.plan_install(caller, request.clone()))?;
        self.files.manifests.add(&new.info.name, checksum, &kept).map_err(cannot_install)?;
        let record = StoredContent::Package(new.clone()).encode().map_err(io::Error::from);
        let path = self.files.path(&Stored::Package(new.info.name.clone()));
        record.and_then(|record| disk::replace(&path, &record)).map_err(cannot_install)?;
        Ok(new)
    }

    /// Brings a package's record and data in line with the core, and removes its markers.
    fn finish(&self, name: &str) -> io::Result<()> {
        let is_clearing = self.dirs.is_clearing(name);
        if is_clearing {
            self.dirs.sync_data()?;
            // The old data goes first, since the record may need its room.
            self.dirs.empty_cleared(name);
        }
        let part = Stored::Package(name.into());
        self.files.write(&part, self.core.read(|core| core.stored(&part)).as_ref())?;
        if is_clearing {
            if let Some(package) = self.package(name) {
                self.dirs.add_data(name, package.uid)?;
            }
            self.dirs.end_clear(name)?;
        }
        if self.files.is_uninstalling(name) {
            if !self.files.has_record(name) {
                self.dirs.remove_data(name)?;
                self.dirs.sync_data()?;
            }
            self.files.end_uninstall(name)?;
        }
        Ok(())
    }

    /// Removes the code and the manifest that only the `old` record referred to.
    fn remove_unused(
        &self,
        old: Option<&InstalledPackage>,
        new: Option<&InstalledPackage>,
    ) -> io::Result<()> {
        let Some(old) = old else { return Ok(()) };
        let removed = self.dirs.remove_code(&old.info.code);
        self.empty_trash();
        match manifest_checksum(old) {
            Some(checksum) if new.and_then(manifest_checksum) != Some(checksum) => {
                removed.and(self.files.manifests.remove(&old.info.name, checksum))
            }
            _ => removed,
        }
    }

    /// Removes all code and manifests that no record refers to, nor may once it can be read.
    fn remove_all_unused(&self) -> io::Result<()> {
        let damaged = self.files.damaged_packages()?;
        let has_unread_record = |name: &str| damaged.contains(name) || self.files.has_record(name);
        self.dirs.retain_code(|name, dir| match self.package(name) {
            Some(package) => code_dir_of(&package.info.code) == Some(dir),
            None => has_unread_record(name),
        })?;
        self.dirs.empty_trash();
        self.files.manifests.retain(|name, checksum| match self.package(name) {
            Some(package) => checksum.is_some() && manifest_checksum(&package) == checksum,
            None => has_unread_record(name),
        })
    }

    fn empty_trash(&self) {
        if !self.dirs.empty_trash() {
            self.storage.request_cleanup();
        }
    }

    /// Leaves the rest of a committed change to the storage thread, if a `step` of it has failed.
    fn after_commit(&self, step: io::Result<()>) -> Result<()> {
        if step.is_err() {
            self.storage.request_cleanup();
        }
        step.map_err(not_stored)
    }

    fn log_cleanup_failure(&self, cleanup: io::Result<()>) {
        if let Err(error) = cleanup {
            log::warn!(target: PACKAGE_TAG, "Cannot clean up a package's files: {error}");
            self.storage.request_cleanup();
        }
    }

    fn flush(&self) -> io::Result<()> {
        self.storage.flush(&self.files, |part| self.core.read(|core| core.stored(part)))
    }

    fn package(&self, name: &str) -> Option<InstalledPackage> {
        self.core.read(|core| core.package(name).cloned())
    }

    fn newer_record(&self, name: &str) -> String {
        let record = self.files.path(&Stored::Package(name.into()));
        format!("a newer amsd has installed {name}; to give it up, delete {}", record.display())
    }
}

fn manifest_checksum(package: &InstalledPackage) -> Option<u32> {
    package.manifest.map(|kept| kept.checksum)
}

fn cannot_install(error: io::Error) -> Error {
    let full = matches!(error.kind(), io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded);
    let code = if full { "INSUFFICIENT_STORAGE" } else { "INTERNAL_ERROR" };
    Error::illegal_state(format!("INSTALL_FAILED_{code}: {error}"))
}
