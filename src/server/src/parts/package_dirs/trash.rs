//! Removes folders that an app has filled, however deep they are and wherever their links point.

use std::ffi::{CStr, CString};
use std::fs;
use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use amsd_model::Uid;
use amsd_sys::AtPath;
use nix::dir::Dir;
use nix::errno::Errno;
use nix::fcntl::{renameat, OFlag};
use nix::sys::stat::Mode;
use nix::unistd::{unlinkat, UnlinkatFlags};

use crate::parts::disk;

/// How often a folder may turn out to have new files, from a process that is yet to die.
const MAX_REFILLS: usize = 100;

const FOLDER: OFlag = OFlag::O_DIRECTORY.union(OFlag::O_NOFOLLOW).union(OFlag::O_CLOEXEC);

/// A folder of root's, beside those that go into it. No package can have its name.
pub(super) struct Trash(PathBuf);

impl Trash {
    pub fn in_folder(parent: &Path) -> Self {
        Self(parent.join(".trash"))
    }

    /// Any folder, in order to empty it.
    pub fn at(path: PathBuf) -> Self {
        Self(path)
    }

    /// A new, empty folder, which is removed with the rest unless it is moved out first.
    pub fn new_folder(&self) -> io::Result<PathBuf> {
        let path = self.open()?.join(format!("new-{:x}", amsd_sys::random_u64()));
        disk::create_dir(&path)?;
        Ok(path)
    }

    /// Makes `path` vanish at once, if it exists.
    pub fn put(&self, path: &Path) -> io::Result<()> {
        match fs::symlink_metadata(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            found => disk::rename(path, &self.open()?.join(found.at(path)?.ino().to_string())),
        }
    }

    /// The uids that still own something in it.
    pub fn owners(&self) -> impl Iterator<Item = Uid> {
        let entries = fs::read_dir(&self.0).into_iter().flatten().flatten();
        entries.filter_map(|entry| Some(entry.metadata().ok()?.uid()))
    }

    /// Removes all that it holds.
    ///
    /// Each folder's subfolders are moved up beside it, so there is no recursion to exhaust, and
    /// every step names one entry of an open folder, so there is no path for a link to divert.
    pub fn empty(&self) -> io::Result<()> {
        let mut trash = match Dir::open(&self.0, FOLDER, Mode::empty()) {
            Err(Errno::ENOENT) => return Ok(()),
            opened => opened.at(&self.0)?,
        };
        let mut left = Vec::from_iter(entries(&mut trash).at(&self.0)?.into_iter().map(|it| it.0));
        let mut refills = 0;
        while let Some(name) = left.pop() {
            disk::change(&self.0, || match remove_level(&trash, &name, &mut left) {
                Err(Errno::ENOTEMPTY | Errno::ENOENT) if refills < MAX_REFILLS => {
                    refills += 1;
                    left.push(name);
                    Ok(())
                }
                removed => Ok(removed?),
            })?;
        }
        Ok(())
    }

    fn open(&self) -> io::Result<&Path> {
        disk::create_dir(&self.0)?;
        Ok(&self.0)
    }
}

/// Removes the entry `name` of `trash`, after moving its subfolders there and adding them to `left`.
fn remove_level(trash: &Dir, name: &CStr, left: &mut Vec<CString>) -> nix::Result<()> {
    match unlinkat(trash, name, UnlinkatFlags::NoRemoveDir) {
        Err(Errno::EISDIR) => {}
        removed => return removed,
    }
    let mut folder = Dir::openat(trash, name, FOLDER, Mode::empty())?;
    for (child, inode) in entries(&mut folder)? {
        match unlinkat(&folder, child.as_c_str(), UnlinkatFlags::NoRemoveDir) {
            Err(Errno::EISDIR) => {
                let unique = CString::new(inode.to_string()).unwrap_or_default();
                renameat(&folder, child.as_c_str(), trash, unique.as_c_str())?;
                left.push(unique);
            }
            removed => removed?,
        }
    }
    unlinkat(trash, name, UnlinkatFlags::RemoveDir)
}

/// The name and inode of each entry.
fn entries(folder: &mut Dir) -> nix::Result<Vec<(CString, u64)>> {
    let all = folder.iter().map(|entry| entry.map(|it| (it.file_name().to_owned(), it.ino())));
    all.filter(|entry| !matches!(entry, Ok((name, _)) if [c".", c".."].contains(&&**name)))
        .collect()
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::symlink;

    use super::*;

    #[test]
    fn a_link_is_removed_and_not_followed() {
        let dir = tempfile::tempdir().unwrap();
        let (doomed, other) = (dir.path().join("doomed"), dir.path().join("other"));
        for folder in [doomed.join("a/b"), other.clone()] {
            fs::create_dir_all(&folder).unwrap();
            fs::write(folder.join("file"), "").unwrap();
        }
        symlink(&other, doomed.join("a/link")).unwrap();
        let trash = Trash::in_folder(dir.path());
        trash.put(&doomed).unwrap();
        assert_eq!((doomed.exists(), trash.owners().count()), (false, 1));
        trash.empty().unwrap();
        assert_eq!((other.join("file").exists(), trash.owners().count()), (true, 0));
    }

    #[test]
    fn folders_deeper_than_any_path_are_removed() {
        let dir = tempfile::tempdir().unwrap();
        let trash = Trash::in_folder(dir.path());
        let mut level = Dir::open(&trash.new_folder().unwrap(), FOLDER, Mode::empty()).unwrap();
        for _ in 0..5000 {
            nix::sys::stat::mkdirat(&level, "d", Mode::S_IRWXU).unwrap();
            level = Dir::openat(&level, "d", FOLDER, Mode::empty()).unwrap();
        }
        drop(level);
        trash.empty().unwrap();
        assert_eq!(trash.owners().count(), 0);
    }
}
