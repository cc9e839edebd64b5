//! Forks, sandboxes, loads and reaps app processes.
//!
//! ```text
//! server ── channel ── zygote ── usap (the spare), app, app…
//!                         │ child of
//!                    amsd-reaper
//! ```
//!
//! The spare is Android's unspecialized app process (USAP): a child that is forked ahead of time.
//!
//! The reaper makes the channel and holds both of its ends, so what is queued there outlives a
//! server and a zygote. When the zygote dies, the reaper inherits its apps, goes on reporting
//! their exits, and forks a new zygote. Neither opens Binder or starts a thread.

mod child;
mod client;
mod code;
mod crash_handler;
mod exits;
mod pid_table;
mod protocol;
mod reaper;
mod stalled;
mod zygote;

use std::process::ExitCode;

pub use client::ZygoteClient;
pub use pid_table::{AppProcess, PidTable};
pub use protocol::{Message, Notice, Report, Request, SpawnRequest, WaitStatus};

/// Runs the built-in apps in this process, and returns its exit code.
pub type Builtin = fn() -> i32;

/// The reaper's socket, in the run directory. It hands the server its end of the channel.
const SOCKET: &str = "zygote/socket";
/// Holds the pid of the present zygote, in the run directory.
const PID_FILE: &str = "zygote.pid";
const REAPER_NAME: &str = "amsd-reaper";
const TAG: &str = "Zygote";

const USAGE: &str = "\
Forks app processes for the server. `amsd init` or systemd starts it.

Usage: amsd zygote
       amsd zygote --app [LIBRARY]   run one app in this process, as --invoke-with does

Example:
  amsd prepare && amsd zygote";

/// `amsd zygote`.
pub fn main(args: Vec<String>, builtin: Builtin) -> ExitCode {
    let words: Vec<&str> = args.iter().map(String::as_str).collect();
    let cause = match words[..] {
        [] => match reaper::run() {
            Ok(child) => child.run(builtin),
            Err(error) => error.to_string(),
        },
        ["--app"] => std::process::exit(builtin()),
        ["--app", library] => match code::load(library) {
            Ok(entry) => std::process::exit(entry()),
            Err(cause) => cause,
        },
        ["--help" | "-h"] => {
            println!("{USAGE}");
            return ExitCode::SUCCESS;
        }
        _ => {
            eprintln!("{USAGE}");
            return ExitCode::from(2);
        }
    };
    eprintln!("amsd zygote: {cause}");
    ExitCode::FAILURE
}
