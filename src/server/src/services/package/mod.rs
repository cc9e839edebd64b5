//! The service `package`.

mod code_source;
mod install;
mod installer;
mod list_slice;

use std::io::Write;
use std::sync::Arc;

use amsd_core::Denial;
use amsd_dump::DumpOptions;
use amsd_ipc::call_types::*;
use amsd_ipc::{package_manager_calls, Dump, PackageManagerService};

use self::install::{clear_data, install, uninstall};
pub(crate) use self::installer::Installer;
use self::list_slice::get_list_slice;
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
        write_dump(&self.system, caller, out, args, &|options| {
            dump_packages(&self.system, &options)
        })
    }
}

fn get_missing_permission(
    system: &System,
    caller: Caller,
    kind: ComponentKind,
    name: ComponentName,
) -> Result<Option<String>> {
    let state = system.lock();
    let core = state.core();
    let Some(package) = core.package(&name.package) else { return Ok(None) };
    let mut components = package.info.components();
    let Some((_, info)) =
        components.find(|(own_kind, info)| *own_kind == kind && info.name == name)
    else {
        return Ok(None);
    };
    match core.may_access(caller, package.uid, info.exported, info.permission.as_deref()) {
        Err(Denial::Requires(permission)) => Ok(Some(permission.to_owned())),
        _ => Ok(None),
    }
}

/// `dumpsys package`.
pub(super) fn dump_packages(system: &System, options: &DumpOptions) -> Result<amsd_dump::Dump> {
    let damaged = Files::new(system.config.state_dir.as_ref()).damaged();
    let mut dump = system.lock().core().dump_packages(options)?;
    dump.damaged_files = Some(damaged.iter().map(|path| path.display().to_string()).collect());
    Ok(amsd_dump::Dump::Packages(dump))
}
