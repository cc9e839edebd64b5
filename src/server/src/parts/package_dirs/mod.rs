//! The folders `app/PACKAGE-N/` for code and `data/PACKAGE/` for what an app writes.

mod trash;

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use amsd_model::config::Config;
use amsd_model::{Code, Uid};
use amsd_sys::AtPath;

use self::trash::Trash;
use crate::parts::disk::{self, file_names};
use crate::parts::log_tags::PACKAGE_TAG;

/// A data folder's name has this prefix from the moment of a clear until the record says so too.
const CLEARED: &str = ".cleared-";

pub(crate) struct PackageDirs {
    code: PathBuf,
    data: PathBuf,
}

/// The folder that holds installed `code`, unless that is built in.
pub(crate) fn code_dir_of(code: &Code) -> Option<&Path> {
    Path::new(code.path()?).parent()
}

/// The package and the number in the name of a code folder.
fn split_name(folder: &Path) -> Option<(&str, u64)> {
    let (package, number) = folder.file_name()?.to_str()?.rsplit_once('-')?;
    Some((package, number.parse().ok()?))
}

impl PackageDirs {
    pub fn new(config: &Config) -> Self {
        let state_dir = Path::new(&config.state_dir);
        Self { code: state_dir.join("app"), data: state_dir.join("data") }
    }

    /// Where the code goes that replaces `old`. That stays in place until the new one is stored.
    pub fn next_code_dir(&self, package: &str, old: Option<&Code>) -> PathBuf {
        let number = old.and_then(code_dir_of).and_then(split_name).map_or(0, |it| it.1);
        self.code.join(format!("{package}-{}", number.wrapping_add(1)))
    }

    /// Makes the read-only file `path`, in a folder of its own, from what `fill` writes.
    pub fn add_code(
        &self,
        path: &Path,
        fill: impl FnOnce(&mut File) -> io::Result<()>,
    ) -> io::Result<()> {
        let trash = Trash::in_folder(&self.code);
        let draft = trash.new_folder()?;
        let file = draft.join(path.file_name().unwrap_or_default());
        // It is closed at once, since no process can run a file that is open for writing.
        fill(&mut disk::create_file(&file)?)?;
        disk::set_mode(&file, 0o555)?;
        disk::sync(&file)?;
        disk::set_mode(&draft, 0o755)?;
        disk::sync(&draft)?;
        let folder = path.parent().unwrap_or(&self.code);
        trash.put(folder)?;
        disk::rename(&draft, folder)?;
        disk::sync(&self.code)
    }

    pub fn remove_code(&self, code: &Code) -> io::Result<()> {
        let Some(folder) = code_dir_of(code) else { return Ok(()) };
        Trash::in_folder(&self.code).put(folder)
    }

    /// Removes the code folders that `keep`, given their package and path, does not ask for.
    pub fn retain_code(&self, keep: impl Fn(&str, &Path) -> bool) -> io::Result<()> {
        for name in file_names(&self.code)? {
            let folder = self.code.join(name);
            let Some((package, _)) = split_name(&folder) else { continue };
            if !keep(package, &folder) {
                Trash::in_folder(&self.code).put(&folder)?;
            }
        }
        Ok(())
    }

    /// Makes a package's data folder, unless it has one. It never exists without its owner.
    pub fn add_data(&self, package: &str, uid: Uid) -> io::Result<()> {
        let folder = self.data.join(package);
        if folder.exists() {
            return Ok(());
        }
        let draft = Trash::in_folder(&self.data).new_folder()?;
        disk::set_owner(&draft, uid)?;
        match disk::rename(&draft, &folder) {
            // The zygote has made it meanwhile.
            Err(_) if folder.exists() => Ok(()),
            renamed => renamed,
        }
    }

    /// Makes the data vanish at once, as far as any later install can see.
    pub fn remove_data(&self, package: &str) -> io::Result<()> {
        Trash::in_folder(&self.data).put(&self.data.join(package))
    }

    /// Returns once every change to the names of the data folders is on the disk.
    pub fn sync_data(&self) -> io::Result<()> {
        disk::sync(&self.data)
    }

    /// Takes a package's data away and notes that its record has to follow, in one step.
    pub fn begin_clear(&self, package: &str) -> io::Result<()> {
        disk::rename(&self.data.join(package), &self.cleared(package))
    }

    pub fn is_clearing(&self, package: &str) -> bool {
        self.cleared(package).exists()
    }

    /// The packages whose clear has begun and not ended.
    pub fn clearing(&self) -> io::Result<Vec<String>> {
        let names = file_names(&self.data)?;
        Ok(names.iter().filter_map(|name| name.strip_prefix(CLEARED)).map(String::from).collect())
    }

    /// Frees the room of the data that a clear has taken. What is left goes with the folder.
    pub fn empty_cleared(&self, package: &str) {
        let _ = Trash::at(self.cleared(package)).empty();
    }

    pub fn end_clear(&self, package: &str) -> io::Result<()> {
        Trash::in_folder(&self.data).put(&self.cleared(package))?;
        self.sync_data()
    }

    fn cleared(&self, package: &str) -> PathBuf {
        self.data.join(format!("{CLEARED}{package}"))
    }

    /// The names of the data folders.
    pub fn data_names(&self) -> io::Result<Vec<String>> {
        Ok(file_names(&self.data)?.into_iter().filter(|name| !name.starts_with('.')).collect())
    }

    pub fn has_data(&self, package: &str) -> bool {
        self.data_names().is_ok_and(|names| names.iter().any(|name| name == package))
    }

    /// The owners of the data folders `names`, and of the data that could not be removed.
    pub fn data_owners(&self, names: Vec<String>) -> io::Result<BTreeMap<String, Uid>> {
        let in_trash = Trash::in_folder(&self.data).owners();
        let mut owners = BTreeMap::from_iter(in_trash.map(|uid| (format!(".trash/{uid}"), uid)));
        for name in names {
            let folder = self.data.join(&name);
            owners.insert(name, fs::symlink_metadata(&folder).at(&folder)?.uid());
        }
        Ok(owners)
    }

    /// Frees the room of what was removed, and returns whether all of it is gone.
    pub fn empty_trash(&self) -> bool {
        let mut is_empty = true;
        for parent in [&self.code, &self.data] {
            if let Err(error) = Trash::in_folder(parent).empty() {
                log::warn!(target: PACKAGE_TAG, "Cannot remove old files: {error}");
                is_empty = false;
            }
        }
        is_empty
    }
}
