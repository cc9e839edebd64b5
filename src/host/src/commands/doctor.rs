//! `amsd doctor`: says what is wrong, and how to mend it.

use std::process::ExitCode;

use amsd_init::settings::{configure, default_file};
use amsd_model::text::Escaped;
use anyhow::Result;
use clap::Parser;

use super::run_with_status;
use super::start::{runs_here, StartOptions};
use super::status::{StatusReport, UNSUPERVISED};
use crate::driver::DriverState;
use crate::guest::{qemu, Instance};
use crate::local;
use crate::setup::kernel::Flavor;
use crate::setup::{hub, packages};
use crate::target::Target;

/// Check this host, make a real Binder call, and say how to mend what is wrong
///
/// If nothing is running, a throwaway system is started for the call.
#[derive(Parser)]
#[command(after_help = "Example:\n  amsd doctor")]
struct Doctor {}

#[derive(Default)]
struct Findings {
    problems: u32,
}

impl Findings {
    fn say(&self, mark: &str, what: &str, remedy: Option<&str>) {
        println!("{mark:<8}{what}");
        if let Some(remedy) = remedy {
            println!("{:8}-> {remedy}", "");
        }
    }

    fn ok(&self, what: &str) {
        self.say("ok", what, None);
    }

    fn problem(&mut self, what: &str, remedy: &str) {
        self.problems += 1;
        self.say("PROBLEM", what, Some(remedy));
    }

    fn check_driver(&mut self) {
        let device = match amsd_sys::load_config() {
            Ok(running) if local::is_running() => running.binder_device,
            _ => match configure(default_file(), &[]) {
                Ok(config) => config.binder_device,
                Err(error) => return self.problem(&format!("{error:#}"), "mend that line"),
            },
        };
        let state = match DriverState::probe(&device) {
            DriverState::Taken(device, ..) if local::is_running() => DriverState::Ready(device),
            state => state,
        };
        let (found, remedy) = state.describe();
        self.say(if remedy.is_none() { "ok" } else { "note" }, &found, remedy.as_deref());
        if state.is_usable() && !local::may_start() && !local::is_running() {
            let remedy = "run as root, with CAP_SYS_ADMIN, or install sudo";
            self.say("note", "a system on this driver needs root's privileges", Some(remedy));
        }
    }

    fn check_guest(&mut self) {
        self.say("note", "the system runs in a guest", None);
        let missing = packages::missing(packages::GUEST);
        if missing.is_empty() {
            if qemu::has_kvm() {
                self.ok("QEMU, with KVM");
            } else {
                self.ok(
                    "QEMU, emulating: this user has no usable /dev/kvm, so the guest is slower",
                );
            }
        } else {
            let files: Vec<_> = missing.iter().map(|need| need.file).collect();
            self.problem(
                &format!("missing: {}", files.join(", ")),
                &packages::own_advice(&missing),
            );
        }
        match Flavor::Distro.cached() {
            Some(kernel) => self.ok(&format!("guest kernel {}", kernel.image().display())),
            None => self.problem("there is no guest kernel", "amsd setup"),
        }
    }

    fn check_system(&mut self) {
        let report = match system_status() {
            Ok(report) => report,
            Err(error) => return self.problem(
                &format!("no answer over Binder: {error:#}"),
                "see `amsd shell cat /var/log/amsd.log`; `amsd stop && amsd start` starts afresh",
            ),
        };
        if report.exit_status() == 0 {
            self.ok("the activity manager answers a real Binder call, and has a Home");
        } else {
            let problem = report.problem.as_deref().unwrap_or("run `amsd start`");
            self.problem("the system does not work", &Escaped(problem).to_string());
        }
        if report.unsupervised {
            self.problem("the system has no supervisor", UNSUPERVISED);
        }
    }
}

/// The status of the running system, or else of one that is started for the purpose.
fn system_status() -> Result<StatusReport> {
    if let Some(target) = Target::find()? {
        return StatusReport::ask(&target);
    }
    let (target, _) = StartOptions::throwaway().boot()?;
    let report = StatusReport::ask(&target);
    target.stop()?;
    report
}

/// `amsd doctor`.
pub fn doctor(words: Vec<String>) -> ExitCode {
    run_with_status(1, "doctor", words, |Doctor {}| {
        let mut findings = Findings::default();
        if !Instance::is_named() {
            findings.check_driver();
        }
        match hub::find() {
            Some(dir) => {
                findings.ok(&format!("servicemanager {}", dir.join(hub::PROGRAMS[0]).display()))
            }
            None => findings.problem("servicemanager (rsb_hub) is missing", "amsd setup"),
        }
        if matches!(runs_here(&[]), Ok(false)) {
            findings.check_guest();
        }
        if findings.problems == 0 {
            findings.check_system();
        }
        Ok(if findings.problems == 0 { 0 } else { 1 })
    })
}
