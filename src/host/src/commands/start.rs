//! `amsd start`.

use std::path::{self, Path, PathBuf};
use std::process::ExitCode;
use std::thread;

use amsd_init::settings::{configure, default_file};
use amsd_model::text::Escaped;
use amsd_sys::{interrupt, AtPath, RUN_DIR_VARIABLE};
use anyhow::{bail, ensure, Result};
use clap::{value_parser, Parser};
use nix::unistd::geteuid;

use super::config::changed_lines;
use super::run_with_status;
use super::status::{StatusReport, NOT_WORKING};
use crate::driver::DriverState;
use crate::guest::{self, Extra, Instance, Machine, HOME_VARIABLE};
use crate::setup::kernel::Flavor;
use crate::setup::{hub, packages};
use crate::target::{Streams, Target};
use crate::{local, program};

/// Boot in the background, and return when home is resumed
///
/// The system runs on this host's Binder driver if it has a usable one, and else in a QEMU guest.
/// AMSD_HOME names a folder for another guest; any number can run side by side.
/// If it comes up without a Home, it is left running and the exit status is 4.
#[derive(Default, PartialEq, Parser)]
#[command(
    after_help = "Example:\n  amsd start --fresh --share ~/my-app --set timeout.multiplier=4"
)]
pub struct StartOptions {
    /// Use a throwaway state
    #[arg(long)]
    fresh: bool,
    /// Make DIR visible at the same path, for reading and writing
    #[arg(long, value_name = "DIR")]
    share: Vec<PathBuf>,
    /// Change a setting
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    #[command(flatten)]
    guest: GuestOptions,
}

#[derive(Default, PartialEq, clap::Args)]
#[command(next_help_heading = "Options that ask for a guest")]
struct GuestOptions {
    /// Use a guest, even if this host has a driver
    #[arg(long)]
    guest: bool,
    /// The guest's kernel [default: distro]
    #[arg(long, value_enum)]
    kernel: Option<Flavor>,
    /// The guest's memory [default: 1024]
    #[arg(long, value_name = "MB", value_parser = value_parser!(u32).range(128..))]
    memory: Option<u32>,
    /// The guest's processors [default: this host's, up to 4]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=8))]
    cpus: Option<u32>,
    /// Advance the guest's clock by 1 ns for each instruction, on one processor
    #[arg(long, conflicts_with = "cpus")]
    instruction_clock: bool,
    /// Copy a program, file or folder into the guest's memory, with the libraries that it loads
    /// [default place: /usr/local/bin]
    #[arg(long, value_name = "FILE[=/PLACE]")]
    with: Vec<Extra>,
    /// Boot the guest, but leave `amsd start` to be typed in its shell
    #[arg(long)]
    bare: bool,
}

/// Whether a system with these settings would run on this kernel.
pub fn runs_here(settings: &[String]) -> Result<bool> {
    if Instance::is_named() {
        return Ok(false);
    }
    let config = configure(default_file(), settings)?;
    Ok(local::is_running()
        || (DriverState::probe(&config.binder_device).is_usable() && local::may_start()))
}

/// `amsd start`.
pub fn start(words: Vec<String>) -> ExitCode {
    run_with_status(1, "start", words, |options: StartOptions| match Target::find()? {
        None => Ok(options.boot()?.1),
        Some(target) => options.start_existing(&target),
    })
}

/// Says what is wrong with the system on this kernel, if anything, and returns the exit status.
fn report_health() -> u8 {
    match StatusReport::local().problem {
        Some(problem) => {
            eprintln!("amsd start: warning: the system is up, but {}", Escaped(problem));
            NOT_WORKING
        }
        None => 0,
    }
}

impl StartOptions {
    /// The options of `amsd start --fresh`.
    pub fn throwaway() -> Self {
        Self { fresh: true, ..Self::default() }
    }

    /// Completes a system that was started before, and returns the exit status.
    fn start_existing(self, target: &Target) -> Result<u8> {
        if matches!(target, Target::Local) && local::is_unsupervised() {
            ensure!(self.guest == GuestOptions::default(), local::OPTIONS_NEED_A_BOOT);
            return self.start_locally();
        }
        ensure!(self == Self::default(), local::OPTIONS_NEED_A_BOOT);
        match target {
            // The guest is up, and what runs in it is for its own `amsd start` to find out.
            Target::Guest(_) => target.shell(Some("amsd start"), Streams::NO_INPUT),
            Target::Local if !local::is_booted() && local::init_pid().is_some() => {
                self.start_locally()
            }
            Target::Local => {
                let status = report_health();
                if status == 0 {
                    eprintln!("amsd: it is running already");
                }
                Ok(status)
            }
        }
    }

