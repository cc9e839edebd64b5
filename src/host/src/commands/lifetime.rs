//! `amsd status` and `amsd stop`, and the two processes that last as long as a guest.

use std::process::ExitCode;

use clap::Parser;
use serde::{Deserialize, Serialize};

use super::{run, run_or};
use crate::target::Target;
use crate::{guest, local};

/// What init scripts return for a service that is not running.
const NOT_RUNNING: u8 = 3;

/// Say whether the system runs, and where; the exit status is 3 if it does not
#[derive(Parser)]
#[command(after_help = "Example:\n  amsd status --json")]
struct Status {
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Default, Serialize, Deserialize)]
struct Report {
    running: bool,
    /// `guest` or `host`.
    mode: Option<String>,
    /// QEMU's, or that of `amsd init`.
    pid: Option<i32>,
    kernel: Option<String>,
    binder_device: Option<String>,
    server_pid: Option<i32>,
}

impl Report {
    fn local() -> Self {
        let kernel = std::fs::read_to_string("/proc/sys/kernel/osrelease");
        Self {
            running: true,
            mode: Some("host".into()),
            pid: local::pid_of("init"),
            kernel: kernel.ok().map(|release| release.trim().to_owned()),
            binder_device: amsd_sys::load_config().ok().map(|config| config.binder_device),
            server_pid: local::pid_of("server"),
        }
    }

    fn print(&self) {
        let pid = self.pid.map_or("under systemd".into(), |pid| format!("pid {pid}"));
        match self.mode.as_deref() {
            None => return println!("not running"),
            Some("guest") => println!("running in a guest (QEMU, {pid})"),
            Some(_) => println!("running on this host ({pid})"),
        }
        match (&self.kernel, &self.binder_device, self.server_pid) {
            (Some(kernel), Some(device), Some(pid)) => {
                println!("Linux {kernel}, {device}, server pid {pid}");
            }
            _ => println!("the server is not running"),
        }
    }
}

/// `amsd status`.
pub fn status(words: Vec<String>) -> ExitCode {
    run_or(1, "status", words, |Status { json }| {
        let target = Target::find()?;
        let report = match &target {
            None => Report::default(),
            Some(Target::Local) => Report::local(),
            Some(target @ Target::Guest(instance)) => Report {
                running: true,
                mode: Some("guest".into()),
                pid: guest::pid(instance),
                ..serde_json::from_str(&target.capture("amsd status --json")?.1)?
            },
        };
        match json {
            true => println!("{}", serde_json::to_string(&report)?),
            false => report.print(),
        }
        Ok(if report.running { 0 } else { NOT_RUNNING })
    })
}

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

/// Run QEMU and relay its shell; `amsd start` runs this
#[derive(Parser)]
#[command(after_help = "Example:\n  amsd start --guest")]
struct Relay {
    /// The emulator
    qemu: String,
    /// Its arguments
    #[arg(allow_hyphen_values = true)]
    arguments: Vec<String>,
}

/// `amsd guest-relay`.
pub fn guest_relay(words: Vec<String>) -> ExitCode {
    run("guest-relay", words, |Relay { qemu, arguments }| guest::relay(&qemu, &arguments))
}

/// Serve `amsd shell` inside a guest; the guest's first process runs this
#[derive(Parser)]
#[command(after_help = "Example:\n  amsd start --guest")]
struct Agent {}

/// `amsd guest-agent`.
pub fn guest_agent(words: Vec<String>) -> ExitCode {
    run("guest-agent", words, |Agent {}| guest::agent())
}
