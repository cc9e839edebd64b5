//! `amsd shell`, and tools that are typed on the host but belong in the guest.

use std::path::Path;
use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;

use super::run_with_status;
use crate::program;
use crate::target::{Streams, Target};

/// The status of a shell that could not be reached, as with ssh.
const UNREACHABLE: u8 = 255;

/// Run a command as root where the system runs, as `adb shell` does
///
/// The words are joined and given to sh. Input, output, errors and the exit status pass through.
/// Without a command, the shell is interactive.
#[derive(Parser)]
#[command(after_help = "Example:\n  amsd shell dumpsys activity activities")]
pub struct Shell {
    /// Give the command a terminal [default: if input, output and errors are all one]
    #[arg(short = 't', action = clap::ArgAction::Count)]
    terminal: u8,
    /// Give the command no terminal
    #[arg(short = 'T', conflicts_with = "terminal")]
    no_terminal: bool,
    /// Give the command no input
    #[arg(short = 'n')]
    no_input: bool,
    /// The command and its arguments
    #[arg(trailing_var_arg = true)]
    command: Vec<String>,
}

impl Shell {
    /// Runs the command on `target`, and returns its exit status.
    pub fn run(self, target: &Target) -> Result<u8> {
        let terminal = if self.no_terminal {
            Some(false)
        } else if self.terminal > 0 {
            Some(true)
        } else {
            None
        };
        let command = if self.command.is_empty() { None } else { Some(self.command.join(" ")) };
        target.shell(command.as_deref(), Streams { terminal, no_input: self.no_input })
    }
}

/// `amsd shell`.
pub fn shell(words: Vec<String>) -> ExitCode {
    run_with_status(UNREACHABLE, "shell", words, |shell: Shell| shell.run(&Target::require()?))
}

/// Runs `tool` in the guest, if one is running.
pub fn forward(tool: &str, words: &[String]) -> Option<ExitCode> {
    let Ok(Some(guest)) = Target::guest() else { return None };
    let status = run_tool(&guest, tool, words).unwrap_or_else(|error| {
        eprintln!("{tool}: {error:#}");
        UNREACHABLE
    });
    Some(ExitCode::from(status))
}

/// Runs `tool` with exactly these words. The host's file that `pm install` names is copied in.
pub fn run_tool(target: &Target, tool: &str, words: &[String]) -> Result<u8> {
    let run = |words: &[String]| {
        let line = format!("amsd {tool} {}", program::join(words));
        target.shell(Some(&line), Streams::default())
    };
    let installs = tool == "pm" && words.first().is_some_and(|verb| verb == "install");
    if !installs {
        return run(words);
    }
    // The path is the last word that names a file and is not an option's value.
    let is_path = |at: &usize| {
        Path::new(&words[*at]).exists()
            && !["--package", "--placeholder"].contains(&&*words[at - 1])
    };
    let Some(at) = (1..words.len()).rev().find(is_path) else {
        return run(words);
    };
    target.with_file(Path::new(&words[at]), |copy| {
        let mut words = words.to_vec();
        words[at] = copy.to_string_lossy().into_owned();
        run(&words)
    })
}
