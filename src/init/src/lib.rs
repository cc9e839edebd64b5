//! The supervisor. It does what Android's init does for the Activity Manager: it prepares the
//! machine, and keeps the system's processes running.

mod daemon;
mod device;
mod hub;
mod log_socket;
mod prepare;
mod service;
pub mod settings;
mod supervisor;

use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::Parser;

pub use crate::daemon::has_survivors;
use crate::daemon::Daemon;
pub use crate::prepare::READY_FILE;
use crate::settings::Settings;

/// Prepares the machine, then runs the log, servicemanager, the zygote and the server, and restarts
/// any that ends. SIGTERM stops them and every app. If they have outlived an earlier `amsd init`,
/// it adopts them, and the settings of their boot stay in force.
#[derive(Parser)]
#[command(name = "amsd init", no_binary_name = true)]
#[command(after_help = "Example:\n  amsd init --set timeout.multiplier=4")]
struct Init {
    #[command(flatten)]
    settings: Settings,
}

/// Makes the Binder device, the cgroup, the folders and the files that a boot needs. Whatever an
/// earlier boot left running is killed.
#[derive(Parser)]
#[command(name = "amsd prepare", no_binary_name = true)]
#[command(after_help = "Example:\n  amsd prepare --config /etc/amsd/amsd.conf")]
struct Prepare {
    #[command(flatten)]
    settings: Settings,
    /// Kill every app, and remove what was made in the run directory
    #[arg(long)]
    undo: bool,
}

/// Runs rsb_hub as servicemanager, on the system's device and with its policy.
#[derive(Parser)]
#[command(name = "amsd hub", no_binary_name = true)]
#[command(after_help = "Example:\n  amsd prepare && amsd hub")]
struct Hub {}

/// `amsd init`. `tools` are the names to link to this binary.
pub fn init(args: Vec<String>, tools: &[&str]) -> ExitCode {
    let settings = Init::parse_from(args).settings;
    exit_code("amsd init", settings.load().and_then(|config| supervisor::run(config, tools)))
}

/// `amsd prepare`. `tools` are the names to link to this binary.
pub fn prepare(args: Vec<String>, tools: &[&str]) -> ExitCode {
    let Prepare { settings, undo } = Prepare::parse_from(args);
    let done = if undo { undo_boot(&settings) } else { prepare_boot(&settings, tools) };
    exit_code("amsd prepare", done)
}

fn prepare_boot(settings: &Settings, tools: &[&str]) -> Result<()> {
    let mut config = settings.load()?;
    let _lock = prepare::lock_run_dir(&config)?;
    prepare::ensure_no_zygote(&config)?;
    prepare::run(&mut config, tools)
}

fn undo_boot(settings: &Settings) -> Result<()> {
    // The boot's own settings come first: the file may have been edited since.
    let config = amsd_sys::load_config().or_else(|_| settings.load())?;
    let _lock = prepare::lock_run_dir(&config)?;
    prepare::ensure_no_zygote(&config)?;
    prepare::undo(&config)
}

/// Stops what is left of a system whose `amsd init` has died, as that would have.
pub fn stop_survivors(run_dir: &Path) -> Result<()> {
    let mut config = amsd_sys::load_config_from(run_dir).unwrap_or_default();
    config.run_dir = run_dir.to_string_lossy().into_owned();
    let _lock = prepare::lock_run_dir(&config)?;
    for daemon in Daemon::ALL.into_iter().rev() {
        if let Some(running) = daemon.find(run_dir) {
            daemon.stop(&running.process);
        }
    }
    prepare::undo(&config)
}

/// `amsd hub`.
pub fn hub(args: Vec<String>) -> ExitCode {
    Hub::parse_from(args);
    let run = || {
        let config = amsd_sys::load_config()?;
        amsd_sys::pid_file::write(Path::new(&config.run_dir), "hub", std::process::id() as i32)?;
        Err(hub::command(&config).exec()).context(hub::NOT_FOUND)
    };
    exit_code("amsd hub", run())
}

fn exit_code(tool: &str, result: Result<()>) -> ExitCode {
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{tool}: {error:#}");
            ExitCode::FAILURE
        }
    }
}
