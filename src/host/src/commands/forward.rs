//! `amsd shell`, and tools that are typed on the host but belong in the guest.

use std::env;
use std::io::{self, IsTerminal};
use std::process::ExitCode;

use amsd_sys::RUN_DIR_VARIABLE;
use anyhow::{anyhow, Result};
use clap::Parser;

use super::install::{is_standard_input, InstallFiles};
use super::{print_error, run_with_status};
use crate::guest::{self, Instance, HOME_VARIABLE};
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

/// Runs `tool` in the guest, if one is running, or refuses it because the guest that `AMSD_HOME`
/// names is not. `None` means that the caller is to run the tool in this process.
pub fn forward(tool: &str, words: &[String]) -> Option<ExitCode> {
    // Completion asks for help at each key press. Only a service's own help needs the system.
    let is_local_help = words.last().is_some_and(|word| word == "--help") && tool != "dumpsys";
    let guest = if is_local_help { Ok(None) } else { Target::guest() };
    let outcome = match guest {
        Ok(Some(guest)) => run_tool(&guest, tool, words),
        _ if !Instance::is_named() => return None,
        _ if may_ask_for_help(words) => match hide_local_system() {
            Ok(()) => return None,
            Err(error) => Err(error),
        },
        Ok(None) => Err(anyhow!(
            "amsd is not running in the guest that {HOME_VARIABLE} names: start it with `amsd start`"
        )),
        Err(error) => Err(error),
    };
    Some(ExitCode::from(outcome.unwrap_or_else(|error| {
        print_error(tool, &error);
        UNREACHABLE
    })))
}

/// Refuses to run one of the system's own processes on this kernel while `AMSD_HOME` names a guest.
pub fn refuse_daemon(name: &str, words: &[String]) -> Option<ExitCode> {
    let is_help = matches!(words, [word] if word == "--help" || word == "-h");
    if !Instance::is_named() || is_help || name == "guest-relay" {
        return None;
    }
    eprintln!(
        "amsd {name}: {HOME_VARIABLE} names a guest, and this would act on the host: unset it"
    );
    Some(ExitCode::FAILURE)
}

fn may_ask_for_help(words: &[String]) -> bool {
    words.is_empty() || words.iter().any(|word| ["help", "--help", "-h"].contains(&word.as_str()))
}

/// Keeps this process from finding the host's system. What looks like a request for help may be the
/// operand of a command that acts.
fn hide_local_system() -> Result<()> {
    env::set_var(RUN_DIR_VARIABLE, Instance::current()?.dir().join("not-running"));
    Ok(())
}

/// Runs `tool` with exactly these words. The host's files that an install reads are copied in.
pub fn run_tool(target: &Target, tool: &str, words: &[String]) -> Result<u8> {
    // Input is sent ahead of any read, so a tool that does not read it would use up a script's.
    let keeps_input = io::stdin().is_terminal() || reads_input(tool, words);
    let run = |words: &[String]| {
        let line = format!("amsd {tool} {}", program::join(words));
        target.shell(Some(&line), if keeps_input { Streams::default() } else { Streams::NO_INPUT })
    };
    let (Target::Guest(instance), Some(first)) = (target, install_arguments(tool, words)) else {
        return run(words);
    };
    let files = InstallFiles::named_by(&words[first..]);
    if files.replacements.is_empty() {
        return run(words);
    }
    guest::with_copies(instance, &files.copies, |dir| {
        let mut words = words.to_vec();
        for (at, copy) in &files.replacements {
            words[first + at] = dir.join(copy).to_string_lossy().into_owned();
        }
        run(&words)
    })
}

/// Where the arguments begin, if this is an install.
fn install_arguments(tool: &str, words: &[String]) -> Option<usize> {
    match (tool, words) {
        ("pm", [verb, ..]) if verb == "install" => Some(1),
        ("cmd", [service, verb, ..]) if service == "package" && verb == "install" => Some(2),
        _ => None,
    }
}

fn reads_input(tool: &str, words: &[String]) -> bool {
    match install_arguments(tool, words) {
        Some(first) => words[first..].iter().any(|word| is_standard_input(word)),
        None => ["content", "cmd"].contains(&tool) && words.iter().take(2).any(|it| it == "write"),
    }
}
