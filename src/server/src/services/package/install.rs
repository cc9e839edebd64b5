//! The calls that install, remove and clear packages.

use std::fs::File;
use std::os::fd::OwnedFd;

use amsd_core::{Core, InstallRequest};
use amsd_manifest::{Format, Manifest};
use amsd_model::protocol::{Caller, InstallOptions, PackageSummary};
use amsd_model::{permission, Error, Result};

use super::code_source::CodeSource;
use super::installer::{CoreAccess, Installer};
use crate::state::apply;
use crate::system::System;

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
    let Manifest { info, format, bytes, .. } =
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

    let request = InstallRequest { options, ..info.into() };
    Installer::new(system, &system.storage).install(caller, request, &bytes, source)
}

pub(super) fn uninstall(
    system: &System,
    caller: Caller,
    name: String,
    keep_data: bool,
) -> Result<()> {
    let needed = permission::DELETE_PACKAGES;
    system.lock().core().enforce_permission(caller, needed, "deletePackage()")?;
    Installer::new(system, &system.storage).uninstall(&name, keep_data)
}

pub(super) fn clear_data(system: &System, caller: Caller, name: String) -> Result<()> {
    let needed = permission::CLEAR_APP_USER_DATA;
    system.lock().core().enforce_permission(caller, needed, "clearApplicationUserData()")?;
    Installer::new(system, &system.storage).clear_data(&name)
}

impl CoreAccess for System {
    fn read<T>(&self, read: impl FnOnce(&Core) -> T) -> T {
        read(self.lock().core())
    }

    fn install(&self, caller: Caller, request: InstallRequest) -> Result<()> {
        apply!(self.lock(), install_package(caller, request))?;
        Ok(())
    }

    fn uninstall(&self, name: &str, keep_data: bool) -> Result<()> {
        apply!(self.lock(), uninstall_package(Caller::SYSTEM, name.to_owned(), keep_data))
    }

    fn clear(&self, name: &str) -> Result<()> {
        apply!(self.lock(), clear_package_state(Caller::SYSTEM, name.to_owned()))?;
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
