//! Changes to files that a power cut or a full disk leaves either undone or complete.

use std::fs::{self, File, OpenOptions, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use crate::AtPath;

/// Replaces the file's content, and returns once that is on the disk. Only its owner may read it.
///
/// The content goes through `PATH.new`, so a path must have one writer at a time.
pub fn write(path: &Path, content: &[u8]) -> io::Result<()> {
    let draft = write_draft(path, content, 0o600, File::sync_all)?;
    rename(&draft, path)
}

/// Replaces a file on tmpfs: a reader sees the old or the new content, and no disk is waited for.
pub fn replace(path: &Path, content: &[u8], mode: u32) -> io::Result<()> {
    fs::rename(write_draft(path, content, mode, |_| Ok(()))?, path).at(path)
}

/// Renames a file or folder, and returns once the new name is on the disk.
pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    fs::rename(from, to).at(to)?;
    sync(to.parent().filter(|dir| !dir.as_os_str().is_empty()).unwrap_or(Path::new(".")))
}

/// Returns once a file's content, or a folder's list of names, is on the disk.
pub fn sync(path: &Path) -> io::Result<()> {
    File::open(path).and_then(|file| file.sync_all()).at(path)
}

fn write_draft(
    path: &Path,
    content: &[u8],
    mode: u32,
    finish: fn(&File) -> io::Result<()>,
) -> io::Result<PathBuf> {
    let mut draft = path.as_os_str().to_owned();
    draft.push(".new");
    let mut options = OpenOptions::new();
    options.write(true).create(true).truncate(true).mode(mode).custom_flags(libc::O_NOFOLLOW);
    let mut file = options.open(&draft).at(path)?;
    let written = file
        .set_permissions(Permissions::from_mode(mode))
        .and_then(|()| file.write_all(content))
        .and_then(|()| finish(&file));
    if written.is_err() {
        let _ = fs::remove_file(&draft);
    }
    written.at(path)?;
    Ok(draft.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_keeps_the_old_content() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("settings");
        write(&path, b"older and longer").unwrap();
        write(&path, b"old").unwrap();
        assert_eq!(fs::read_dir(dir.path()).unwrap().count(), 1);
        fs::create_dir(dir.path().join("settings.new")).unwrap();
        assert!(write(&path, b"new").unwrap_err().to_string().contains("settings"));
        assert_eq!(fs::read(&path).unwrap(), b"old");
    }
}
