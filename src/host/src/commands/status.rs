//! `amsd status`.

use std::process::ExitCode;

use clap::Parser;
use serde::{Deserialize, Serialize};

use super::run_with_status;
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
struct StatusReport {
    running: bool,
    /// `guest` or `host`.
    mode: Option<String>,
    /// QEMU's, or that of `amsd init`.
    pid: Option<i32>,
    kernel: Option<String>,
    binder_device: Option<String>,
    server_pid: Option<i32>,
}

impl StatusReport {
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
    run_with_status(1, "status", words, |Status { json }| {
        let target = Target::find()?;
        let report = match &target {
            None => StatusReport::default(),
            Some(Target::Local) => StatusReport::local(),
            Some(target @ Target::Guest(instance)) => StatusReport {
                running: true,
                mode: Some("guest".into()),
                pid: guest::pid(instance),
                ..serde_json::from_str(&target.capture("amsd status --json")?.1)?
            },
        };
        if json {
            println!("{}", serde_json::to_string(&report)?);
        } else {
            report.print();
        }
        Ok(if report.running { 0 } else { NOT_RUNNING })
    })
}
