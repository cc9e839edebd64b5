//! Where a boot's configuration comes from.

use std::path::{Path, PathBuf};

use amsd_model::config::Config;
use amsd_sys::AtPath;
use anyhow::{Context, Result};

const DEFAULT_FILE: &str = "/etc/amsd/amsd.conf";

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
        let default = Some(Path::new(DEFAULT_FILE)).filter(|path| path.exists());
        let mut config = match self.config.as_deref().or(default) {
            Some(path) => Config::parse(&std::fs::read_to_string(path).at(path)?)
                .with_context(|| path.display().to_string())?,
            None => Config::default(),
        };
        if let Ok(dir) = std::env::var(amsd_sys::RUN_DIR_VARIABLE) {
            config.set("run_dir", &dir).context(amsd_sys::RUN_DIR_VARIABLE)?;
        }
        for setting in &self.set {
            let malformed = || format!("--set takes KEY=VALUE, not {setting:?}");
            let (key, value) = setting.split_once('=').with_context(malformed)?;
            config.set(key.trim(), value.trim()).context("--set")?;
        }
        config.check()?;
        Ok(config)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn load(text: &str, set: &str) -> Result<Config> {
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
    fn a_fault_says_where_it_is() {
        let message = |text, set| format!("{:#}", load(text, set).unwrap_err());
        assert!(message("\nlimit.task = 5", "limit.tasks=1").contains(": line 2: unknown key"));
        assert_eq!(message("", "limit.tasks"), "--set takes KEY=VALUE, not \"limit.tasks\"");
        assert_eq!(message("", "first_app_uid=30000"), "first_app_uid is above last_app_uid");
    }
}
