//! Builds of amsd to upgrade to.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::Path;

use amsd_sys::builds;

/// Copies the binary `amsd` to `copy` with another build id, and returns that id. To the system it
/// is a different build, which cannot read the first one's journal.
pub fn make_other_build(amsd: &Path, copy: &Path) -> String {
    fs::copy(amsd, copy).unwrap();
    let file = File::options().read(true).write(true).open(copy).unwrap();
    let mut start = [0; 4096];
    file.read_exact_at(&mut start, 0).unwrap();
    // The note's type and name, which the id follows.
    let note = [&3u32.to_ne_bytes()[..], b"GNU\0"].concat();
    let at = start.windows(note.len()).position(|bytes| bytes == note).unwrap() + note.len();
    file.write_all_at(&[!start[at]], at as u64).unwrap();
    let id = builds::id_of(copy).unwrap();
    assert_ne!(id, builds::id_of(amsd).unwrap());
    id
}

/// The build id of the process `pid`.
pub fn build_of(pid: i32) -> String {
    builds::id_of(format!("/proc/{pid}/exe").as_ref()).unwrap()
}
