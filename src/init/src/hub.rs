//! `rsb_hub`, which is servicemanager on Linux.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{fs, io};

use amsd_model::config::Config;
use amsd_sys::binder::BINDERFS;
use amsd_sys::AtPath;

const DEFAULT_POLICY: &str = include_str!("../hub.toml");
/// The administrator's policy, which takes the default's place.
const OWN_POLICY: &str = "/etc/amsd/hub.toml";

/// The policy's file, in the run directory.
pub(crate) const POLICY_FILE: &str = "hub.toml";

pub(crate) const NOT_FOUND: &str =
    "cannot run rsb_hub, the servicemanager; `amsd setup` installs it";

/// Who may register and find which names.
pub(crate) fn policy() -> io::Result<String> {
    match fs::read_to_string(OWN_POLICY) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(DEFAULT_POLICY.to_owned()),
        read => read.at(OWN_POLICY),
    }
}

pub(crate) fn command(config: &Config) -> Command {
    // The hub takes a name below /dev/binderfs, and not a path.
    let device = Path::new(&config.binder_device);
    let name = match device.strip_prefix(BINDERFS) {
        Ok(name) => name.to_owned(),
        Err(_) => PathBuf::from(format!("../..{}", config.binder_device)),
    };
    let mut command = Command::new("rsb_hub");
    command.arg("--device").arg(name);
    command.arg("--config").arg(Path::new(&config.run_dir).join(POLICY_FILE));
    command
}
