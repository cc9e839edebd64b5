//! The files in the run directory that name the system's processes, such as `server.pid`.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use crate::durable;

/// The file of the process `name`.
pub fn path(run_dir: &Path, name: &str) -> PathBuf {
    run_dir.join(format!("{name}.pid"))
}

/// The pid that was last written for `name`. That process may have ended, and its pid been reused.
pub fn read(run_dir: &Path, name: &str) -> Option<i32> {
    fs::read_to_string(path(run_dir, name)).ok()?.trim().parse().ok()
}

/// Records `pid` for `name`. If there is no room for a new file, the old one is overwritten.
pub fn write(run_dir: &Path, name: &str, pid: i32) -> io::Result<()> {
    let (path, text) = (path(run_dir, name), format!("{pid}\n"));
    let Err(error) = durable::replace(&path, text.as_bytes(), 0o644) else { return Ok(()) };
    let Ok(file) = File::options().write(true).open(&path) else { return Err(error) };
    // The padding covers a longer pid, so that no reader sees digits of both.
    let padded = format!("{text:<12}");
    file.write_all_at(padded.as_bytes(), 0)
        .and_then(|()| file.set_len(text.len() as u64))
        .or(Err(error))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_cannot_be_replaced_is_overwritten() {
        let dir = tempfile::tempdir().unwrap();
        write(dir.path(), "hub", 12345).unwrap();
        fs::create_dir(dir.path().join("hub.pid.new")).unwrap();
        write(dir.path(), "hub", 67).unwrap();
        assert_eq!(fs::read_to_string(path(dir.path(), "hub")).unwrap(), "67\n");
        assert_eq!(read(dir.path(), "hub"), Some(67));
    }
}
