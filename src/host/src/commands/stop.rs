//! `amsd stop`.

use std::process::ExitCode;

use clap::Parser;

use super::run;
use crate::guest;
use crate::target::Target;

/// Stop the system and its apps, leaving no process or mount behind
#[derive(Parser)]
#[command(after_help = "Example:\n  amsd stop")]
struct Stop {}

/// `amsd stop`.
pub fn stop(words: Vec<String>) -> ExitCode {
    run("stop", words, |Stop {}| match (Target::find()?, guest::Instance::current()) {
        (Some(target), _) => target.stop(),
        // A guest whose relay was killed may still be shutting down.
        (None, Ok(instance)) if instance.dir().exists() => guest::stop(&instance),
        (None, _) => Ok(()),
    })
}
