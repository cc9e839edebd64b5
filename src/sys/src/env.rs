//! How a process finds the running system.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

use amsd_model::config::{Config, DEFAULT_RUN_DIR};

use crate::AtPath;

/// The variable that names the run directory, where it is not `/run/amsd`.
pub const RUN_DIR_VARIABLE: &str = "AMSD_RUN_DIR";
/// The effective configuration, in the run directory.
pub const CONFIG_FILE: &str = "amsd.conf";

const BINDER_DEVICE: &str = "AMSD_BINDER_DEVICE";
const SERVICE_NAME: &str = "AMSD_SERVICE_NAME";
const START_SEQ: &str = "AMSD_START_SEQ";
const DATA_DIR: &str = "AMSD_DATA_DIR";

/// The run directory of the system that this process belongs to.
pub fn run_dir() -> PathBuf {
    env::var_os(RUN_DIR_VARIABLE).map_or_else(|| DEFAULT_RUN_DIR.into(), PathBuf::from)
}

/// The folder, in the run directory, that a server leaves for the next one.
pub const RECOVERY_DIR: &str = "recovery";

/// Whether a server has run since the system was started. If it is gone, another is on its way.
pub fn has_had_server() -> bool {
    run_dir().join(RECOVERY_DIR).exists()
}

/// The configuration that the running system booted with. Its `binder_device` is never empty.
///
/// The error has the kind `NotFound` if no system is running.
pub fn load_config() -> io::Result<Config> {
    load_config_from(&run_dir())
}

/// As [`load_config`], for the system in `run_dir`.
pub fn load_config_from(run_dir: &Path) -> io::Result<Config> {
    let path = run_dir.join(CONFIG_FILE);
    let text = match fs::read_to_string(&path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            let message = format!("amsd is not running: there is no {}", path.display());
            return Err(io::Error::new(error.kind(), message));
        }
        other => other.at(&path)?,
    };
    Config::parse_running_file(&text).map_err(|error| io::Error::other(error.to_string())).at(&path)
}

/// What the zygote tells an app process, through its environment.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LaunchEnv {
    /// The Binder device to open.
    pub binder_device: String,
    /// The activity manager's name with servicemanager.
    pub service_name: String,
    /// The number to attach with.
    pub start_seq: u64,
    /// The system's run directory.
    pub run_dir: PathBuf,
    /// The package's private folder. An isolated process has none.
    pub data_dir: Option<PathBuf>,
}

impl LaunchEnv {
    /// Reads this process's environment. Fails if the zygote did not start it.
    pub fn from_env() -> io::Result<Self> {
        let missing =
            |name| io::Error::other(format!("{name} is not set: only amsd can start an app"));
        let text = |name| env::var(name).map_err(|_| missing(name));
        Ok(Self {
            start_seq: text(START_SEQ)?.parse().map_err(|_| missing(START_SEQ))?,
            binder_device: text(BINDER_DEVICE)?,
            service_name: text(SERVICE_NAME)?,
            run_dir: run_dir(),
            data_dir: env::var_os(DATA_DIR).map(PathBuf::from),
        })
    }

    /// The variables that [`from_env`](Self::from_env) reads back.
    pub fn variables(&self) -> impl Iterator<Item = (&'static str, OsString)> {
        let always = [
            (BINDER_DEVICE, self.binder_device.clone().into()),
            (SERVICE_NAME, self.service_name.clone().into()),
            (START_SEQ, self.start_seq.to_string().into()),
            (RUN_DIR_VARIABLE, self.run_dir.clone().into()),
        ];
        always.into_iter().chain(self.data_dir.clone().map(|dir| (DATA_DIR, dir.into())))
    }
}
