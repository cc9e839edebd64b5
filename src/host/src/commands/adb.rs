//! Enough of `adb` and `getprop` for the tools that drive Android through them.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::thread;
use std::time::Duration;

use anyhow::{bail, Context, Result};
use clap::{Parser, Subcommand};

use super::forward::{run_tool, Shell};
use super::run_or;
use crate::target::Target;

/// The serial number of the one device.
const SERIAL: &str = "amsd";

/// What tools ask of a device. The version is that of the Android whose rules amsd follows.
const PROPERTIES: &[(&str, &str)] = &[
    ("persist.sys.locale", "en-US"),
    ("ro.build.type", "userdebug"),
    ("ro.build.version.codename", "REL"),
    ("ro.build.version.incremental", env!("CARGO_PKG_VERSION")),
    ("ro.build.version.preview_sdk", "0"),
    ("ro.build.version.release", "14"),
    ("ro.build.version.sdk", "34"),
    ("ro.debuggable", "1"),
    ("ro.product.brand", "amsd"),
    ("ro.product.cpu.abi", ABI),
    ("ro.product.cpu.abilist", ABI),
    ("ro.product.device", "amsd"),
    ("ro.product.locale", "en-US"),
    ("ro.product.manufacturer", "amsd"),
    ("ro.product.model", "amsd"),
    ("ro.product.name", "amsd"),
    ("ro.serialno", SERIAL),
];
const ABI: &str = if cfg!(target_arch = "aarch64") { "arm64-v8a" } else { std::env::consts::ARCH };

/// Print a system property, or all of them
#[derive(Parser)]
#[command(after_help = "Example:\n  getprop ro.build.version.sdk")]
struct GetProp {
    /// The property
    name: Option<String>,
    /// What to print if it is not set
    default: Option<String>,
}

/// `getprop`.
pub fn getprop(words: Vec<String>) -> ExitCode {
    run_or(1, "getprop", words, |GetProp { name, default }| {
        let booted = crate::local::is_booted().then_some(("sys.boot_completed", "1"));
        let mut properties = PROPERTIES.iter().copied().chain(booted);
        match name {
            None => properties.for_each(|(name, value)| println!("[{name}]: [{value}]")),
            Some(name) => {
                let value =
                    properties.find(|property| property.0 == name).map(|property| property.1);
                println!("{}", value.or(default.as_deref()).unwrap_or_default());
            }
        }
        Ok(0)
    })
}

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
pub fn adb(words: Vec<String>) -> ExitCode {
    run_or(1, "adb", words, Adb::run)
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
            Verb::GetState => device().map(|_| println!("device"))?,
            Verb::GetSerialno => device().map(|_| println!("{SERIAL}"))?,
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
    let ask = |target: Target| target.capture("amsd getprop sys.boot_completed").ok();
    Ok(Target::find()?.and_then(ask).is_some_and(|(_, value)| value.trim() == "1"))
}

fn push(target: &Target, source: &Path, destination: &str) -> Result<u8> {
    target.with_file(source, |copy| {
        let words = ["cp", "-R", "--", &copy.to_string_lossy(), destination];
        Ok(target.capture(&crate::program::join(words))?.0)
    })
}
