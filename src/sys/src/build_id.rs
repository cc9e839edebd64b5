//! The ELF build id of the running program.

use std::ffi::{c_int, c_void};

const NT_GNU_BUILD_ID: u32 = 3;

/// What the linker has stamped into this program, unless it was linked without `--build-id`.
pub fn own_build_id() -> Option<Vec<u8>> {
    let mut found: Option<Vec<u8>> = None;
    // SAFETY: `visit_program` is given a pointer to the type that it expects, valid for the call.
    unsafe { libc::dl_iterate_phdr(Some(visit_program), (&raw mut found).cast()) };
    found
}

/// Stops at the first object, which is the program itself.
unsafe extern "C" fn visit_program(
    info: *mut libc::dl_phdr_info,
    _size: usize,
    found: *mut c_void,
) -> c_int {
    // SAFETY: the loader passes a valid description, and `own_build_id` passes `found`.
    let (info, found) = unsafe { (&*info, &mut *found.cast::<Option<Vec<u8>>>()) };
    // SAFETY: the loader keeps this many program headers at this address.
    let headers = unsafe { std::slice::from_raw_parts(info.dlpi_phdr, info.dlpi_phnum.into()) };
    for header in headers.iter().filter(|header| header.p_type == libc::PT_NOTE) {
        let start = info.dlpi_addr.wrapping_add(header.p_vaddr) as *const u8;
        // SAFETY: a note segment lies within a loaded, read-only one.
        let notes = unsafe { std::slice::from_raw_parts(start, header.p_memsz as usize) };
        if let Some(id) = find_in_notes(notes) {
            *found = Some(id.to_vec());
            break;
        }
    }
    1
}

/// Each note is the lengths of its name and its content, its type, and then the two, padded.
pub(crate) fn find_in_notes(mut notes: &[u8]) -> Option<&[u8]> {
    loop {
        let word = |at: usize| Some(u32::from_ne_bytes(*notes.get(at..)?.first_chunk()?));
        let (name_length, length, kind) = (word(0)? as usize, word(4)? as usize, word(8)?);
        let (name, rest) = notes[12..].split_at_checked(name_length.next_multiple_of(4))?;
        if kind == NT_GNU_BUILD_ID && name == b"GNU\0" {
            return rest.get(..length);
        }
        notes = rest.get(length.next_multiple_of(4)..)?;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_id_is_found_among_other_notes() {
        let note = |kind: u32, content: &[u8]| {
            let words = [4, content.len() as u32, kind].map(u32::to_ne_bytes);
            [words.as_flattened(), b"GNU\0", content].concat()
        };
        let notes = [note(1, b"abi."), note(NT_GNU_BUILD_ID, b"12345678")].concat();
        assert_eq!(find_in_notes(&notes), Some(&b"12345678"[..]));
        assert_eq!(find_in_notes(&notes[..notes.len() - 1]), None);
    }

    #[test]
    fn it_is_the_id_in_the_programs_file() {
        let id = own_build_id().expect("the linker adds a build id");
        let file = std::fs::read("/proc/self/exe").unwrap();
        let note = [b"GNU\0", &id[..]].concat();
        assert!(id.len() >= 8 && file.windows(note.len()).any(|bytes| bytes == note));
    }
}
