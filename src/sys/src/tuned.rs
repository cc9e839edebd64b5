//! The configuration as `am tune` has changed it, for code that cannot ask the server's core.

use std::path::{Path, PathBuf};
use std::{fs, io};

use amsd_model::config::Config;

use crate::durable;

/// Its name in the run directory. It exists once something has been tuned.
pub const TUNED_CONFIG_FILE: &str = "tuned.conf";

fn path(config: &Config) -> PathBuf {
    Path::new(&config.run_dir).join(TUNED_CONFIG_FILE)
}

/// The configuration in force in the system that was started with `boot`.
pub fn tuned_config(boot: &Config) -> Config {
    let text = fs::read_to_string(path(boot)).ok();
    text.and_then(|text| Config::parse_running_file(&text).ok()).unwrap_or_else(|| boot.clone())
}

/// Makes `config` what [`tuned_config`] returns.
pub fn publish_tuned_config(config: &Config) -> io::Result<()> {
    durable::replace(&path(config), config.to_running_file().as_bytes(), 0o644)
}

/// Forgets what was tuned, for a server that boots afresh.
pub fn remove_tuned_config(boot: &Config) {
    let _ = fs::remove_file(path(boot));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_was_published_is_in_force_until_it_is_removed() {
        let dir = tempfile::tempdir().unwrap();
        let boot = Config { run_dir: dir.path().display().to_string(), ..Config::default() };
        let tuned = Config { timeout_multiplier: 7, ..boot.clone() };
        publish_tuned_config(&tuned).unwrap();
        assert_eq!(tuned_config(&boot), tuned);
        remove_tuned_config(&boot);
        assert_eq!(tuned_config(&boot), boot);
    }
}
