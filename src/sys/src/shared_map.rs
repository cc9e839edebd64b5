//! A file in memory that outlives the process writing it, with no system call for each write.

use std::fs::{File, OpenOptions};
use std::io;
use std::num::NonZeroUsize;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::ptr::NonNull;
use std::sync::atomic::{AtomicU64, Ordering};

use nix::fcntl::{fallocate, FallocateFlags};
use nix::sys::mman::{mmap, munmap, MapFlags, ProtFlags};

use crate::AtPath;

/// The committed length comes first in the file.
const HEADER: usize = size_of::<u64>();

/// A shared mapping of a file on tmpfs: bytes, and a length that changes atomically.
///
/// A process killed at any instruction leaves the old or the new committed length, and every byte
/// written before the commit. Offsets do not count the header. One process at a time may use it.
#[derive(Debug)]
pub struct SharedMap {
    file: File,
    base: NonNull<u8>,
    capacity: usize,
}

// SAFETY: the mapping belongs to this value, and is written only through `&mut self`.
unsafe impl Send for SharedMap {}

impl SharedMap {
    /// Opens or creates the file, keeping its content, with room for at least `capacity` bytes.
    pub fn open(path: &Path, capacity: usize) -> io::Result<Self> {
        let mut options = OpenOptions::new();
        let file = options.read(true).write(true).create(true).mode(0o600).open(path).at(path)?;
        let capacity = capacity.max((file.metadata()?.len() as usize).saturating_sub(HEADER));
        let base = map(&file, capacity).at(path)?;
        Ok(Self { file, base, capacity })
    }

    /// How many bytes fit.
    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// The length last committed.
    pub fn committed(&self) -> usize {
        self.length().load(Ordering::Acquire).min(self.capacity as u64) as usize
    }

    /// Declares the first `length` bytes complete. `commit(0)` empties the file.
    pub fn commit(&mut self, length: usize) {
        self.length().store(length.min(self.capacity) as u64, Ordering::Release);
    }

    /// A copy of `length` bytes from `offset`, if they are within the capacity.
    pub fn read(&self, offset: usize, length: usize) -> Option<Vec<u8>> {
        if offset.checked_add(length)? > self.capacity {
            return None;
        }
        // SAFETY: the range is inside the mapping, and writing it needs `&mut self`.
        let bytes =
            unsafe { std::slice::from_raw_parts(self.base.as_ptr().add(HEADER + offset), length) };
        Some(bytes.to_vec())
    }

    /// Writes `bytes` at `offset`, growing the file if need be. Only growing can fail.
    pub fn write_at(&mut self, offset: usize, bytes: &[u8]) -> io::Result<()> {
        let end = offset.saturating_add(bytes.len());
        if end > self.capacity {
            let capacity = end.max(self.capacity.saturating_mul(2));
            let base = map(&self.file, capacity)?;
            self.unmap();
            (self.base, self.capacity) = (base, capacity);
        }
        // SAFETY: the range is inside the mapping, to which no reference exists.
        unsafe {
            self.base.as_ptr().add(HEADER + offset).copy_from(bytes.as_ptr(), bytes.len());
        }
        Ok(())
    }

    /// Writes `bytes` after the committed ones, and commits them.
    pub fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        let offset = self.committed();
        self.write_at(offset, bytes)?;
        self.commit(offset + bytes.len());
        Ok(())
    }

    fn length(&self) -> &AtomicU64 {
        // SAFETY: the mapping is page-aligned, holds the header and lives as long as `self`.
        unsafe { self.base.cast().as_ref() }
    }

    fn unmap(&mut self) {
        // SAFETY: this is exactly the mapping, and both callers stop using it.
        let _ = unsafe { munmap(self.base.cast(), HEADER + self.capacity) };
    }
}

impl Drop for SharedMap {
    fn drop(&mut self) {
        self.unmap();
    }
}

fn map(file: &File, capacity: usize) -> io::Result<NonNull<u8>> {
    let size = capacity.checked_add(HEADER).and_then(NonZeroUsize::new);
    let size = size.ok_or(io::ErrorKind::FileTooLarge)?;
    // With the pages reserved, a full tmpfs is an error here and not a SIGBUS later.
    let length = size.get().try_into().map_err(|_| io::ErrorKind::FileTooLarge)?;
    fallocate(file, FallocateFlags::empty(), 0, length)?;
    let access = ProtFlags::PROT_READ | ProtFlags::PROT_WRITE;
    // SAFETY: the kernel picks an unused address, and the file is as long as the mapping.
    Ok(unsafe { mmap(None, size, access, MapFlags::MAP_SHARED, file, 0) }?.cast())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn committed_bytes_survive_growth_and_reopening() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("journal");
        let mut map = SharedMap::open(&path, 4).unwrap();
        map.append(b"abc").unwrap();
        map.append(&[7; 9000]).unwrap();
        map.write_at(9003, b"never committed").unwrap();
        drop(map);
        let map = SharedMap::open(&path, 4).unwrap();
        assert_eq!(map.committed(), 9003);
        assert_eq!(map.read(1, 3).unwrap(), b"bc\x07");
        assert_eq!(map.read(map.capacity(), 1), None);
        assert_eq!(map.read(usize::MAX, 2), None);
    }
}
