//! Finding and running the host's programs.

use std::env;
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{bail, Context, Result};
use nix::unistd::geteuid;

/// The program `name` on the PATH, or among root's programs, which a user's PATH leaves out.
pub fn find(name: &str) -> Option<PathBuf> {
    let path = env::var_os("PATH").unwrap_or_default();
    let dirs = env::split_paths(&path).chain(["/usr/sbin", "/sbin"].map(PathBuf::from));
    dirs.map(|dir| dir.join(name)).find(|file| is_executable(file))
}

/// Whether `file` is a program.
pub fn is_executable(file: &Path) -> bool {
    file.metadata().is_ok_and(|meta| meta.is_file() && meta.permissions().mode() & 0o111 != 0)
}

/// A command for a program that set-up installs.
pub fn command(name: &str) -> Result<Command> {
    find(name).map(Command::new).with_context(|| format!("{name} is missing: run `amsd setup`"))
}

/// A command that runs `program` as root, through sudo if we are not.
pub fn as_root(program: &str) -> Command {
    if geteuid().is_root() {
        return Command::new(program);
    }
    let mut sudo = Command::new("sudo");
    sudo.arg(program);
    sudo
}

/// This binary.
pub fn amsd() -> Result<PathBuf> {
    amsd_sys::procfs::own_program().context("cannot find the amsd binary")
}

/// Runs `command` to its end, with all of its output on standard error.
pub fn run(command: &mut Command) -> Result<()> {
    let name = command.get_program().to_string_lossy().into_owned();
    let status = command.stdout(io::stderr()).status().context(format!("cannot run {name}"))?;
    if !status.success() {
        bail!("{name} failed ({status})");
    }
    Ok(())
}

/// The output of `command`. If it fails, the error includes its standard error.
pub fn output(command: &mut Command) -> Result<String> {
    let name = command.get_program().to_string_lossy().into_owned();
    let done = command.stdin(Stdio::null()).output().context(format!("cannot run {name}"))?;
    if !done.status.success() {
        bail!("{name} failed ({}): {}", done.status, String::from_utf8_lossy(&done.stderr).trim());
    }
    Ok(String::from_utf8_lossy(&done.stdout).into_owned())
}

/// `word`, such that `sh` reads it back as one word.
pub fn quote(word: &str) -> String {
    let plain = |c: char| c.is_ascii_alphanumeric() || "_-./:,+@".contains(c);
    if !word.is_empty() && word.chars().all(plain) {
        return word.to_owned();
    }
    format!("'{}'", word.replace('\'', r"'\''"))
}

/// `words` as a command line for `sh`.
pub fn join<S: AsRef<str>>(words: impl IntoIterator<Item = S>) -> String {
    words.into_iter().map(|word| quote(word.as_ref())).collect::<Vec<_>>().join(" ")
}

/// The last lines of a log, to explain a failure with.
pub fn tail(log: &Path) -> String {
    let bytes = std::fs::read(log).unwrap_or_default();
    let text = String::from_utf8_lossy(&bytes);
    let lines: Vec<&str> = text.lines().collect();
    lines[lines.len().saturating_sub(25)..].iter().map(|line| format!("\n  {line}")).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sh_reads_quoted_words_back() {
        let words = ["a b", "", "it's", "$(true) `x` \\ \" * ~", "a\nb", "-n", "é"];
        let line = format!("printf '%s|' {}", join(words));
        let printed = output(Command::new("sh").args(["-c", &line])).unwrap();
        assert_eq!(printed, words.join("|") + "|");
    }

    #[test]
    fn a_failure_carries_the_complaint() {
        let error = output(Command::new("sh").args(["-c", "echo no luck >&2; exit 3"]));
        assert_eq!(error.unwrap_err().to_string(), "sh failed (exit status: 3): no luck");
    }
}
