//! The file work of installing and removing packages. The state is locked only to ask and to commit.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::os::fd::OwnedFd;
use std::path::Path;
use std::sync::MutexGuard;

use amsd_core::{InstallRequest, Stored, StoredContent};
use amsd_manifest::{Format, Manifest};
use amsd_model::protocol::{Caller, InstallOptions, PackageSummary};
use amsd_model::{permission, Code, Error, Result};

use crate::parts::log_tags::PACKAGE_TAG;
use crate::parts::package_dirs::{code_dir_of, PackageDirs};
use crate::parts::storage::{not_stored, Files};
use crate::state::apply;
use crate::system::System;

/// Where a package's code is copied from.
enum CodeSource {
    File(File),
    ApkEntry(File, String),
}

pub(super) fn install(
    system: &System,
    caller: Caller,
    manifest: Option<OwnedFd>,
    code: Option<OwnedFd>,
    options: InstallOptions,
) -> Result<PackageSummary> {
    let needed = permission::INSTALL_PACKAGES;
    system.lock().core().enforce_permission(caller, needed, "installPackage()")?;
    let manifest = regular_file(manifest, "the manifest")?;
    let Manifest { info, format, .. } =
        amsd_manifest::read(&manifest, &options).map_err(|error| {
            Error::illegal_argument(format!("INSTALL_PARSE_FAILED_MANIFEST_MALFORMED: {error}"))
        })?;
    let source = match (info.code.path(), code) {
        (None, _) => None,
        (Some(name), None) if format == Format::Apk => {
            Some(CodeSource::ApkEntry(manifest, name.into()))
        }
        (Some(name), code) => Some(CodeSource::File(regular_file(code, name)?)),
    };

    let installer = Installer::new(system, system.storage.files());
    let installed = installer.install(caller, InstallRequest { options, ..info.into() }, source);
    installer.dirs.empty_trash();
    installed
}

pub(super) fn uninstall(
    system: &System,
    caller: Caller,
    name: String,
    keep_data: bool,
) -> Result<()> {
    let needed = permission::DELETE_PACKAGES;
    system.lock().core().enforce_permission(caller, needed, "deletePackage()")?;
    Installer::new(system, system.storage.files()).uninstall(caller, &name, keep_data)
}

pub(super) fn clear_data(system: &System, caller: Caller, name: String) -> Result<()> {
    let needed = permission::CLEAR_APP_USER_DATA;
    system.lock().core().enforce_permission(caller, needed, "clearApplicationUserData()")?;
    Installer::new(system, system.storage.files()).clear_data(caller, &name)
}

/// Keeps the files of packages in step with the core. It holds the lock on the files, so there is
/// one at a time.
pub(crate) struct Installer<'a> {
    system: &'a System,
    files: MutexGuard<'a, Files>,
    dirs: PackageDirs,
}

impl<'a> Installer<'a> {
    pub fn new(system: &'a System, files: MutexGuard<'a, Files>) -> Self {
        Self { system, files, dirs: PackageDirs::new(&system.config) }
    }

    fn install(
        &self,
        caller: Caller,
        mut request: InstallRequest,
        source: Option<CodeSource>,
    ) -> Result<PackageSummary> {
        let name = request.info.name.clone();
        let mut orphans = self.dirs.data_names().map_err(cannot_install)?;
        let limit = {
            let state = self.system.lock();
            orphans.retain(|name| state.core().package(name).is_none());
            state.core().config().limit_code_bytes
        };
        request.leftovers = self.dirs.data_owners(orphans).map_err(cannot_install)?;

        let old_code = self.installed_code(&name);
        let dir = self.dirs.next_code_dir(&name, old_code.as_ref());
        request.info.code.move_to(&dir.to_string_lossy());
        let new_code = request.info.code.clone();
        if let (Some(source), Some(path)) = (source, new_code.path().map(Path::new)) {
            let copied = self.dirs.add_code(path, |out| source.copy(out, limit));
            copied.map_err(|error| error.downcast().unwrap_or_else(cannot_install))?;
            if request.info.shared_user.is_some() {
                request.code_digest = digest(path).map_err(cannot_install)?;
            }
        }

        let committed = self.commit(caller, request);
        let tidied = match &committed {
            Ok(package) => {
                let added = self.dirs.add_data(&name, package.uid);
                self.remove_code(old_code).and(added)
            }
            Err(_) if self.system.flush(&self.files).is_ok() => self.dirs.remove_code(&new_code),
            // The record on the disk may be the new one, and needs its code until it is put right.
            Err(_) => Ok(()),
        };
        if let Err(error) = tidied {
            log::warn!(target: PACKAGE_TAG, "Cannot tidy the files of {name}: {error}");
        }
        committed
    }

