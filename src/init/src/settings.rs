//! Where a boot's configuration comes from.

use std::path::{Path, PathBuf};

use amsd_model::config::Config;
use amsd_sys::AtPath;
use anyhow::{Context, Result};

/// The configuration file, unless another is named.
pub const DEFAULT_FILE: &str = "/etc/amsd/amsd.conf";

#[derive(clap::Args)]
pub(crate) struct Settings {
    /// The configuration file [default: /etc/amsd/amsd.conf, if it exists]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Change one key of the configuration
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

impl Settings {
    /// The defaults, overridden by the file, then by `AMSD_RUN_DIR`, then by `--set`.
    pub fn load(&self) -> Result<Config> {
        let run_dir = std::env::var(amsd_sys::RUN_DIR_VARIABLE).map(|dir| format!("run_dir={dir}"));
        let settings: Vec<String> = run_dir.into_iter().chain(self.set.clone()).collect();
        configure(self.config.as_deref().or(default_file()), &settings)
    }
}

/// [`DEFAULT_FILE`], if it exists.
pub fn default_file() -> Option<&'static Path> {
    Some(Path::new(DEFAULT_FILE)).filter(|path| path.exists())
}

/// The defaults, overridden by `file`, then by `settings` of the form `KEY=VALUE`.
pub fn configure(file: Option<&Path>, settings: &[String]) -> Result<Config> {
    let mut config = match file {
        Some(path) => Config::parse(&decode(&std::fs::read(path).at(path)?))
            .with_context(|| path.display().to_string())?,
        None => Config::default(),
    };
    for setting in settings {
        let malformed = || format!("--set takes KEY=VALUE, not {setting:?}");
        let (key, value) = setting.split_once('=').with_context(malformed)?;
        config.set(key.trim(), value.trim()).context("--set")?;
    }
    config.check()?;
    Ok(config)
}

/// Decodes UTF-16 if there is a byte order mark, and otherwise UTF-8. Invalid bytes are harmless
/// in a comment, and are refused in a value.
fn decode(bytes: &[u8]) -> String {
    let unit: fn([u8; 2]) -> u16 = match bytes {
        [0xff, 0xfe, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] => u16::from_be_bytes,
        _ => return String::from_utf8_lossy(bytes).into_owned(),
    };
    let units: Vec<u16> = bytes.chunks_exact(2).map(|pair| unit([pair[0], pair[1]])).collect();
    String::from_utf16_lossy(&units)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn load(text: impl AsRef<[u8]>, set: &str) -> Result<Config> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, text).unwrap();
        Settings { config: Some(file.path().into()), set: vec![set.into()] }.load()
    }

    #[test]
    fn the_command_line_overrides_the_file() {
        let config = load("limit.tasks = 5\nlimit.processes = 6", "limit.tasks=7").unwrap();
        assert_eq!((config.limit_tasks, config.limit_processes), (7, 6));
    }

    #[test]
    fn a_file_is_read_however_its_editor_saved_it() {
        let text = "\u{feff}state_dir = /srv/\u{e9}";
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            let bytes: Vec<u8> = text.encode_utf16().flat_map(order).collect();
            assert_eq!(load(bytes, "limit.tasks=1").unwrap().state_dir, "/srv/\u{e9}");
        }
        let comment = load(b"# caf\xe9\nlimit.processes = 6", "limit.tasks=1");
        assert_eq!(comment.unwrap().limit_processes, 6);
        let value = load(b"state_dir = /caf\xe9", "limit.tasks=1").unwrap_err();
        assert!(format!("{value:#}").ends_with("line 1: the value of state_dir is not UTF-8"));
    }

    #[test]
    fn a_fault_says_where_it_is() {
        let message = |text: &str, set| format!("{:#}", load(text, set).unwrap_err());
        assert!(message("\nlimit.task = 5", "limit.tasks=1").contains(": line 2: unknown key"));
        assert_eq!(message("", "limit.tasks"), "--set takes KEY=VALUE, not \"limit.tasks\"");
        assert_eq!(message("", "first_app_uid=30000"), "first_app_uid is above last_app_uid");
    }
}
