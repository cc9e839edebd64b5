//! The commands, each taking the words after its name.

mod bugreport;
mod config;
mod demo;
mod doctor;
pub(crate) mod forward;
mod guest_daemons;
mod setup;
mod start;
mod status;
mod stop;
mod upgrade;

use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;

pub use self::bugreport::bugreport;
pub use self::config::config;
pub use self::demo::demo;
pub use self::doctor::doctor;
pub use self::forward::{forward, shell};
pub use self::guest_daemons::{guest_agent, guest_relay};
pub use self::setup::setup;
pub use self::start::start;
pub use self::status::status;
pub use self::stop::stop;
pub use self::upgrade::upgrade;

/// Reads the options of the command `name`, and runs it. An error ends with the status `failed`.
pub(crate) fn run_with_status<Options: Parser>(
    failed: u8,
    name: &str,
    words: Vec<String>,
    command: impl FnOnce(Options) -> Result<u8>,
) -> ExitCode {
    let name = format!("amsd {name}");
    let matches = Options::command()
        .bin_name(&name)
        .get_matches_from([name.clone()].into_iter().chain(words));
    let options = Options::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    match command(options) {
        Ok(status) => ExitCode::from(status),
        Err(error) => {
            eprintln!("{name}: {error:#}");
            ExitCode::from(failed)
        }
    }
}

/// Like [`run_with_status`], for a command whose status is 0 or 1.
fn run<Options: Parser>(
    name: &str,
    words: Vec<String>,
    command: impl FnOnce(Options) -> Result<()>,
) -> ExitCode {
    run_with_status(1, name, words, |options| command(options).map(|()| 0))
}
