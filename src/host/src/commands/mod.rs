//! The commands, each taking the words after its name.

mod adb;
mod config;
mod demo;
mod doctor;
mod forward;
mod lifetime;
mod start;

use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;

pub use self::adb::{adb, getprop};
pub use self::config::config;
pub use self::demo::demo;
pub use self::doctor::doctor;
pub use self::forward::{forward, shell};
pub use self::lifetime::{guest_agent, guest_relay, status, stop};
pub use self::start::{setup, start};

/// Reads the options of the command `name`, and runs it. An error ends with the status `failed`.
fn run_or<Options: Parser>(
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
    ExitCode::from(command(options).unwrap_or_else(|error| {
        eprintln!("{name}: {error:#}");
        failed
    }))
}

/// The same, for a command that either works or fails.
fn run<Options: Parser>(
    name: &str,
    words: Vec<String>,
    command: impl FnOnce(Options) -> Result<()>,
) -> ExitCode {
    run_or(1, name, words, |options| command(options).map(|()| 0))
}
