//! The log: the daemon that keeps it, and `logcat`, which reads it.

pub mod daemon;
mod entry;
pub mod logcat;
mod store;

use std::process::ExitCode;

/// Prints the error, if any, under the name of the tool.
fn exit_code(tool: &str, result: anyhow::Result<()>) -> ExitCode {
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{tool}: {}", amsd_model::text::Escaped(format_args!("{error:#}")));
            ExitCode::FAILURE
        }
    }
}
