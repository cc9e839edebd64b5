//! The services `package` and `permission`, and the files of packages.

mod folders;
mod install;
mod trash;

use std::fmt::Write as _;
use std::io::{self, Write};
use std::sync::Arc;

use amsd_core::DumpOptions;
use amsd_ipc::call_types::*;
use amsd_ipc::{
    package_manager_calls, permission_controller_calls, Dump, PackageManagerService,
    PermissionControllerService,
};

use crate::calls::answer_calls;
use crate::state::State;
use crate::storage::Files;
use crate::system::System;

/// The log tag of the package manager.
pub(crate) const TAG: &str = "PackageManager";

/// Both services.
pub(crate) struct PackageService(pub Arc<System>);

impl PackageManagerService for PackageService {
    package_manager_calls!(answer_calls);
}

impl PermissionControllerService for PackageService {
    permission_controller_calls!(answer_calls);
}

impl Dump for PackageService {
    fn identify(&self, caller: Caller) -> Caller {
        self.0.identify(caller)
    }

    fn dump(&self, caller: Caller, out: &mut dyn Write, args: &[String]) -> Result<()> {
        self.0.dump(caller, out, || {
            let options = DumpOptions::parse(args)?;
            let damaged = Files::new(self.0.config.state_dir.as_ref()).damaged();
            let mut text = self.0.lock().core.dump_packages(&options)?;
            if options.json {
                let mut object: serde_json::Value = serde_json::from_str(&text).unwrap_or_default();
                object["damaged_files"] = damaged.iter().map(|it| it.to_string_lossy()).collect();
                return Ok(format!("{object}\n"));
            }
            for path in damaged {
                let _ =
                    writeln!(text, "Damaged file, set aside: {}", text::Escaped(path.display()));
            }
            Ok(text)
        })
    }
}

/// Each row is a call that changes the core, and returns once the change is on the disk.
macro_rules! durable_calls {
    ($($name:ident($($arg:ident: $type:ty),*);)*) => {$(
        pub(crate) fn $name(&self, caller: Caller, $($arg: $type),*) -> Result<()> {
            self.durably(caller, |state| state.$name(caller, $($arg),*))
        }
    )*};
}

impl System {
    durable_calls! {
        set_preferred_activity(intent: Intent, chosen: ComponentName);
        clear_preferred_activities(name: String);
        set_application_enabled_setting(name: String, state: EnabledState);
        set_component_enabled_setting(name: ComponentName, state: EnabledState, dont_kill: bool);
        grant_runtime_permission(name: String, permission: String);
        revoke_runtime_permission(name: String, permission: String);
    }

    /// An app's change is left to the writer, or apps could keep every Binder thread on the disk.
    fn durably(&self, caller: Caller, change: impl FnOnce(&mut State) -> Result<()>) -> Result<()> {
        change(&mut self.lock())?;
        if caller.is_privileged() {
            self.flush(&self.storage.files()).map_err(not_stored)?;
        }
        Ok(())
    }
}

fn not_stored(error: io::Error) -> Error {
    Error::illegal_state(format!("the change is in force, but is not yet stored: {error}"))
}
