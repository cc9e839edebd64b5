//! Every operation that changes the state folder, so that a test can make each one fail in turn.

use std::fs::{self, DirBuilder, File, OpenOptions, Permissions};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use amsd_model::Uid;
use amsd_sys::{durable, AtPath};

/// Runs one `operation` that changes `path`.
pub(crate) fn change<T>(path: &Path, operation: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    #[cfg(test)]
    faults::next_operation().at(path)?;
    operation().at(path)
}

/// Gives a file new content, all at once. The change outlasts a power cut once its folder is synced.
pub(crate) fn replace(path: &Path, content: &[u8]) -> io::Result<()> {
    let mut draft = path.as_os_str().to_owned();
    draft.push(".new");
    let draft = PathBuf::from(draft);
    let mut options = OpenOptions::new();
    options.write(true).create(true).truncate(true).mode(0o600);
    let mut file = change(path, || options.open(&draft))?;
    let replaced = change(path, || file.write_all(content))
        .and_then(|()| change(path, || file.sync_all()))
        .and_then(|()| rename(&draft, path));
    if replaced.is_err() {
        let _ = remove_file(&draft);
    }
    replaced
}

pub(crate) fn create_file(path: &Path) -> io::Result<File> {
    change(path, || File::create_new(path))
}

/// Makes a folder that only root can enter, unless it exists.
pub(crate) fn create_dir(path: &Path) -> io::Result<()> {
    if path.is_dir() {
        return Ok(());
    }
    change(path, || DirBuilder::new().recursive(true).mode(0o700).create(path))
}

pub(crate) fn rename(from: &Path, to: &Path) -> io::Result<()> {
    change(from, || fs::rename(from, to))
}

/// Removes a file, if it exists.
pub(crate) fn remove_file(path: &Path) -> io::Result<()> {
    match change(path, || fs::remove_file(path)) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        removed => removed,
    }
}

pub(crate) fn set_mode(path: &Path, mode: u32) -> io::Result<()> {
    change(path, || fs::set_permissions(path, Permissions::from_mode(mode)))
}

pub(crate) fn set_owner(path: &Path, uid: Uid) -> io::Result<()> {
    change(path, || match std::os::unix::fs::chown(path, Some(uid), Some(uid)) {
        // Only root can give a file away, and anybody may run the unit tests.
        Err(_) if cfg!(test) => Ok(()),
        changed => changed,
    })
}

/// Returns once a file's content, or a folder's list of names, is on the disk.
pub(crate) fn sync(path: &Path) -> io::Result<()> {
    #[cfg(test)]
    faults::next_operation().at(path)?;
    durable::sync(path)
}

/// The names in a folder, in order. A folder that does not exist has none.
pub(crate) fn file_names(dir: &Path) -> io::Result<Vec<String>> {
    let entries = match fs::read_dir(dir) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries.at(dir)?,
    };
    let mut names = Vec::new();
    for entry in entries {
        names.extend(entry.at(dir)?.file_name().into_string());
    }
    names.sort();
    Ok(names)
}

/// Makes chosen operations of the calling thread fail.
#[cfg(test)]
pub(crate) mod faults {
    use std::cell::{Cell, RefCell};
    use std::io;
    use std::ops::Range;

    thread_local! {
        static COUNT: Cell<usize> = const { Cell::new(0) };
        static FAILING: RefCell<Range<usize>> = const { RefCell::new(0..0) };
    }

    /// Counts operations from zero again, and makes those in `failing` fail.
    pub fn inject(failing: Range<usize>) {
        COUNT.set(0);
        FAILING.set(failing);
    }

    /// Whether an operation has failed since [`inject`].
    pub fn was_reached() -> bool {
        FAILING.with_borrow(|failing| COUNT.get() > failing.start)
    }

    pub fn next_operation() -> io::Result<()> {
        let number = COUNT.replace(COUNT.get() + 1);
        if FAILING.with_borrow(|failing| failing.contains(&number)) {
            return Err(nix::errno::Errno::ENOSPC.into());
        }
        Ok(())
    }
}
