//! One namespace of settings, and its file.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use amsd_model::{Error, Result, Uid, SYSTEM_UID};
use amsd_stored::{Format, ReadError};
use amsd_sys::durable;
use serde::{Deserialize, Serialize};

use super::lock;

const TAG: &str = "SettingsProvider";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Setting {
    value: String,
    /// Who set it last, and so whose limit it counts against.
    uid: Uid,
}

/// The content of a table at one moment.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Settings {
    settings: BTreeMap<String, Setting>,
}

impl Settings {
    pub fn get(&self, name: &str) -> Option<&str> {
        self.settings.get(name).map(|setting| setting.value.as_str())
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.settings.iter().map(|(name, setting)| (name.as_str(), setting.value.as_str()))
    }
}

pub(super) struct SettingsTable {
    /// Locked for the whole of a write.
    path: Mutex<PathBuf>,
    /// Never locked while the disk is waited for, so reading does not wait for a write.
    current: Mutex<Arc<Settings>>,
    /// Whether the file is of a newer release, and so must stay as it is.
    is_newer: bool,
    limit: usize,
}

impl SettingsTable {
    /// Reads the table. If its file is damaged or of a newer release, the table starts empty.
    pub fn open(dir: &Path, namespace: &str, limit: usize) -> Self {
        let path = dir.join(format!("settings_{namespace}.json"));
        let loaded = read(&path);
        match &loaded {
            Ok((_, Format::Current)) => {}
            Ok((settings, Format::Legacy)) => {
                if let Err(error) = write(&path, settings) {
                    log::warn!(target: TAG, "Cannot add a checksum to {error}");
                }
            }
            Err(cause @ ReadError::Newer(_)) => {
                log::error!(target: TAG, "{} is not loaded, and is left as it is: {cause}", path.display())
            }
            Err(ReadError::Damaged(cause)) => set_aside(&path, cause),
        }
        let is_newer = matches!(loaded, Err(ReadError::Newer(_)));
        let settings = loaded.map(|(settings, _)| settings).unwrap_or_default();
        Self { path: Mutex::new(path), current: Mutex::new(settings.into()), is_newer, limit }
    }

    /// The settings that are on the disk.
    pub fn read(&self) -> Arc<Settings> {
        lock(&self.current).clone()
    }

    /// Sets or removes a setting, on the disk first. Returns whether that changed anything.
    pub fn set(&self, uid: Uid, name: &str, value: Option<&str>) -> Result<bool> {
        if name.is_empty() {
            return Err(Error::illegal_argument("a setting needs a name"));
        }
        let path = lock(&self.path);
        let old = self.read();
        if old.get(name) == value {
            return Ok(false);
        }
        let not_changed =
            |cause| Error::illegal_state(format!("the setting is not changed: {cause}"));
        if self.is_newer {
            return Err(not_changed(format!("a newer amsd has written {}", path.display())));
        }
        let mut new = Settings::clone(&old);
        if let Some(value) = value {
            self.check_limit(&old, uid, name, value)?;
            new.settings.insert(name.into(), Setting { value: value.into(), uid });
        } else {
            new.settings.remove(name);
        }
        write(&path, &new).map_err(|error| not_changed(error.to_string()))?;
        *lock(&self.current) = new.into();
        Ok(true)
    }

    fn check_limit(&self, old: &Settings, uid: Uid, name: &str, value: &str) -> Result<()> {
        if uid == SYSTEM_UID {
            return Ok(());
        }
        let own = old.settings.iter().filter(|(other, it)| it.uid == uid && *other != name);
        let used: usize = own.map(|(name, setting)| name.len() + setting.value.len()).sum();
        let wanted = used + name.len() + value.len();
        if wanted > self.limit {
            let what = format!("uid {uid} would keep {wanted} bytes of settings");
            return Err(Error::limit("limit.settings_bytes", self.limit, what));
        }
        Ok(())
    }
}

fn read(path: &Path) -> Result<(Settings, Format), ReadError> {
    match std::fs::read(path) {
        Ok(bytes) => amsd_stored::decode(&bytes),
        Err(error) if error.kind() == ErrorKind::NotFound => {
            Ok((Settings::default(), Format::Current))
        }
        Err(error) => Err(ReadError::damaged(error)),
    }
}

