//! The commands, each taking the words after its name.

mod bugreport;
mod config;
mod demo;
mod doctor;
pub(crate) mod forward;
mod guest_daemons;
mod install;
mod setup;
mod start;
mod status;
mod stop;
mod upgrade;

use std::process::ExitCode;

use amsd_model::text::Escaped;
use amsd_sys::interrupt;
use anyhow::{Error, Result};
use clap::Parser;

pub use self::bugreport::bugreport;
pub use self::config::config;
pub use self::demo::demo;
pub use self::doctor::doctor;
pub use self::forward::{forward, refuse_daemon, shell};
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
    let parse = |words: &[String]| {
        let line = [&name].into_iter().chain(words);
        Options::from_arg_matches(&Options::command().bin_name(&name).try_get_matches_from(line)?)
    };
    let options = parse(&words).unwrap_or_else(|error| {
        // clap quotes a wrong argument as it is, so it gets to complain of an escaped one.
        let escaped: Vec<String> = words.iter().map(|word| Escaped(word).to_string()).collect();
        parse(&escaped).err().unwrap_or(error).exit()
    });
    let outcome = command(options);
    if let Err(error) = &outcome {
        print_error(&name, error);
    }
    // A command that was interrupted has cleaned up by now, and ends by that signal.
    let _ = interrupt::deliver();
    ExitCode::from(outcome.unwrap_or(failed))
}

/// An error may quote a path or a log, so its control characters are escaped, but for line ends.
fn print_error(name: &str, error: &Error) {
    let text = format!("{error:#}");
    let lines: Vec<String> = text.lines().map(|line| Escaped(line).to_string()).collect();
    eprintln!("{name}: {}", lines.join("\n"));
}

/// Like [`run_with_status`], for a command whose status is 0 or 1.
fn run<Options: Parser>(
    name: &str,
    words: Vec<String>,
    command: impl FnOnce(Options) -> Result<()>,
) -> ExitCode {
    run_with_status(1, name, words, |options| command(options).map(|()| 0))
}
