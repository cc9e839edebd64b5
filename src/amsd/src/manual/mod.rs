//! Shell completions and man pages. Both are made from the tools' `--help`, so they cannot drift.

pub mod completions;
pub mod man;

use std::io;
use std::process::{Command, Stdio};

use crate::{Kind, TOOLS};

/// What `amsd PATH… --help` prints.
struct Help(String);

impl Help {
    /// Pass only commands that their parent's help lists. Any other word could be taken as an
    /// operand, and the tool would then act on it.
    fn of(path: &[&str]) -> io::Result<Self> {
        let mut command = Command::new(amsd_sys::procfs::own_program()?);
        std::os::unix::process::CommandExt::arg0(&mut command, "amsd");
        let output = command.args(path).arg("--help").stdin(Stdio::null()).output()?;
        Ok(Self(String::from_utf8_lossy(&output.stdout).into_owned()))
    }

    /// The first word of each row under a heading that ends in `commands:`.
    fn commands(&self) -> Vec<&str> {
        let mut commands = Vec::new();
        let mut in_list = false;
        for line in self.0.lines() {
            if !line.starts_with(' ') {
                in_list = line.to_ascii_lowercase().ends_with("commands:");
            }
            let Some(row) = line.strip_prefix("  ") else { continue };
            let word = row.split([' ', ',', '|']).next().unwrap_or_default();
            if in_list && !word.is_empty() && word != "help" {
                commands.push(word);
            }
        }
        commands
    }

    /// Every word that looks like an option.
    fn options(&self) -> Vec<&str> {
        let words = self.0.split(|c: char| c.is_whitespace() || "[]|,=()`;:.".contains(c));
        let is_option = |word: &&str| {
            let name = word.trim_start_matches('-');
            let plain = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '-');
            word.starts_with('-') && plain && name.starts_with(|c: char| c.is_ascii_alphabetic())
        };
        words.filter(is_option).collect()
    }
}

fn linked_tools() -> impl Iterator<Item = &'static str> {
    TOOLS.iter().filter(|tool| tool.kind == Kind::Linked).map(|tool| tool.name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commands_and_options_are_read_from_help() {
        let help =
            "Usage: t [-a|--all] X\n\nCommands:\n  one, uno  First\n      more\n  two  Second\n\
                    \nOptions:\n  --from=ID  A well-known - thing\n  --x-{a,b}";
        let help = Help(help.into());
        assert_eq!(help.commands(), ["one", "two"]);
        assert_eq!(help.options(), ["-a", "--all", "--from"]);
    }
}
