//! The log on disk: two files of JSON lines, of which the older is dropped when the newer is full.

use std::fs::{self, DirBuilder, File};
use std::io::{self, BufRead, BufReader, ErrorKind, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use amsd_model::config::Config;
use amsd_sys::AtPath;
use serde::{Deserialize, Serialize};

use crate::entry::Entry;

const FORMAT: u32 = 1;

/// The first line of each file.
#[derive(Serialize, Deserialize)]
struct Header {
    format: u32,
}

pub(crate) struct Store {
    dir: PathBuf,
    /// The most that one file holds.
    file_bytes: u64,
    /// The newer file and its length, once it is open.
    current: Option<(File, u64)>,
}

impl Store {
    pub fn new(config: &Config) -> Self {
        let dir = Path::new(&config.state_dir).join("system/log");
        Self { dir, file_bytes: config.log_persist_bytes as u64 / 2, current: None }
    }

    /// The older file, and the newer.
    fn paths(&self) -> [PathBuf; 2] {
        ["previous.jsonl", "current.jsonl"].map(|name| self.dir.join(name))
    }

    /// Every entry, oldest first. A damaged line costs only itself.
    pub fn read(&self) -> io::Result<Vec<Entry>> {
        let mut entries = Vec::new();
        for path in self.paths() {
            let Some(file) = open_checked(&path)? else { continue };
            for line in file.split(b'\n') {
                entries.extend(serde_json::from_slice::<Entry>(&line.at(&path)?));
            }
        }
        Ok(entries)
    }

    /// Appends `entry`. The last line of a burst is synced if it is part of a crash.
    pub fn append(&mut self, entry: &Entry, is_last: bool) -> io::Result<()> {
        let mut line = serde_json::to_vec(entry)?;
        line.push(b'\n');
        // After a failure the file is opened again, which ends a line that was cut off.
        let (mut file, mut length) = match self.current.take() {
            Some(current) => current,
            None => self.open()?,
        };
        if length + line.len() as u64 > self.file_bytes {
            let [previous, current] = self.paths();
            fs::rename(current, &previous).at(&previous)?;
            (file, length) = self.open()?;
        }
        file.write_all(&line).at(&self.dir)?;
        if entry.is_crash && is_last {
            file.sync_data().at(&self.dir)?;
        }
        self.current = Some((file, length + line.len() as u64));
        Ok(())
    }

    fn open(&self) -> io::Result<(File, u64)> {
        DirBuilder::new().recursive(true).mode(0o700).create(&self.dir).at(&self.dir)?;
        let [previous, path] = self.paths();
        open_checked(&previous)?;
        open_checked(&path)?;
        let mut file =
            File::options().create(true).append(true).mode(0o600).open(&path).at(&path)?;
        if file.metadata()?.len() == 0 {
            file.write_all(&serde_json::to_vec(&Header { format: FORMAT })?).at(&path)?;
        }
        file.write_all(b"\n").at(&path)?;
        let length = file.metadata()?.len();
        Ok((file, length))
    }
}

/// Opens a file after its header, if it exists. One that a later release wrote is refused.
fn open_checked(path: &Path) -> io::Result<Option<BufReader<File>>> {
    let mut file = match File::open(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        opened => BufReader::new(opened.at(path)?),
    };
    let mut line = Vec::new();
    file.read_until(b'\n', &mut line).at(path)?;
    match serde_json::from_slice(&line) {
        Ok(Header { format }) if format > FORMAT => {
            Err(io::Error::other(format!("format {format} is of a later release"))).at(path)
        }
        _ => Ok(Some(file)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::entry::tests::entry;

    fn store(dir: &Path) -> Store {
        Store { dir: dir.to_owned(), file_bytes: 1000, current: None }
    }

    fn messages(dir: &Path) -> Vec<String> {
        store(dir).read().unwrap().into_iter().map(|entry| entry.message).collect()
    }

    #[test]
    fn the_latest_lines_are_kept_within_the_bound() {
        let dir = tempfile::tempdir().unwrap();
        let mut log = store(dir.path());
        let written: Vec<_> = (0..100).map(|number| number.to_string()).collect();
        for message in &written {
            log.append(&entry("Tag", message), true).unwrap();
        }
        let kept = messages(dir.path());
        assert!(kept.len() > 5 && written.ends_with(&kept), "{kept:?}");
        assert!(log.paths().iter().all(|path| fs::metadata(path).unwrap().len() <= 1000));
    }

    #[test]
    fn a_file_of_format_1_that_was_cut_off_is_continued() {
        let dir = tempfile::tempdir().unwrap();
        let text = r#"{"format":1}
{"uid":0,"pid":1,"tid":1,"time":{"secs":1,"nanos":0},"priority":"Info","is_crash":false,"tag":"T","message":"old"}
{"uid":0,"pi"#;
        fs::write(dir.path().join("current.jsonl"), text).unwrap();
        store(dir.path()).append(&entry("Tag", "new"), true).unwrap();
        assert_eq!(messages(dir.path()), ["old", "new"]);
    }

    #[test]
    fn a_file_of_a_later_release_is_left_untouched() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("current.jsonl");
        fs::write(&path, "{\"format\":2}\n").unwrap();
        assert!(store(dir.path()).append(&entry("Tag", "new"), true).is_err());
        assert_eq!(fs::read_to_string(path).unwrap(), "{\"format\":2}\n");
    }
}
