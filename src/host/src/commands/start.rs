//! `amsd start`.

use std::path::{self, Path, PathBuf};
use std::process::ExitCode;
use std::thread;

use amsd_init::settings::{configure, default_file};
use amsd_sys::{AtPath, RUN_DIR_VARIABLE};
use anyhow::{bail, ensure, Result};
use clap::{value_parser, Parser};

use super::config::changed_lines;
use super::run;
use crate::driver::DriverState;
use crate::guest::{self, Extra, Instance, Machine};
use crate::local;
use crate::setup::kernel::Flavor;
use crate::setup::packages;
use crate::target::Target;

/// Boot in the background, and return when home is resumed
///
/// The system runs on this host's Binder driver if it has a usable one, and else in a QEMU guest.
/// AMSD_HOME names a folder for another guest; any number can run side by side.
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
    run("start", words, |options: StartOptions| {
        if Target::find()?.is_none() {
            options.boot()?;
        } else if options == StartOptions::default() {
            eprintln!("amsd: it is running already");
        } else {
            bail!("it is running already, and options apply only at boot: `amsd stop` first");
        }
        Ok(())
    })
}

impl StartOptions {
    /// The options of `amsd start --fresh`.
    pub fn throwaway() -> Self {
        Self { fresh: true, ..Self::default() }
    }

    /// Starts a system. None may be running.
    pub fn boot(self) -> Result<Target> {
        let shares = shares(&self.share)?;
        ensure!(
            !self.set.iter().any(|setting| setting.trim_start().starts_with("run_dir")),
            "--set: name the run folder with {RUN_DIR_VARIABLE}, so that later commands find it too"
        );
        if self.guest == GuestOptions::default() && runs_here(&self.set)? {
            local::start(self.fresh, &self.set)?;
            return Ok(Target::Local);
        }
        let (options, instance) = (self.guest, Instance::current()?);
        let config = changed_lines(&configure(None, &self.set)?);
        let missing = packages::missing(packages::GUEST);
        if let Some(need) = missing.first() {
            let (cause, _) = DriverState::probe("").describe();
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
        guest::boot(&instance, &machine, if options.bare { "true" } else { "amsd start" })?;
        Ok(Target::Guest(instance))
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
