//! Where each part of the state is kept.

use std::collections::BTreeSet;
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use amsd_core::{Stored, StoredContent};
use amsd_stored::ReadError;
use amsd_sys::{clock, AtPath};

use super::Manifests;
use crate::parts::disk;

const EXTENSION: &str = ".json";
/// A record has this extension from the moment of its uninstall until the package's data is gone.
const UNINSTALLED: &str = ".gone";

/// The folder `system/`.
pub(crate) struct Files {
    pub manifests: Manifests,
    dir: PathBuf,
    records: PathBuf,
    damaged: PathBuf,
}

impl Files {
    pub fn new(state_dir: &Path) -> Self {
        let dir = state_dir.join("system");
        Self {
            manifests: Manifests::new(&dir),
            records: dir.join("packages"),
            damaged: dir.join("damaged"),
            dir,
        }
    }

    /// Makes the folder of the records, unless it exists.
    pub fn create(&self) -> io::Result<()> {
        self.create_dir(&self.records)
    }

    /// Every part that may have a file, in the order of loading.
    pub fn list(&self) -> io::Result<Vec<Stored>> {
        let packages = self.packages_with(EXTENSION)?;
        let others = [Stored::PackageSettings, Stored::Recents, Stored::ExitHistory];
        Ok(packages.into_iter().map(|name| Stored::Package(name.into())).chain(others).collect())
    }

    pub fn path(&self, part: &Stored) -> PathBuf {
        match part {
            Stored::Package(name) => self.record(name, EXTENSION),
            Stored::PackageSettings => self.dir.join("package-settings.json"),
            Stored::Recents => self.dir.join("recents.json"),
            Stored::ExitHistory => self.dir.join("exit-history.json"),
        }
    }

    /// Makes the file of `part` hold `content`, or removes it, and waits for the disk. A file of a
    /// newer release is left as it is.
    pub fn write(&self, part: &Stored, content: Option<&StoredContent>) -> io::Result<()> {
        let path = self.path(part);
        let old = match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            old => Some(old.at(&path)?),
        };
        if old.as_deref().is_some_and(is_newer) {
            return Ok(());
        }
        let new = content.map(StoredContent::encode).transpose()?;
        if new != old {
            match new {
                Some(bytes) => disk::replace(&path, &bytes)?,
                None => disk::remove_file(&path)?,
            }
        }
        // Even if nothing changed, since whoever changed it last may have died before this.
        disk::sync(path.parent().unwrap_or(&self.dir))
    }

    /// Returns once every change to the names of the records is on the disk.
    pub fn sync_records(&self) -> io::Result<()> {
        disk::sync(&self.records)
    }

    pub fn has_record(&self, package: &str) -> bool {
        self.record(package, EXTENSION).exists()
    }

    pub fn has_newer_record(&self, package: &str) -> bool {
        fs::read(self.record(package, EXTENSION)).is_ok_and(|bytes| is_newer(&bytes))
    }

    /// Removes a package's record and notes that its data has to go, in one step that needs no room.
    pub fn begin_uninstall(&self, package: &str) -> io::Result<()> {
        let marker = self.record(package, UNINSTALLED);
        match disk::rename(&self.record(package, EXTENSION), &marker) {
            Err(error) if error.kind() == ErrorKind::NotFound => disk::replace(&marker, b""),
            renamed => renamed,
        }
    }

    pub fn is_uninstalling(&self, package: &str) -> bool {
        self.record(package, UNINSTALLED).exists()
    }

    /// The packages whose uninstall has begun and not ended.
    pub fn uninstalling(&self) -> io::Result<Vec<String>> {
        self.packages_with(UNINSTALLED)
    }

    pub fn end_uninstall(&self, package: &str) -> io::Result<()> {
        disk::remove_file(&self.record(package, UNINSTALLED))?;
        self.sync_records()
    }

    /// Moves a damaged file out of the way, and returns where it is now.
    pub fn set_aside(&self, path: &Path) -> io::Result<PathBuf> {
        self.create_dir(&self.damaged)?;
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let times = clock::wall().as_secs()..;
        let mut names = times.map(|time| self.damaged.join(format!("{name}.{time}")));
        let aside = names.find(|aside| !aside.exists()).unwrap_or_default();
        // No sync is needed: after a power cut it is set aside again.
        disk::rename(path, &aside)?;
        Ok(aside)
    }

    /// The files that were set aside, at any boot.
    pub fn damaged(&self) -> Vec<PathBuf> {
        let names = disk::file_names(&self.damaged).unwrap_or_default();
        names.iter().map(|name| self.damaged.join(name)).collect()
    }

    /// The packages with a record that was set aside, which somebody may repair and put back.
    pub fn damaged_packages(&self) -> io::Result<BTreeSet<String>> {
        let names = disk::file_names(&self.damaged)?;
        let packages = names.iter().filter_map(|it| it.rsplit_once('.')?.0.strip_suffix(EXTENSION));
        Ok(packages.map(String::from).collect())
    }

    fn record(&self, package: &str, extension: &str) -> PathBuf {
        self.records.join(format!("{package}{extension}"))
    }

    fn packages_with(&self, extension: &str) -> io::Result<Vec<String>> {
        let names = disk::file_names(&self.records)?;
        Ok(names.iter().filter_map(|name| name.strip_suffix(extension)).map(String::from).collect())
    }

    fn create_dir(&self, dir: &Path) -> io::Result<()> {
        if !dir.is_dir() {
            disk::create_dir(dir)?;
            disk::sync(&self.dir)?;
        }
        Ok(())
    }
}

fn is_newer(bytes: &[u8]) -> bool {
    matches!(amsd_stored::check(bytes), Err(ReadError::Newer(_)))
}
