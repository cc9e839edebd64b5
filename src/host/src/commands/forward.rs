//! `amsd shell`, and tools that are typed on the host but belong in the guest.

use std::path::Path;
use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;

use super::run_or;
use crate::program;
use crate::target::{Streams, Target};

/// The status of a shell that could not be reached, as with ssh.
const UNREACHED: u8 = 255;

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
        let terminal = (self.terminal > 0 || self.no_terminal).then_some(!self.no_terminal);
        let command = (!self.command.is_empty()).then(|| self.command.join(" "));
        target.shell(command.as_deref(), Streams { terminal, no_input: self.no_input })
    }
}

/// `amsd shell`.
pub fn shell(words: Vec<String>) -> ExitCode {
    run_or(UNREACHED, "shell", words, |shell: Shell| shell.run(&Target::require()?))
}

/// Runs `tool` in the guest, if one is running.
pub fn forward(tool: &str, words: &[String]) -> Option<ExitCode> {
    let guest = Target::guest().ok()??;
    Some(ExitCode::from(run_tool(&guest, tool, words).unwrap_or_else(|error| {
        eprintln!("{tool}: {error:#}");
        UNREACHED
    })))
}

/// Runs `tool` with exactly these words. What `pm install` names on the host is taken along.
pub fn run_tool(target: &Target, tool: &str, words: &[String]) -> Result<u8> {
    let run = |words: &[String]| {
        let line = format!("amsd {tool} {}", program::join(words));
        target.shell(Some(&line), Streams::default())
    };
    let installs = tool == "pm" && words.first().is_some_and(|verb| verb == "install");
    // The path is the last word that names a file and is not an option's value.
    let is_path = |at: &usize| {
        Path::new(&words[*at]).exists()
            && !["--package", "--placeholder"].contains(&&*words[at - 1])
    };
    let Some(at) = (1..words.len()).rev().filter(|_| installs).find(is_path) else {
        return run(words);
    };
    target.with_file(Path::new(&words[at]), |copy| {
        let mut words = words.to_vec();
        words[at] = copy.to_string_lossy().into_owned();
        run(&words)
    })
}
