//! Enough of `adb` for the tools that drive Android through it.

pub mod getprop;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::thread;
use std::time::Duration;

use anyhow::{bail, Context, Result};
use clap::{Parser, Subcommand};

use crate::commands::forward::{run_tool, Shell};
use crate::commands::run_with_status;
use crate::target::Target;

/// The serial number of the one device.
const SERIAL: &str = "amsd";

/// Stand in for Android's adb, with the running system as the one device
///
/// Link the binary under the name adb, and give that to a tool: ln -s "$(command -v amsd)" adb
#[derive(Parser)]
#[command(
    after_help = "Example:\n  adb install notes.apk && adb shell am start -n com.example.notes/.Main"
)]
#[command(subcommand_precedence_over_arg = true)]
struct Adb {
    /// The device; there is only `amsd`
    #[arg(short)]
    serial: Option<String>,
    /// Accepted and ignored: there is no adb server
    #[arg(short = 'P', short_aliases = ['H', 'L'], value_name = "PORT")]
    server: Vec<String>,
    /// Accepted and ignored: there is one device
    #[arg(short = 'd', short_alias = 'e')]
    kind: bool,
    #[command(subcommand)]
    verb: Verb,
}

#[derive(Subcommand)]
enum Verb {
    /// Run a command in the system's shell
    #[command(visible_alias = "exec-out")]
    Shell(Shell),
    /// Install a package folder, manifest or APK from this host; takes the options of `pm install`
    Install(Words),
    /// Remove a package
    Uninstall(Words),
    /// Print the log
    Logcat(Words),
    /// Copy a file or folder into the system
    Push {
        /// On this host
        source: PathBuf,
        /// In the system
        destination: String,
    },
    /// List the running system, if there is one
    Devices {
        /// Add its product and model
        #[arg(short)]
        long: bool,
    },
    /// Wait until the system runs, then run the command that follows, if any
    WaitForDevice(Words),
    /// Print `device` if the system runs
    GetState,
    /// Print the serial number
    GetSerialno,
    /// Print the version
    Version,
    /// Do nothing: there is no server, and the shell is root's already
    #[command(visible_aliases = ["kill-server", "root"])]
    StartServer,
}

#[derive(clap::Args)]
struct Words {
    /// Passed on as they are
    #[arg(allow_hyphen_values = true)]
    words: Vec<String>,
}

/// `adb`.
pub fn main(words: Vec<String>) -> ExitCode {
    run_with_status(1, "adb", words, Adb::run)
}

impl Adb {
    fn run(self) -> Result<u8> {
        let serial = self.serial.or_else(|| std::env::var("ANDROID_SERIAL").ok());
        let device = || match serial.as_deref() {
            None | Some(SERIAL) => {
                Target::find()?.context("no devices/emulators found: run `amsd start`")
            }
            Some(other) => bail!("device '{other}' not found"),
        };
        let pm = |verb: &str, words| {
            run_tool(&device()?, "pm", &[vec![verb.to_owned()], words].concat())
        };
        match self.verb {
            Verb::Shell(shell) => return shell.run(&device()?),
            Verb::Install(Words { words }) => return pm("install", words),
            Verb::Uninstall(Words { words }) => return pm("uninstall", words),
            Verb::Logcat(Words { words }) => return run_tool(&device()?, "logcat", &words),
            Verb::Push { source, destination } => return push(&device()?, &source, &destination),
            Verb::Devices { long } => {
                println!("List of devices attached");
                if Target::find()?.is_some() {
                    let details = if long { " product:amsd model:amsd device:amsd" } else { "" };
                    println!("{SERIAL}\tdevice{details}");
                }
                println!();
            }
            Verb::WaitForDevice(Words { words }) => {
                while !is_booted()? {
                    thread::sleep(Duration::from_millis(200));
                }
                device()?;
                if !words.is_empty() {
                    return Self::parse_from([vec!["adb".to_owned()], words].concat()).run();
                }
            }
            Verb::GetState => {
                device()?;
                println!("device");
            }
            Verb::GetSerialno => {
                device()?;
                println!("{SERIAL}");
            }
            Verb::Version => {
                // Tools choose their arguments by the first line.
                println!("Android Debug Bridge version 1.0.41");
                println!("Version 34.0.0-amsd-{}", env!("CARGO_PKG_VERSION"));
            }
            Verb::StartServer => {}
        }
        Ok(0)
    }
}

fn is_booted() -> Result<bool> {
    let Some(target) = Target::find()? else { return Ok(false) };
    let answer = target.capture("amsd getprop sys.boot_completed");
    Ok(answer.is_ok_and(|(_, value)| value.trim() == "1"))
}

fn push(target: &Target, source: &Path, destination: &str) -> Result<u8> {
    target.with_file(source, |copy| {
        let words = ["cp", "-R", "--", &copy.to_string_lossy(), destination];
        Ok(target.capture(&crate::program::join(words))?.0)
    })
}
