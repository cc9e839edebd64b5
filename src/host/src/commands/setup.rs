//! `amsd setup`.

use std::path::PathBuf;
use std::process::ExitCode;
use std::thread;

use anyhow::Result;
use clap::Parser;

use super::run;
use super::start::runs_here;
use crate::setup::kernel::Flavor;
use crate::setup::{hub, packages};

/// Get what this host lacks: servicemanager and, without a Binder driver, QEMU and a kernel
#[derive(Parser)]
#[command(after_help = "Example:\n  amsd setup --kernel binderfs")]
struct Setup {
    /// Prepare for a guest, even if this host has a driver
    #[arg(long)]
    guest: bool,
    /// The guest's kernel [default: distro]
    #[arg(long, value_enum)]
    kernel: Option<Flavor>,
    /// Take the kernel from this Debian package, not from apt
    #[arg(long, value_name = "FILE.deb")]
    kernel_package: Option<PathBuf>,
}

/// `amsd setup`.
pub fn setup(words: Vec<String>) -> ExitCode {
    run("setup", words, Setup::run)
}

impl Setup {
    fn run(self) -> Result<()> {
        let asked = self.guest || self.kernel.is_some() || self.kernel_package.is_some();
        let for_guest = asked || !runs_here(&[])?;
        // In parallel: building servicemanager needs the CPU, and a guest needs the network.
        thread::scope(|scope| {
            let hub = scope.spawn(hub::set_up);
            if for_guest {
                if let Err(error) = self.set_up_guest() {
                    if !hub.is_finished() {
                        eprintln!("amsd: a guest cannot be set up; the cause follows when servicemanager is built");
                    }
                    return Err(error);
                }
            }
            hub.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    }

    fn set_up_guest(&self) -> Result<()> {
        packages::install(packages::GUEST)?;
        self.kernel.unwrap_or_default().set_up(self.kernel_package.as_deref())?;
        Ok(())
    }
}
