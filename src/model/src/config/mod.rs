//! The configuration, and its file format: one `key = value` a line, with `#` comments.

mod keys;
mod running;
mod value;

use std::fmt;
use std::time::Duration;

pub use keys::{Config, DEFAULT_RUN_DIR};

use crate::text::Escaped;
use crate::{Error, Result, Uid};

/// The version of the file format, which a file may state as `format = 1`.
pub const FORMAT: &str = "1";

/// Declares [`Config`] from rows of key, field, type and default.
macro_rules! config {
    ($($(#[doc = $doc:literal])+ $key:literal $field:ident: $type:ty = $default:expr;)*) => {
        use std::time::Duration;

        use super::value::Value;

        /// The settings of a running system.
        #[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
        pub struct Config {
            $($(#[doc = $doc])+ pub $field: $type,)*
        }

        impl Default for Config {
            fn default() -> Self {
                Self { $($field: Value::read($default).expect("defaults are well-formed"),)* }
            }
        }

        impl Config {
            /// Each key with its description.
            pub const KEYS: &'static [(&'static str, &'static str)] =
                &[$(($key, concat!($($doc),+).trim_ascii()),)*];

            /// The value of `key`, as a file would have it.
            pub fn get(&self, key: &str) -> Option<String> {
                match key {
                    $($key => Some(self.$field.show()),)*
                    _ => None,
                }
            }

            /// `None` for an unknown key; the error says what was expected.
            pub(super) fn assign(&mut self, key: &str, text: &str) -> Option<Result<(), &'static str>> {
                match key {
                    $($key => Some(Value::read(text).map(|value| self.$field = value)),)*
                    _ => None,
                }
            }
        }
    };
}
use config;

impl Config {
    /// The defaults, changed by the lines of a file. An error starts with `line N: `.
    pub fn parse(text: &str) -> Result<Self> {
        let mut config = Self::default();
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n");
        for (index, line) in text.split(['\n', '\r']).enumerate() {
            let at_line = |error| Error::illegal_argument(format!("line {}: {error}", index + 1));
            config.read_line(line.trim()).map_err(at_line)?;
        }
        config.check()?;
        Ok(config)
    }

    fn read_line(&mut self, line: &str) -> Result<()> {
        if line.is_empty() || line.starts_with('#') {
            return Ok(());
        }
        let malformed = || Error::illegal_argument(format!("{line:?} is not `key = value`"));
        let (key, rest) = line.split_once('=').ok_or_else(malformed)?;
        let rest = rest.trim();
        let value = match rest.chars().next() {
            Some(quote @ ('"' | '\'')) => {
                let (value, after) = rest[1..].split_once(quote).ok_or_else(malformed)?;
                let after = after.trim();
                if !after.is_empty() && !after.starts_with('#') {
                    return Err(malformed());
                }
                value
            }
            _ => rest.split('#').next().unwrap_or(rest).trim(),
        };
        match key.trim() {
            "format" if value == FORMAT => Ok(()),
            "format" => Err(Error::illegal_argument(format!(
                "the file has format {value:?}, and this version reads format {FORMAT}"
            ))),
            key if value.contains(char::REPLACEMENT_CHARACTER) => {
                Err(Error::illegal_argument(format!("the value of {} is not UTF-8", Escaped(key))))
            }
            key => self.set(key, value),
        }
    }

    /// Changes one key. Call [`check`](Self::check) after the last change.
    pub fn set(&mut self, key: &str, value: &str) -> Result<()> {
        let mut changed = self.clone();
        let Some(assigned) = changed.assign(key, value) else {
            return Err(Error::illegal_argument(format!("unknown key {key:?}")));
        };
        assigned.and_then(|()| changed.check_key(key)).map_err(|expected| {
            Error::illegal_argument(format!("{key} must be {expected}, not {value:?}"))
        })?;
        *self = changed;
        Ok(())
    }

    fn check_key(&self, key: &str) -> Result<(), &'static str> {
        let usable_uid =
            |uid: Uid| ((1..=i32::MAX as Uid).contains(&uid), "a uid other than root's");
        let (holds, expected) = match key {
            "state_dir" => (self.state_dir.starts_with('/'), "an absolute path"),
            "run_dir" => (self.run_dir.starts_with('/'), "an absolute path"),
            "binder_device" => (
                self.binder_device.is_empty() || self.binder_device.starts_with('/'),
                "an absolute path",
            ),
            "service_name" => {
                let legal = |c: char| c.is_ascii_alphanumeric() || "._-/".contains(c);
                let name = &self.service_name;
                (
                    (1..100).contains(&name.len()) && name.chars().all(legal),
                    "letters, digits and ._-/",
                )
            }
            "first_app_uid" => usable_uid(self.first_app_uid),
            "last_app_uid" => usable_uid(self.last_app_uid),
            "first_isolated_uid" => usable_uid(self.first_isolated_uid),
            "last_isolated_uid" => usable_uid(self.last_isolated_uid),
            "timeout.multiplier" => {
                ((1..=1000).contains(&self.timeout_multiplier), "from 1 to 1000")
            }
            _ if key.starts_with("timeout.") => {
                (self.get(key).as_deref() != Some("0ms"), "longer than zero")
            }
            _ => return Ok(()),
        };
        if !holds {
            return Err(expected);
        }
        Ok(())
    }

    /// Checks the rules that span several keys.
    pub fn check(&self) -> Result<()> {
        let apps = self.first_app_uid..=self.last_app_uid;
        let isolated = self.first_isolated_uid..=self.last_isolated_uid;
        let fault = if apps.is_empty() {
            "first_app_uid is above last_app_uid"
        } else if isolated.is_empty() {
            "first_isolated_uid is above last_isolated_uid"
        } else if apps.start() <= isolated.end() && isolated.start() <= apps.end() {
            "the app uids and the isolated uids overlap"
        } else {
            return Ok(());
        };
        Err(Error::illegal_argument(fault))
    }

    /// Changes one key of a running system, and returns its old value.
    pub fn tune(&mut self, key: &str, value: &str) -> Result<String> {
        let old = self.get(key);
        if Self::is_read_only_at_boot(key) {
            return Err(Error::illegal_state(format!("{} is read only at boot", Escaped(key))));
        }
        self.set(key, value)?;
        Ok(old.unwrap_or_default())
    }

    /// Keys without a dot say where the system is. Of the others, the description tells.
    fn is_read_only_at_boot(key: &str) -> bool {
        let Some((_, description)) = Self::KEYS.iter().find(|(name, _)| *name == key) else {
            return false;
        };
        !key.contains('.') || description.contains("Read at boot.")
    }

    /// How long servicemanager or the zygote may take to answer, before it is replaced.
    pub fn daemon_timeout(&self) -> Duration {
        self.scaled((self.timeout_attach / 4).max(Duration::from_secs(1)))
    }

    /// A timeout, stretched by `timeout.multiplier`.
    pub fn scaled(&self, timeout: Duration) -> Duration {
        timeout.saturating_mul(self.timeout_multiplier)
    }

    /// Whether `uid` is in the range given to packages.
    pub fn is_app_uid(&self, uid: Uid) -> bool {
        (self.first_app_uid..=self.last_app_uid).contains(&uid)
    }

    /// Whether `uid` is in the range given to isolated processes.
    pub fn is_isolated_uid(&self, uid: Uid) -> bool {
        (self.first_isolated_uid..=self.last_isolated_uid).contains(&uid)
    }

    /// The name that the system's service `name`, such as `package`, is registered under.
    ///
    /// It shares the prefix of `service_name`, so one key keeps all from clashing with Android's.
    pub fn service(&self, name: &str) -> String {
        match self.service_name.strip_suffix("activity") {
            _ if name == "activity" => self.service_name.clone(),
            Some(prefix) => format!("{prefix}{name}"),
            None => format!("{}.{name}", self.service_name),
        }
    }
}

/// Writes a file that [`Config::parse`] reads back.
impl fmt::Display for Config {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "format = {FORMAT}")?;
        for (key, _) in Self::KEYS {
            writeln!(f, "{key} = {}", self.get(key).unwrap_or_default())?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_written_is_read_back() {
        let mut config = Config::default();
        config.set("state_dir", "/srv/my state #1").unwrap();
        config.set("timeout.pause", "90s").unwrap();
        assert_eq!(Config::parse(&config.to_string()).unwrap(), config);
    }

    #[test]
    fn files_are_read_as_people_write_them() {
        let text = "\u{feff}# note\r\n\r\n timeout.pause\t=2 s # slow\r\nservice_name = 'am'";
        let config = Config::parse(text).unwrap();
        assert_eq!(config.timeout_pause, Duration::from_secs(2));
        assert_eq!(config.service("activity"), "am");
        assert_eq!(config.service("package"), "am.package");
    }

    #[test]
    fn a_fault_is_named_with_its_line() {
        for (text, message) in [
            ("\ntimeout.paws = 1s", "line 2: unknown key \"timeout.paws\""),
            ("timeout.pause = 5", "line 1: timeout.pause must be a whole number and a unit"),
            ("timeout.pause = 0s", "line 1: timeout.pause must be longer than zero"),
            ("first_app_uid = 0", "line 1: first_app_uid must be a uid other than root's"),
            ("state_dir", "line 1: \"state_dir\" is not `key = value`"),
            ("format = 2", "line 1: the file has format \"2\""),
            ("last_app_uid = 99500", "the app uids and the isolated uids overlap"),
        ] {
            let error = Config::parse(text).unwrap_err().message;
            assert!(error.starts_with(message), "{text:?} gave {error:?}");
        }
    }

    #[test]
    fn only_timeouts_and_limits_change_at_run_time() {
        let mut config = Config::default();
        assert_eq!(config.tune("timeout.pause", "1s").unwrap(), "500ms");
        for key in [
            "run_dir",
            "limit.tasks",
            "limit.log_bytes",
            "limit.log_readers",
            "limit.settings_bytes",
        ] {
            let error = config.tune(key, "5").unwrap_err();
            assert_eq!(error.message, format!("{key} is read only at boot"));
        }
    }
}
