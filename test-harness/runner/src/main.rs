//! An atest-style runner for every test in the workspace; `docs/testing.md` is its manual.

mod artifacts;
mod crashes;
mod device;
mod junit;
mod mapping;
mod modules;
mod options;
mod process;
mod protocol;
mod released;
mod report;
mod selector;
mod session;

use std::fmt;
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::Parser;

use modules::Workspace;
use options::Options;
use session::Session;

/// A reason to stop, with atest's exit code for it. It travels as an error's context.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Exit {
    Environment = 1,
    Build = 2,
    Error = 3,
    NotFound = 4,
    TestFailure = 5,
    NoDevice = 11,
}

impl fmt::Display for Exit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Exit::Environment => "the environment is not set up",
            Exit::Build => "the build failed",
            Exit::Error => "the run could not be completed",
            Exit::NotFound => "no test found",
            Exit::TestFailure => "a test failed",
            Exit::NoDevice => "no device",
        })
    }
}

fn main() -> ExitCode {
    let options = match Options::try_parse() {
        Ok(options) => options,
        Err(error) => {
            let _ = error.print();
            return ExitCode::from(if error.use_stderr() { Exit::Error as u8 } else { 0 });
        }
    };
    match run(&options) {
        Ok(None) => ExitCode::SUCCESS,
        Ok(Some(exit)) => ExitCode::from(exit as u8),
        Err(error) => {
            eprintln!("Error: {error:#}");
            ExitCode::from(exit_for(&error) as u8)
        }
    }
}

fn exit_for(error: &anyhow::Error) -> Exit {
    error.downcast_ref().copied().unwrap_or(Exit::Error)
}

fn run(options: &Options) -> Result<Option<Exit>> {
    let workspace = Workspace::discover().context(Exit::Environment)?;
    if let Some(suite) = options.list_modules {
        for module in workspace.modules.iter().filter(|module| suite.holds(module.place)) {
            println!("{}", module.name);
        }
        return Ok(None);
    }
    let selections = selector::select(&workspace, options).context(Exit::NotFound)?;
    if options.dry_run {
        for selection in &selections {
            println!("{}", selection.module.name);
        }
        return Ok(None);
    }
    let target = match &options.serial {
        Some(serial) => device::target_of(serial).context(Exit::NoDevice)?,
        None => None,
    };
    let built = artifacts::build(&workspace, &selections, target).context(Exit::Build)?;
    if options.build {
        return Ok(None);
    }
    process::catch_interrupts()?;
    Session::new(&workspace, options, &built)?.run(&selections)
}
