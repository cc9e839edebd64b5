//! `amsd status`.

use std::io;
use std::process::ExitCode;

use amsd_model::text::Escaped;
use anyhow::{Context, Result};
use clap::Parser;
use serde::{Deserialize, Serialize};

use super::run_with_status;
use crate::health::{self, Home};
use crate::target::Target;
use crate::{guest, local};

/// What init scripts return for a service that is not running.
const NOT_RUNNING: u8 = 3;
/// The system's processes are there, but it does not answer or has no Home.
pub const NOT_WORKING: u8 = 4;

const NO_HOME: &str = "it has no Home, because the launcher fails to start: `amsd logcat -d` says \
    why, and `amsd pm install` or `amsd pm set-home-activity` can replace it";
pub const UNSUPERVISED: &str =
    "`amsd init` has died, so nothing is restarted: `amsd start` supervises the system again";

/// Say whether the system runs, and where
///
/// The exit status is 3 if it does not run, and 4 if it does not answer or has no Home.
#[derive(Parser)]
#[command(after_help = "Example:\n  amsd status --json")]
struct Status {
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

/// A guest's report may come from an older amsd, which lacks the later fields.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct StatusReport {
    /// Whether the server answers.
    running: bool,
    /// `guest` or `host`.
    mode: Option<String>,
    /// QEMU's, or that of `amsd init`.
    pid: Option<i32>,
    kernel: Option<String>,
    binder_device: Option<String>,
    server_pid: Option<i32>,
    /// Whether there is a Home, if that could be found out.
    home: Option<bool>,
    /// Whether `amsd init` has died.
    pub unsupervised: bool,
    /// Why a system that was started does not work, and what to do.
    pub problem: Option<String>,
}

impl StatusReport {
    /// Of the system on this kernel, as far as this user may look.
    pub fn local() -> Self {
        let kernel = std::fs::read_to_string("/proc/sys/kernel/osrelease");
        let mut report = Self {
            mode: Some("host".into()),
            pid: local::init_pid(),
            kernel: kernel.ok().map(|release| release.trim().to_owned()),
            binder_device: amsd_sys::load_config().ok().map(|config| config.binder_device),
            unsupervised: local::is_unsupervised(),
            ..Self::default()
        };
        if report.unsupervised && local::pid_of("server").is_none() {
            report.problem = Some("the server has died".into());
            return report;
        }
        let answer = health::check();
        report.server_pid = local::pid_of("server");
        report.running = answer.is_ok();
        match answer {
            Ok(Home::Present) => report.home = Some(true),
            Ok(Home::Missing) => {
                (report.home, report.problem) = (Some(false), Some(NO_HOME.into()))
            }
            Ok(Home::Unknown) => {}
            Err(error) => {
                report.problem = Some(format!(
                    "it does not answer ({error:#}): see `amsd shell cat {}`; `amsd stop && amsd \
                     start` starts afresh",
                    local::LOG
                ))
            }
        }
        report
    }

    /// Of `target`, as root sees it there.
    pub fn ask(target: &Target) -> Result<Self> {
        let (_, json) = target.capture("amsd status --json")?;
        let mut report: Self = serde_json::from_str(&json).context("`amsd status` has failed")?;
        if let Target::Guest(instance) = target {
            if report.mode.is_none() {
                let problem = "the guest is up, but amsd does not run in it: run `amsd start`";
                report.problem = Some(problem.into());
            }
            (report.mode, report.pid) = (Some("guest".into()), guest::pid(instance));
        }
        Ok(report)
    }

    pub fn exit_status(&self) -> u8 {
        match (self.running, &self.problem, self.server_pid) {
            (true, None, _) => 0,
            (false, _, None) => NOT_RUNNING,
            _ => NOT_WORKING,
        }
    }

    fn print(&self) {
        let place = match (self.mode.as_deref(), self.pid) {
            (Some("guest"), Some(pid)) => format!("in a guest (QEMU, pid {pid})"),
            (Some("guest"), None) => "in a guest".into(),
            (_, Some(pid)) => format!("on this host (pid {pid})"),
            _ if self.unsupervised => "on this host".into(),
            _ => "on this host (under systemd)".into(),
        };
        match self.exit_status() {
            0 => println!("running {place}"),
            NOT_RUNNING => println!("not running"),
            _ => println!("not working {place}"),
        }
        if let (Some(kernel), Some(device), Some(pid)) =
            (&self.kernel, &self.binder_device, self.server_pid)
        {
            println!("Linux {kernel}, {}, server pid {pid}", Escaped(device));
        }
        if let Some(problem) = &self.problem {
            println!("{}", Escaped(problem));
        }
        if self.unsupervised {
            println!("{UNSUPERVISED}");
        }
        if self.running && self.home.is_none() {
            println!("Home was not checked: that needs root, or the shell group");
        }
    }
}

/// `amsd status`.
pub fn status(words: Vec<String>) -> ExitCode {
    run_with_status(1, "status", words, |Status { json }| {
        let report = match Target::find()? {
            None => StatusReport::default(),
            Some(Target::Local) => StatusReport::local(),
            Some(guest) => StatusReport::ask(&guest)?,
        };
        if json {
            amsd_dump::write_json(&mut io::stdout(), &report)?;
        } else {
            report.print();
        }
        Ok(report.exit_status())
    })
}