fn write(path: &Path, settings: &Settings) -> io::Result<()> {
    durable::write(path, &amsd_stored::encode(settings)?)
}

fn set_aside(path: &Path, cause: &str) {
    let mut names = (1..).map(|number| path.with_extension(format!("json.damaged-{number}")));
    let aside = names.find(|name| !name.exists()).unwrap_or_default();
    let outcome = match durable::rename(path, &aside) {
        Ok(()) => format!("it is set aside as {}", aside.display()),
        Err(error) => format!("it cannot be set aside: {error}"),
    };
    log::error!(target: TAG, "{} is damaged ({cause}); {outcome}", path.display());
}

#[cfg(test)]
mod tests {
    use std::fs;

    use amsd_model::ErrorKind;

    use super::*;

    const FORMAT_2: &str = r#"{"crc32":"135a9c68","version":2,"format":1,"settings":{"volume":{"value":"7","uid":0}}}"#;

    fn open(dir: &tempfile::TempDir) -> SettingsTable {
        SettingsTable::open(dir.path(), "system", 10)
    }

    #[test]
    fn settings_are_read_back_as_they_were_written() {
        let dir = tempfile::tempdir().unwrap();
        let table = open(&dir);
        let text = "\"},\n\0é";
        let changed =
            [(text, Some(text)), (text, Some(text)), ("b", Some("")), ("b", None), ("c", None)]
                .map(|(name, value)| table.set(0, name, value).unwrap());
        assert_eq!(changed, [true, false, true, true, false]);
        assert_eq!(open(&dir).read().iter().collect::<Vec<_>>(), [(text, text)]);
    }

    #[test]
    fn a_uid_may_keep_as_many_bytes_as_the_limit_also_after_a_restart() {
        let dir = tempfile::tempdir().unwrap();
        open(&dir).set(7, "a", Some("1234")).unwrap();
        let table = open(&dir);
        assert_eq!(table.set(7, "b", Some("12345")).unwrap_err().kind, ErrorKind::LimitExceeded);
        assert_eq!(table.set(7, "b", Some("1234")), Ok(true));
        assert_eq!(table.set(7, "b", Some("4321")), Ok(true));
        assert_eq!(table.set(8, "c", Some("123456789")), Ok(true));
    }

    #[test]
    fn a_file_of_format_1_opens_and_becomes_one_of_format_2() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("settings_system.json");
        fs::write(&path, r#"{"format":1,"settings":{"volume":{"value":"7","uid":0}}}"#).unwrap();
        for _ in 0..2 {
            assert_eq!(open(&dir).read().get("volume"), Some("7"));
            assert_eq!(fs::read_to_string(&path).unwrap(), FORMAT_2);
        }
    }

    #[test]
    fn a_newer_file_is_left_as_it_is() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("settings_system.json");
        let newer = FORMAT_2.replace(r#""version":2"#, r#""version":3"#);
        fs::write(&path, &newer).unwrap();
        let table = open(&dir);
        assert_eq!(table.read().get("volume"), None);
        assert!(table.set(0, "a", Some("b")).unwrap_err().message.contains("a newer amsd"));
        assert_eq!(fs::read_to_string(&path).unwrap(), newer);
    }

    #[test]
    fn a_write_that_fails_changes_nothing() {
        let dir = tempfile::tempdir().unwrap();
        let table = open(&dir);
        table.set(0, "a", Some("old")).unwrap();
        fs::create_dir(dir.path().join("settings_system.json.new")).unwrap();
        assert!(table.set(0, "a", Some("new")).is_err());
        assert_eq!([table.read().get("a"), open(&dir).read().get("a")], [Some("old"); 2]);
    }

    #[test]
    fn each_damaged_file_is_kept() {
        let dir = tempfile::tempdir().unwrap();
        let contents = ["{\"form", &FORMAT_2.replace("volume", "volumd")];
        for content in contents {
            fs::write(dir.path().join("settings_system.json"), content).unwrap();
            assert_eq!(open(&dir).read().iter().count(), 0);
        }
        let kept =
            |n| fs::read_to_string(dir.path().join(format!("settings_system.json.damaged-{n}")));
        assert_eq!([1, 2].map(|n| kept(n).unwrap()), contents);
    }
}