    /// The record is stored first, so that a full disk leaves the old package as it was.
    fn commit(&self, caller: Caller, request: InstallRequest) -> Result<PackageSummary> {
        let planned = self.system.lock().core().plan_install(caller, request.clone())?;
        let (summary, part) = (planned.summary(), Stored::Package(planned.info.name.clone()));
        self.system.storage.mark(part.clone());
        self.files.write(&part, Some(&StoredContent::Package(planned))).map_err(cannot_install)?;
        apply!(self.system.lock(), install_package(caller, request))?;
        Ok(summary)
    }

    fn uninstall(&self, caller: Caller, name: &str, keep_data: bool) -> Result<()> {
        let code = self.installed_code(name);
        let only_data_is_left = code.is_none() && !keep_data && self.dirs.has_data(name);
        if !only_data_is_left {
            apply!(self.system.lock(), uninstall_package(caller, name.to_owned(), keep_data))?;
        }
        // On a full disk other writes fail, but this must go on to make room.
        self.files.write(&Stored::Package(name.into()), None).map_err(not_stored)?;
        let mut removed = self.remove_code(code);
        if !keep_data {
            removed = removed.and(self.dirs.remove_data(name));
        }
        self.dirs.empty_trash();
        removed.map_err(|error| {
            Error::illegal_state(format!("{name} is uninstalled, but files remain: {error}"))
        })?;
        self.system.flush(&self.files).map_err(not_stored)
    }

    fn clear_data(&self, caller: Caller, name: &str) -> Result<()> {
        let uid = apply!(self.system.lock(), clear_package_state(caller, name.to_owned()))?;
        let removed = self.dirs.remove_data(name);
        self.dirs.empty_trash();
        let cleared = removed.and_then(|()| self.dirs.add_data(name, uid));
        cleared.map_err(|error| Error::illegal_state(format!("cannot clear {name}: {error}")))?;
        self.system.flush(&self.files).map_err(not_stored)
    }

    /// Removes what an install or an uninstall left when it was cut short.
    pub fn remove_unused_files(&self) {
        let removed = self.dirs.retain_code(|name, dir| match self.installed_code(name) {
            Some(code) => code_dir_of(&code) == Some(dir),
            None => self.files.has_damaged_record(name),
        });
        if let Err(error) = removed {
            log::warn!(target: PACKAGE_TAG, "Cannot remove unused code: {error}");
        }
        self.dirs.empty_trash();
    }

    fn installed_code(&self, name: &str) -> Option<Code> {
        Some(self.system.lock().core().package(name)?.info.code.clone())
    }

    fn remove_code(&self, code: Option<Code>) -> io::Result<()> {
        match code {
            Some(code) => self.dirs.remove_code(&code),
            None => Ok(()),
        }
    }
}

impl CodeSource {
    /// An error that is not the disk's holds an [`Error`].
    fn copy(self, out: &mut File, limit: usize) -> io::Result<()> {
        let most = (limit as u64).saturating_add(1);
        let copied = match self {
            Self::File(mut file) => {
                file.rewind().and_then(|()| io::copy(&mut file.take(most), out))?
            }
            Self::ApkEntry(apk, name) => amsd_manifest::copy_apk_entry(apk, &name, out, most)
                .map_err(|error| {
                    io::Error::other(Error::illegal_argument(format!(
                        "INSTALL_FAILED_INVALID_APK: {error}"
                    )))
                })?,
        };
        if copied == most {
            return Err(io::Error::other(Error::limit(
                "limit.code_bytes",
                limit,
                "the package's code is too large",
            )));
        }
        Ok(())
    }
}

/// Reading a pipe or a device could take for ever.
fn regular_file(fd: Option<OwnedFd>, what: &str) -> Result<File> {
    let file = fd.map(File::from).filter(|file| file.metadata().is_ok_and(|it| it.is_file()));
    file.ok_or_else(|| {
        Error::illegal_argument(format!(
            "INSTALL_FAILED_INVALID_APK: {what} was not sent as a regular file"
        ))
    })
}

/// A checksum. It only tells apart the code of packages that share a uid, and so trust
/// each other.
fn digest(path: &Path) -> io::Result<u64> {
    const BLOCK: u64 = 1 << 16;
    let (file, mut block) = (File::open(path)?, Vec::new());
    let mut digest = file.metadata()?.len();
    while (&file).take(BLOCK).read_to_end(&mut block)? > 0 {
        block.resize(block.len().next_multiple_of(8), 0);
        for word in block.chunks_exact(8).filter_map(<[u8]>::first_chunk) {
            digest =
                (digest ^ u64::from_le_bytes(*word)).wrapping_mul(0x100_0000_01b3).rotate_left(29);
        }
        block.clear();
    }
    Ok(digest)
}

fn cannot_install(error: io::Error) -> Error {
    let full = matches!(error.kind(), io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded);
    let code = if full { "INSUFFICIENT_STORAGE" } else { "INTERNAL_ERROR" };
    Error::illegal_state(format!("INSTALL_FAILED_{code}: {error}"))
}
