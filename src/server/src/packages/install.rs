//! The file work of installing and removing packages. The state is held only to ask and to commit.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::os::fd::OwnedFd;
use std::path::Path;

use amsd_core::{InstallRequest, Stored, StoredContent};
use amsd_manifest::{Format, Manifest};
use amsd_model::protocol::{Caller, InstallOptions, PackageSummary};
use amsd_model::{permission, Error, Result};

use super::folders::{folder_of, Folders};
use super::{not_stored, TAG};
use crate::storage::Files;
use crate::system::System;

/// Where a package's code is copied from.
enum CodeSource {
    File(File),
    ApkEntry(File, String),
}

impl System {
    pub(crate) fn install(
        &self,
        caller: Caller,
        manifest: Option<OwnedFd>,
        code: Option<OwnedFd>,
        options: InstallOptions,
    ) -> Result<PackageSummary> {
        self.lock().core.enforce_permission(
            caller,
            permission::INSTALL_PACKAGES,
            "installPackage()",
        )?;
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

        let (files, folders) = (self.storage.files(), Folders::new(&self.config));
        let request = InstallRequest { options, ..info.into() };
        let installed = self.install_files(caller, &files, &folders, request, source);
        folders.empty_trash();
        installed
    }

    fn install_files(
        &self,
        caller: Caller,
        files: &Files,
        folders: &Folders,
        mut request: InstallRequest,
        source: Option<CodeSource>,
    ) -> Result<PackageSummary> {
        let name = request.info.name.clone();
        let mut orphans = folders.data_names().map_err(cannot_install)?;
        let (old_code, limit) = {
            let core = &self.lock().core;
            orphans.retain(|name| core.package(name).is_none());
            (core.package(&name).map(|old| old.info.code.clone()), core.config().limit_code_bytes)
        };
        request.leftovers = folders.data_owners(orphans).map_err(cannot_install)?;

        let folder = folders.next_code_folder(&name, old_code.as_ref());
        request.info.code.move_to(&folder.to_string_lossy());
        let new_code = request.info.code.clone();
        if let Some((source, path)) = source.zip(new_code.path().map(Path::new)) {
            let copied = folders.add_code(path, |out| source.copy(out, limit));
            copied.map_err(|error| error.downcast().unwrap_or_else(cannot_install))?;
            if request.info.shared_user.is_some() {
                request.code_digest = digest(path).map_err(cannot_install)?;
            }
        }

        let committed = self.commit_install(caller, files, request);
        let unused = match &committed {
            Ok(_) => old_code,
            // The record on the disk may be the new one, and needs its code until it is put right.
            Err(_) => self.flush(files).is_ok().then_some(new_code),
        };
        let with_data = committed.as_ref().map_or(Ok(()), |it| folders.add_data(&name, it.uid));
        if let Err(error) = unused.map_or(Ok(()), |code| folders.remove_code(&code)).and(with_data)
        {
            log::warn!(target: TAG, "Cannot tidy the files of {name}: {error}");
        }
        committed
    }

    /// The record is stored first, so that a full disk leaves the old package as it was.
    fn commit_install(
        &self,
        caller: Caller,
        files: &Files,
        request: InstallRequest,
    ) -> Result<PackageSummary> {
        let planned = self.lock().core.plan_install(caller, request.clone())?;
        let (summary, part) = (planned.summary(), Stored::Package(planned.info.name.clone()));
        self.storage.mark(part.clone());
        files.write(&part, Some(&StoredContent::Package(planned))).map_err(cannot_install)?;
        self.lock().install_package(caller, request)?;
        Ok(summary)
    }

    pub(crate) fn uninstall(&self, caller: Caller, name: String, keep_data: bool) -> Result<()> {
        self.lock().core.enforce_permission(
            caller,
            permission::DELETE_PACKAGES,
            "deletePackage()",
        )?;
        let (files, folders) = (self.storage.files(), Folders::new(&self.config));
        let code = self.lock().core.package(&name).map(|package| package.info.code.clone());
        let has_data = || folders.data_names().is_ok_and(|names| names.contains(&name));
        if code.is_some() || keep_data || !has_data() {
            self.lock().uninstall_package(caller, name.clone(), keep_data)?;
        }
        // On a full disk other writes fail, but this must go on to make room.
        files.write(&Stored::Package(name.as_str().into()), None).map_err(not_stored)?;
        let mut removed = code.map_or(Ok(()), |code| folders.remove_code(&code));
        if !keep_data {
            removed = removed.and(folders.remove_data(&name));
        }
        folders.empty_trash();
        removed.map_err(|error| {
            Error::illegal_state(format!("{name} is uninstalled, but files remain: {error}"))
        })?;
        self.flush(&files).map_err(not_stored)
    }

    pub(crate) fn clear_data(&self, caller: Caller, name: String) -> Result<()> {
        let needed = permission::CLEAR_APP_USER_DATA;
        self.lock().core.enforce_permission(caller, needed, "clearApplicationUserData()")?;
        let (files, folders) = (self.storage.files(), Folders::new(&self.config));
        let uid = self.lock().clear_package_state(caller, name.clone())?;
        let removed = folders.remove_data(&name);
        folders.empty_trash();
        let cleared = removed.and_then(|()| folders.add_data(&name, uid));
        cleared.map_err(|error| Error::illegal_state(format!("cannot clear {name}: {error}")))?;
        self.flush(&files).map_err(not_stored)
    }

    /// Removes what an install or an uninstall left when it was cut short.
    pub(crate) fn remove_unused_files(&self, files: &Files) {
        let folders = Folders::new(&self.config);
        let removed = folders.retain_code(|name, folder| {
            let code = self.lock().core.package(name).map(|package| package.info.code.clone());
            code.map_or_else(|| files.has_damaged_record(name), |it| folder_of(&it) == Some(folder))
        });
        if let Err(error) = removed {
            log::warn!(target: TAG, "Cannot remove unused code: {error}");
        }
        folders.empty_trash();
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
