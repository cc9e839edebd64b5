//! `amsd upgrade`: finds the system, and gets the new binary to it.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use amsd_sys::{builds, AtPath};
use anyhow::{ensure, Result};
use clap::Parser;

use super::run_with_status;
use crate::guest::{Instance, HOME_VARIABLE};
use crate::program;
use crate::target::{Streams, Target};

/// Replace the running system's binary, while the apps run on
///
/// If the new build cannot take over, the old one carries on and the status is 1. The status is 3
/// if the running build is too old to hand over. The upgrade lasts until the system is stopped.
#[derive(Parser)]
#[command(after_help = "Example:\n  amsd upgrade target/release/amsd")]
struct Upgrade {
    /// The new amsd [default: this one]
    file: Option<PathBuf>,
    /// Upgrade the system on this kernel, even if a guest is running
    #[arg(long)]
    local: bool,
}

/// `amsd upgrade`. `upgrade_local` upgrades the system on this kernel, and returns the exit status.
pub fn upgrade(words: Vec<String>, upgrade_local: fn(&Path) -> Result<u8>) -> ExitCode {
    run_with_status(1, "upgrade", words, |Upgrade { file, local }| {
        let file = match file {
            Some(file) => file.canonicalize().at(&file)?,
            None => program::amsd()?,
        };
        ensure!(
            !(local && Instance::is_named()),
            "--local: {HOME_VARIABLE} names a guest: unset it"
        );
        let target = if local { Target::Local } else { Target::require()? };
        match target {
            Target::Local => upgrade_local(&file),
            guest => upgrade_guest(&guest, &file),
        }
    })
}

fn upgrade_guest(guest: &Target, file: &Path) -> Result<u8> {
    // Checked here too, so that an error names the caller's file and not its copy.
    builds::id_of(file)?;
    builds::read_amsd(file)?;
    let knows_upgrade = |amsd: &str| -> Result<bool> {
        Ok(guest.capture(&format!("{amsd} upgrade --help 2>&1"))?.0 == 0)
    };
    let run = |line: String| guest.shell(Some(&line), Streams { terminal: None, no_input: true });
    guest.with_file(file, |copy| {
        let copy = program::quote(&copy.to_string_lossy());
        if knows_upgrade("amsd")? {
            return run(format!("amsd upgrade {copy}"));
        }
        ensure!(
            knows_upgrade(&format!("chmod 755 {copy} && {copy}"))?,
            "that build is too old to take over a running system"
        );
        eprintln!("amsd upgrade: the running build is too old to hand over, so the apps restart");
        run(format!("amsd stop && mv {copy} /usr/bin/amsd && /usr/bin/amsd start"))
    })
}
