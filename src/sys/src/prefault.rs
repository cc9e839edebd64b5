//! Takes a forked child's page faults ahead of time.
//!
//! A fork copies no page table of a file's mapping and shares every written page, so the child
//! faults on nearly each page that it touches.

use std::ffi::c_int;

use crate::procfs;

/// From Linux 5.14. An older kernel refuses them, and the faults come when they would have.
const MADV_POPULATE_READ: c_int = 22;
const MADV_POPULATE_WRITE: c_int = 23;

/// The libraries that any app uses from its first instruction on.
const LIBRARIES: [&str; 3] = ["/libc.so", "/ld-linux", "/libgcc_s.so"];
/// How much of each writable mapping is copied. The copy costs memory even if it is never used.
const MAX_COPY: usize = 96 * 1024;

/// The parts of this process's memory that a child is sure to need.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Prefault(Vec<Region>);

/// A start address, a length, and the advice that populates that range.
type Region = (usize, usize, c_int);

impl Prefault {
    /// Reads this process's layout, which its children share.
    pub fn plan() -> Self {
        Self::from_maps(&procfs::read_lossy("/proc/self/maps").unwrap_or_default())
    }

    fn from_maps(maps: &str) -> Self {
        let part = |line: &str| {
            let words: Vec<_> = line.split_whitespace().collect();
            let (start, end) = words.first()?.split_once('-')?;
            let [start, end] = [start, end].map(|address| usize::from_str_radix(address, 16).ok());
            let (start, length) = (start?, end? - start?);
            let name = words.get(5).copied().unwrap_or_default();
            let is_library = LIBRARIES.iter().any(|library| name.contains(library));
            match *words.get(1)? {
                "r--p" | "r-xp" if is_library => Some((start, length, MADV_POPULATE_READ)),
                "rw-p" if is_library || name == "[heap]" => {
                    Some((start, length.min(MAX_COPY), MADV_POPULATE_WRITE))
                }
                _ => None,
            }
        };
        Self(maps.lines().filter_map(part).collect())
    }

    /// Takes the faults.
    pub fn apply(&self) {
        for &(start, length, advice) in &self.0 {
            // SAFETY: this advice changes no content, and fails on an address that is not mapped.
            unsafe { libc::madvise(start as *mut _, length, advice) };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_system_libraries_and_the_start_of_the_heap_are_chosen() {
        let maps = "1000-9000 r-xp 0 0:1 2 /usr/bin/amsd\n\
                    10000-90000 rw-p 0 0:0 0 [heap]\n\
                    a0000-a4000 r-xp 0 0:1 3 /lib/libc.so.6\n\
                    a4000-a5000 rw-p 0 0:1 3 /lib/libc.so.6\n\
                    b0000-f0000 rw-p 0 0:0 0\n";
        let (read, write) = (MADV_POPULATE_READ, MADV_POPULATE_WRITE);
        let chosen =
            [(0x10000, MAX_COPY, write), (0xa0000, 0x4000, read), (0xa4000, 0x1000, write)];
        assert_eq!(Prefault::from_maps(maps), Prefault(chosen.into()));
    }
}