    fn start_locally(&self) -> Result<u8> {
        interrupt::defer()?;
        if geteuid().is_root() {
            local::start(self.fresh, &self.set)?;
            return Ok(report_health());
        }
        hub::require()?;
        let mut words = vec!["start"];
        words.extend(self.set.iter().flat_map(|setting| ["--set", setting]));
        if self.fresh {
            words.push("--fresh");
        }
        let status = local::again_as_root(&words)?;
        ensure!(status == 0 || status == NOT_WORKING, "root could not start it");
        Ok(status)
    }

    /// Starts a system, and returns it with the exit status of `amsd start`. None may be running.
    ///
    /// From here on Ctrl-C is deferred, so that the caller can stop what it has started.
    pub fn boot(self) -> Result<(Target, u8)> {
        let shares = shares(&self.share)?;
        ensure!(
            !self.set.iter().any(|setting| setting.trim_start().starts_with("run_dir")),
            "--set: name the run folder with {RUN_DIR_VARIABLE}, so that later commands find it too"
        );
        if self.guest == GuestOptions::default() && runs_here(&self.set)? {
            return Ok((Target::Local, self.start_locally()?));
        }
        let (options, instance) = (self.guest, Instance::current()?);
        let config = changed_lines(&configure(None, &self.set)?);
        let missing = packages::missing(packages::GUEST);
        if let Some(need) = missing.first() {
            let cause = if Instance::is_named() {
                format!("{HOME_VARIABLE} is set")
            } else {
                DriverState::probe("").describe().0
            };
            bail!("{cause}, and a guest needs {}: run `amsd setup`", need.file);
        }
        let host_cpus = thread::available_parallelism().map_or(1, |count| count.get().min(4));
        let machine = Machine {
            kernel: options.kernel.unwrap_or_default().set_up(None)?,
            memory_mb: options.memory.unwrap_or(1024),
            cpus: options.cpus.unwrap_or(host_cpus as u32),
            instruction_clock: options.instruction_clock,
            fresh: self.fresh,
            shares,
            extras: options.with,
            config,
        };
        interrupt::defer()?;
        let status =
            guest::boot(&instance, &machine, if options.bare { "true" } else { "amsd start" })?;
        if status != 0 && status != NOT_WORKING {
            guest::stop(&instance)?;
            bail!("the system did not start in the guest{}", program::tail(&instance.console()));
        }
        Ok((Target::Guest(instance), status))
    }
}

/// The folders to mount, each once and after any that contains it.
fn shares(dirs: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut shares = Vec::new();
    for dir in dirs {
        let real = dir.canonicalize().at(dir)?;
        ensure!(real.is_dir(), "--share: {} is not a folder", dir.display());
        // Reached through a link, a folder has two paths, and both should work.
        let typed = path::absolute(dir)?;
        if !typed.iter().any(|part| part == "..") {
            shares.push(typed);
        }
        shares.push(real);
    }
    let own =
        ["/bin", "/dev", "/etc", "/lib", "/proc", "/run", "/sys", "/usr/bin", "/var/lib/amsd"];
    for share in &shares {
        if let Some(dir) = own.iter().find(|dir| Path::new(dir).starts_with(share)) {
            bail!("--share {} would hide the guest's own {dir}", share.display());
        }
    }
    shares.sort();
    shares.dedup();
    Ok(shares)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shares_are_mounted_outermost_first_and_hide_nothing() {
        let outer = tempfile::tempdir().unwrap();
        let outer = outer.path().canonicalize().unwrap();
        let inner = outer.join("inner");
        std::fs::create_dir(&inner).unwrap();
        assert_eq!(
            shares(&[inner.clone(), inner.join(".."), outer.clone()]).unwrap(),
            [outer, inner]
        );
        let error = shares(&["/usr".into()]).unwrap_err();
        assert_eq!(error.to_string(), "--share /usr would hide the guest's own /usr/bin");
    }
}
