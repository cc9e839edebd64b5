//! One namespace of settings, and its file.

use std::collections::BTreeMap;
use std::io::ErrorKind::NotFound;
use std::path::{Path, PathBuf};

use amsd_model::{Error, Result, Uid, SYSTEM_UID};
use amsd_sys::durable;
use serde::{Deserialize, Serialize};

const FORMAT: u32 = 1;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Setting {
    value: String,
    /// Who set it last, and so whose limit it counts against.
    uid: Uid,
}

#[derive(Serialize, Deserialize)]
struct Stored {
    format: u32,
    settings: BTreeMap<String, Setting>,
}

pub(super) struct SettingsTable {
    path: PathBuf,
    stored: Stored,
    limit: usize,
}

impl SettingsTable {
    /// Reads the table. A file that cannot be understood is set aside, and the table starts empty.
    pub fn open(dir: &Path, namespace: &str, limit: usize) -> Self {
        let path = dir.join(format!("settings_{namespace}.json"));
        let settings = read(&path).unwrap_or_else(|cause| {
            set_aside(&path, &cause);
            BTreeMap::new()
        });
        Self { path, stored: Stored { format: FORMAT, settings }, limit }
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.stored.settings.get(name).map(|setting| setting.value.as_str())
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.stored.settings.iter().map(|(name, setting)| (name.as_str(), setting.value.as_str()))
    }

    /// Sets or removes a setting, on the disk first. Returns whether that changed anything.
    pub fn set(&mut self, uid: Uid, name: &str, value: Option<&str>) -> Result<bool> {
        if name.is_empty() {
            return Err(Error::illegal_argument("a setting needs a name"));
        }
        if self.get(name) == value {
            return Ok(false);
        }
        if let Some(value) = value {
            self.check_limit(uid, name, value)?;
        }
        let old = self.swap(name, value.map(|value| Setting { value: value.into(), uid }));
        let content = serde_json::to_vec(&self.stored).map_err(Into::into);
        if let Err(error) = content.and_then(|content| durable::write(&self.path, &content)) {
            self.swap(name, old);
            return Err(Error::illegal_state(format!("the setting is not changed: {error}")));
        }
        Ok(true)
    }

    fn check_limit(&self, uid: Uid, name: &str, value: &str) -> Result<()> {
        if uid == SYSTEM_UID {
            return Ok(());
        }
        let own = self.stored.settings.iter().filter(|(other, it)| it.uid == uid && *other != name);
        let used: usize = own.map(|(name, setting)| name.len() + setting.value.len()).sum();
        let wanted = used + name.len() + value.len();
        if wanted > self.limit {
            let what = format!("uid {uid} would keep {wanted} bytes of settings");
            return Err(Error::limit("limit.settings_bytes", self.limit, what));
        }
        Ok(())
    }

    fn swap(&mut self, name: &str, setting: Option<Setting>) -> Option<Setting> {
        match setting {
            Some(setting) => self.stored.settings.insert(name.into(), setting),
            None => self.stored.settings.remove(name),
        }
    }
}

fn read(path: &Path) -> Result<BTreeMap<String, Setting>, String> {
    let content = match std::fs::read(path) {
        Err(error) if error.kind() == NotFound => return Ok(BTreeMap::new()),
        content => content.map_err(|error| error.to_string())?,
    };
    match serde_json::from_slice(&content).map_err(|error| error.to_string())? {
        Stored { format: FORMAT, settings } => Ok(settings),
        Stored { format, .. } => {
            Err(format!("its format is {format}, and this amsd reads {FORMAT}"))
        }
    }
}

fn set_aside(path: &Path, cause: &str) {
    let mut names = (1..).map(|number| path.with_extension(format!("json.damaged-{number}")));
    let aside = names.find(|name| !name.exists()).unwrap_or_default();
    let outcome = match durable::rename(path, &aside) {
        Ok(()) => format!("it is set aside as {}", aside.display()),
        Err(error) => format!("it cannot be set aside: {error}"),
    };
    log::error!(target: "SettingsProvider", "{} is damaged ({cause}); {outcome}", path.display());
}

#[cfg(test)]
mod tests {
    use std::fs;

    use amsd_model::ErrorKind;

    use super::*;

    fn open(dir: &tempfile::TempDir) -> SettingsTable {
        SettingsTable::open(dir.path(), "system", 10)
    }

    #[test]
    fn settings_are_read_back_as_they_were_written() {
        let dir = tempfile::tempdir().unwrap();
        let mut table = open(&dir);
        let text = "\"},\n\0é";
        let changed =
            [(text, Some(text)), (text, Some(text)), ("b", Some("")), ("b", None), ("c", None)]
                .map(|(name, value)| table.set(0, name, value).unwrap());
        assert_eq!(changed, [true, false, true, true, false]);
        assert_eq!(open(&dir).iter().collect::<Vec<_>>(), [(text, text)]);
    }

    #[test]
    fn a_uid_may_keep_as_many_bytes_as_the_limit_also_after_a_restart() {
        let dir = tempfile::tempdir().unwrap();
        open(&dir).set(7, "a", Some("1234")).unwrap();
        let mut table = open(&dir);
        assert_eq!(table.set(7, "b", Some("12345")).unwrap_err().kind, ErrorKind::LimitExceeded);
        assert_eq!(table.set(7, "b", Some("1234")), Ok(true));
        assert_eq!(table.set(7, "b", Some("4321")), Ok(true));
        assert_eq!(table.set(8, "c", Some("123456789")), Ok(true));
    }

    #[test]
    fn a_file_of_format_1_opens() {
        let dir = tempfile::tempdir().unwrap();
        let sample = r#"{"format":1,"settings":{"volume":{"value":"7","uid":0}}}"#;
        fs::write(dir.path().join("settings_system.json"), sample).unwrap();
        assert_eq!(open(&dir).get("volume"), Some("7"));
    }

    #[test]
    fn a_write_that_fails_changes_nothing() {
        let dir = tempfile::tempdir().unwrap();
        let mut table = open(&dir);
        table.set(0, "a", Some("old")).unwrap();
        fs::create_dir(dir.path().join("settings_system.json.new")).unwrap();
        assert!(table.set(0, "a", Some("new")).is_err());
        assert_eq!([table.get("a"), open(&dir).get("a")], [Some("old"); 2]);
    }

    #[test]
    fn each_damaged_or_newer_file_is_kept() {
        let dir = tempfile::tempdir().unwrap();
        let contents = ["{\"form", r#"{"format":2,"settings":{}}"#];
        for content in contents {
            fs::write(dir.path().join("settings_system.json"), content).unwrap();
            assert_eq!(open(&dir).iter().count(), 0);
        }
        let kept =
            |n| fs::read_to_string(dir.path().join(format!("settings_system.json.damaged-{n}")));
        assert_eq!([1, 2].map(|n| kept(n).unwrap()), contents);
    }
}
