//! The running system that a host command talks to.

use std::io::{self, ErrorKind, IsTerminal, Read};
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Duration;

use amsd_sys::AtPath;
use anyhow::{Context, Result};

use crate::guest::shell::{client, Request};
use crate::guest::{self, Instance};
use crate::local;

/// The status of a process that SIGPIPE ended.
const READER_GONE: u8 = 141;
/// How long a command whose output is captured may stay silent.
const CAPTURE_TIMEOUT: Duration = Duration::from_secs(120);

/// A running system.
pub enum Target {
    Guest(Instance),
    Local,
}

/// How a command is joined to our standard streams.
#[derive(Clone, Copy, Debug, Default)]
pub struct Streams {
    /// Whether it gets a terminal. By default it does if all three of our streams are one.
    pub terminal: Option<bool>,
    /// Whether our input is kept from it.
    pub no_input: bool,
}

impl Streams {
    /// For a command that reads nothing.
    pub const NO_INPUT: Self = Self { terminal: None, no_input: true };
}

impl Target {
    /// The system that is running, if any.
    pub fn find() -> Result<Option<Self>> {
        if let Some(guest) = Self::guest()? {
            return Ok(Some(guest));
        }
        if !Instance::is_named() && local::is_running() {
            return Ok(Some(Self::Local));
        }
        Ok(None)
    }

    /// The guest, if it is running.
    pub fn guest() -> Result<Option<Self>> {
        // Without a home folder there is no guest, but there may be a system on this kernel.
        let Ok(instance) = Instance::current() else {
            return Ok(None);
        };
        Ok(instance.connect()?.map(|_| Self::Guest(instance)))
    }

    /// Like [`find`](Self::find), with an error that says what to do.
    pub fn require() -> Result<Self> {
        Self::find()?.context("nothing is running: start it with `amsd start`")
    }

    /// Runs `command` with `sh` as root, or an interactive `sh`, and returns the exit status.
    pub fn shell(&self, command: Option<&str>, streams: Streams) -> Result<u8> {
        let Self::Guest(instance) = self else {
            let mut sh = local::command("sh")?;
            if let Some(command) = command {
                sh.args(["-c", command]);
            }
            sh.stdin(if streams.no_input { Stdio::null() } else { Stdio::inherit() });
            let status = sh.status().at("sh")?;
            return Ok(status.code().unwrap_or(128 + status.signal().unwrap_or(0)) as u8);
        };
        let (stdin, mut stdout, mut stderr) = (io::stdin(), io::stdout(), io::stderr());
        let at_terminal = stdin.is_terminal() && stdout.is_terminal() && stderr.is_terminal();
        let terminal = streams.terminal.unwrap_or(at_terminal && !streams.no_input);
        let request = Request {
            command: command.map(String::from),
            dir: std::env::current_dir().ok().map(|dir| dir.to_string_lossy().into_owned()),
            terminal: terminal.then(client::own_terminal),
        };
        let input: Box<dyn Read + Send> =
            if streams.no_input { Box::new(io::empty()) } else { Box::new(stdin) };
        let socket = instance.connect()?.context("the guest has gone away")?;
        match client::run(socket, &request, input, &mut stdout, &mut stderr) {
            Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(READER_GONE),
            status => Ok(status?),
        }
    }

    /// Runs `command`, and returns its exit status and output. Its errors go to ours.
    pub fn capture(&self, command: &str) -> Result<(u8, String)> {
        let (status, output) = match self {
            Self::Guest(instance) => {
                let mut output = Vec::new();
                let status =
                    guest::run(instance, command, io::empty(), &mut output, CAPTURE_TIMEOUT)?;
                (status, output)
            }
            Self::Local => {
                let mut sh = local::command("sh")?;
                let done = sh.args(["-c", command]).stderr(Stdio::inherit()).output().at("sh")?;
                (done.status.code().map_or(u8::MAX, |code| code as u8), done.stdout)
            }
        };
        Ok((status, String::from_utf8_lossy(&output).into_owned()))
    }

    /// Calls `action` with a path at which the system sees the host's file or folder `source`.
    pub fn with_file<T>(
        &self,
        source: &Path,
        action: impl FnOnce(&Path) -> Result<T>,
    ) -> Result<T> {
        let source = source.canonicalize().at(source)?;
        let Self::Guest(instance) = self else {
            return action(&source);
        };
        let name = PathBuf::from(source.file_name().context("/ cannot be copied")?);
        guest::with_copies(instance, &[(source, name.clone())], |dir| action(&dir.join(name)))
    }

    /// Stops the system, and waits until nothing of it is left.
    pub fn stop(&self) -> Result<()> {
        match self {
            Self::Guest(instance) => guest::stop(instance),
            Self::Local => local::stop(),
        }
    }
}
