//! Reads a program's file without running it.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;

use crate::build_id::find_in_notes;
use crate::AtPath;

/// The size of an address, on which the layout of the headers depends.
const WORD: usize = size_of::<usize>();
const HEADER_BYTES: usize = 40 + 3 * WORD;
/// Real note segments have some tens of bytes.
const MAX_NOTE_BYTES: usize = 64 * 1024;

/// The build id of the program in `path`. The error says why this machine could not run the file.
pub fn build_id_of(path: &Path) -> io::Result<Vec<u8>> {
    read_build_id(path).at(path)
}

fn read_build_id(path: &Path) -> io::Result<Vec<u8>> {
    // Opening a FIFO would wait for a writer.
    if !path.metadata()?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    let file = File::open(path)?;
    let header = match read(&file, 0, HEADER_BYTES) {
        Ok(header) if header.starts_with(b"\x7fELF") => header,
        _ => return Err(io::Error::other("it is not an amsd binary")),
    };
    let own = read(&File::open("/proc/self/exe")?, 0, HEADER_BYTES)?;
    // The word size and the byte order, and then the processor.
    if header[4..6] != own[4..6] || header[18..20] != own[18..20] {
        let cause = format!("it is built for another machine than {}", std::env::consts::ARCH);
        return Err(io::Error::other(cause));
    }

    // The section headers are the last thing in the file.
    let sections = short(&header, 34 + 3 * WORD) * short(&header, 36 + 3 * WORD);
    if file.metadata()?.len() < word(&header, 24 + 2 * WORD).saturating_add(sections) as u64 {
        return Err(io::Error::other("it is cut short"));
    }
    let (first, size) = (word(&header, 24 + WORD), short(&header, 30 + 3 * WORD));
    for index in 0..short(&header, 32 + 3 * WORD) {
        let segment = read(&file, first.saturating_add(index * size), 5 * WORD)?;
        if segment.starts_with(&libc::PT_NOTE.to_ne_bytes()) {
            let length = word(&segment, 4 * WORD).min(MAX_NOTE_BYTES);
            if let Some(id) = find_in_notes(&read(&file, word(&segment, WORD), length)?) {
                return Ok(id.to_vec());
            }
        }
    }
    Err(io::Error::other("it has no build id, so it is not an amsd binary"))
}

/// Whether `text` occurs in `program`. The C library's search is quick in unoptimised builds too.
pub fn contains(program: &[u8], text: &str) -> bool {
    // SAFETY: both pointers are valid for the lengths that follow them.
    let found = unsafe {
        libc::memmem(program.as_ptr().cast(), program.len(), text.as_ptr().cast(), text.len())
    };
    !found.is_null()
}

fn read(file: &File, offset: usize, length: usize) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; length];
    file.read_exact_at(&mut bytes, offset as u64)?;
    Ok(bytes)
}

fn word(bytes: &[u8], at: usize) -> usize {
    usize::from_ne_bytes(std::array::from_fn(|index| bytes[at + index]))
}

fn short(bytes: &[u8], at: usize) -> usize {
    u16::from_ne_bytes([bytes[at], bytes[at + 1]]).into()
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn a_file_has_the_id_that_its_process_has() {
        assert_eq!(build_id_of("/proc/self/exe".as_ref()).ok(), crate::own_build_id());
    }

    #[test]
    fn a_file_that_cannot_run_here_is_refused_with_the_reason() {
        let dir = tempfile::tempdir().unwrap();
        let cause = |bytes: &[u8]| {
            fs::write(dir.path().join("amsd"), bytes).unwrap();
            build_id_of(&dir.path().join("amsd")).unwrap_err().to_string()
        };
        let mut start = read(&File::open("/proc/self/exe").unwrap(), 0, 4096).unwrap();
        assert!(cause(b"#!/bin/sh\n").ends_with("it is not an amsd binary"));
        assert!(cause(&start).ends_with("it is cut short"));
        start[18] ^= 1;
        assert!(cause(&start).contains("for another machine"));
        assert!(build_id_of(dir.path()).unwrap_err().to_string().contains("not a regular file"));
    }
}
