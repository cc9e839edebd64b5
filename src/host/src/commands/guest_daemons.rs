//! The two processes that last as long as a guest: the relay on the host, and the agent inside.

use std::process::ExitCode;

use clap::Parser;

use super::run;
use crate::guest;

/// Run QEMU and relay its shell; `amsd start` runs this
#[derive(Parser)]
#[command(after_help = "Example:\n  amsd start --guest")]
struct Relay {
    /// The emulator
    qemu: String,
    /// Its arguments
    #[arg(allow_hyphen_values = true)]
    arguments: Vec<String>,
}

/// `amsd guest-relay`.
pub fn guest_relay(words: Vec<String>) -> ExitCode {
    run("guest-relay", words, |Relay { qemu, arguments }| guest::relay(&qemu, &arguments))
}

/// Serve `amsd shell` inside a guest; the guest's first process runs this
#[derive(Parser)]
#[command(after_help = "Example:\n  amsd start --guest")]
struct Agent {}

/// `amsd guest-agent`.
pub fn guest_agent(words: Vec<String>) -> ExitCode {
    run("guest-agent", words, |Agent {}| guest::agent())
}
