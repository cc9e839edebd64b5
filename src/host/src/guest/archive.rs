//! A cpio archive in the "new ASCII" format, which Linux unpacks as its first file system.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use amsd_sys::AtPath;
use nix::sys::stat::SFlag;

/// An archive being written. Everything in it is root's and readable by all.
pub struct Archive<W> {
    out: W,
    added: HashSet<PathBuf>,
}

impl<W: Write> Archive<W> {
    pub fn new(out: W) -> Self {
        Self { out, added: HashSet::new() }
    }

    /// Adds a file that holds `content`.
    pub fn file(&mut self, path: impl AsRef<Path>, mode: u32, content: &[u8]) -> io::Result<()> {
        self.add(path.as_ref(), SFlag::S_IFREG.bits() | mode, content.len() as u64, content)
    }

    /// Adds a symbolic link.
    pub fn link(&mut self, path: impl AsRef<Path>, target: impl AsRef<Path>) -> io::Result<()> {
        let target = target.as_ref().as_os_str().as_bytes();
        self.add(path.as_ref(), SFlag::S_IFLNK.bits() | 0o777, target.len() as u64, target)
    }

    /// Adds the host's file or folder `source`, following links. Returns the files copied.
    pub fn copy(&mut self, source: &Path, path: impl AsRef<Path>) -> io::Result<Vec<PathBuf>> {
        let (path, meta) = (path.as_ref(), source.metadata().at(source)?);
        if meta.is_file() {
            let mode = if meta.permissions().mode() & 0o100 == 0 { 0o644 } else { 0o755 };
            let file = File::open(source).at(source)?;
            self.add(path, SFlag::S_IFREG.bits() | mode, meta.len(), file).at(source)?;
            return Ok(vec![source.to_owned()]);
        }
        self.folder(path)?;
        let mut copied = Vec::new();
        for entry in fs::read_dir(source).at(source)? {
            let entry = entry?;
            copied.extend(self.copy(&entry.path(), path.join(entry.file_name()))?);
        }
        Ok(copied)
    }

    /// Ends the archive.
    pub fn finish(mut self) -> io::Result<W> {
        self.entry(b"TRAILER!!!", 0, 0, io::empty())?;
        self.out.flush()?;
        Ok(self.out)
    }

    fn folder(&mut self, path: &Path) -> io::Result<()> {
        self.add(path, SFlag::S_IFDIR.bits() | 0o755, 0, io::empty())
    }

    /// The first entry of a path wins, and the folders above it are added before it.
    fn add(&mut self, path: &Path, mode: u32, size: u64, content: impl Read) -> io::Result<()> {
        let path = path.strip_prefix("/").unwrap_or(path);
        let Some(parent) = path.parent() else { return Ok(()) };
        if !self.added.insert(path.to_owned()) {
            return Ok(());
        }
        self.folder(parent)?;
        self.entry(path.as_os_str().as_bytes(), mode, size, content)
    }

    fn entry(&mut self, name: &[u8], mode: u32, size: u64, content: impl Read) -> io::Result<()> {
        let short_size = u32::try_from(size).map_err(|_| io::Error::other("larger than 4 GiB"))?;
        let (inode, name_size) = (self.added.len() as u32, name.len() as u32 + 1);
        // The zeros are owner, time, device numbers and checksum.
        let fields = [inode, mode, 0, 0, 1, 0, short_size, 0, 0, 0, 0, name_size, 0];
        let header = "070701".to_owned() + &fields.map(|field| format!("{field:08x}")).concat();
        self.out.write_all(&[header.as_bytes(), name, &[0]].concat())?;
        self.pad(header.len() as u64 + u64::from(name_size))?;
        if io::copy(&mut content.take(size), &mut self.out)? != size {
            return Err(io::Error::other("it changed while it was copied"));
        }
        self.pad(size)
    }

    fn pad(&mut self, written: u64) -> io::Result<()> {
        self.out.write_all(&[0; 3][..(written.wrapping_neg() % 4) as usize])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn folders_come_first_and_once_and_entries_are_aligned() {
        let mut archive = Archive::new(Vec::new());
        archive.file("/a/b", 0o644, b"12345").unwrap();
        archive.link("/a/c", "b").unwrap();
        archive.file("/a/b", 0o644, b"again").unwrap();
        let text = String::from_utf8(archive.finish().unwrap()).unwrap();
        let entries: Vec<(usize, &str)> = text.match_indices("070701").collect();
        assert!(entries.iter().all(|(at, _)| at % 4 == 0));
        let name = |(at, _): &(usize, &str)| text[at + 110..].split('\0').next().unwrap();
        assert_eq!(entries.iter().map(name).collect::<Vec<_>>(), ["a", "a/b", "a/c", "TRAILER!!!"]);
    }
}
