//! `rsb_hub`, which is servicemanager on Linux.

use std::path::{Path, PathBuf};
use std::process::Command;

use amsd_model::config::Config;
use amsd_sys::binder::BINDERFS;

/// Only root registers names, as only the system does on Android. Anybody finds them: each service
/// checks its own callers.
pub(crate) const POLICY: &str = r#"[global]
list = "any"

[[rule]]
name = "*"
add = { uid = [0] }
find = "any"
"#;

/// The policy's file, in the run directory.
pub(crate) const POLICY_FILE: &str = "hub.toml";

pub(crate) const NOT_FOUND: &str =
    "cannot run rsb_hub, the servicemanager; `amsd setup` installs it";

pub(crate) fn command(config: &Config) -> Command {
    // The hub takes a name below /dev/binderfs, and not a path.
    let device = Path::new(&config.binder_device);
    let outside = |_| PathBuf::from(format!("../..{}", config.binder_device));
    let name = device.strip_prefix(BINDERFS).map_or_else(outside, Path::to_owned);
    let mut command = Command::new("rsb_hub");
    command.arg("--device").arg(name);
    command.arg("--config").arg(Path::new(&config.run_dir).join(POLICY_FILE));
    command
}
