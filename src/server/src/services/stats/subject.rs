//! Resolves the package, process name or pid that a dump is asked about.

use amsd_core::Core;
use amsd_model::protocol::RunningProcess;
use amsd_model::text::Escaped;
use amsd_model::{Error, Result};

use crate::system::System;

/// The living processes of a package, with a name or with a pid; or all.
pub(super) fn processes(system: &System, subject: Option<&str>) -> Result<Vec<RunningProcess>> {
    let mut processes = system.lock().core().running_processes();
    let Some(subject) = subject else { return Ok(processes) };
    processes.retain(|RunningProcess { name, pid, packages, .. }| {
        name == subject
            || subject.parse() == Ok(*pid)
            || packages.iter().any(|package| package == subject)
    });
    if processes.is_empty() {
        return Err(Error::illegal_argument(format!("No process found for: {}", Escaped(subject))));
    }
    Ok(processes)
}

/// Fails if `subject` names a package that is not installed.
pub(super) fn check_package(core: &Core, subject: Option<&str>) -> Result<()> {
    let Some(package) = subject else { return Ok(()) };
    if core.package(package).is_none() {
        return Err(Error::illegal_argument(format!("Unknown package: {}", Escaped(package))));
    }
    Ok(())
}
