//! The service `package`.

mod install;

use std::fmt::Write as _;
use std::io::Write;
use std::sync::Arc;

use amsd_core::DumpOptions;
use amsd_ipc::call_types::*;
use amsd_ipc::{package_manager_calls, Dump, PackageManagerService};

pub(crate) use self::install::Installer;
use self::install::{clear_data, install, uninstall};
use super::calls::answer_calls;
use super::dump::write_dump;
use crate::parts::storage::Files;
use crate::system::System;

pub(crate) struct PackageService {
    system: Arc<System>,
}

impl PackageService {
    pub fn new(system: Arc<System>) -> Self {
        Self { system }
    }
}

impl PackageManagerService for PackageService {
    package_manager_calls!(answer_calls);
}

impl Dump for PackageService {
    fn identify(&self, caller: Caller) -> Caller {
        self.system.identify(caller)
    }

    fn dump(&self, caller: Caller, out: &mut dyn Write, args: &[String]) -> Result<()> {
        write_dump(&self.system, caller, out, || render_packages(&self.system, args))
    }
}

/// The text of `dumpsys package`.
pub(super) fn render_packages(system: &System, args: &[String]) -> Result<String> {
    let options = DumpOptions::parse(args)?;
    let damaged = Files::new(system.config.state_dir.as_ref()).damaged();
    let mut text = system.lock().core().dump_packages(&options)?;
    if options.json {
        let mut object: serde_json::Value = serde_json::from_str(&text).unwrap_or_default();
        object["damaged_files"] = damaged.iter().map(|it| it.to_string_lossy()).collect();
        return Ok(format!("{object}\n"));
    }
    for path in damaged {
        let _ = writeln!(text, "Damaged file, set aside: {}", text::Escaped(path.display()));
    }
    Ok(text)
}
