//! The service `permission`, which native services ask about their callers.

use std::io::Write;
use std::sync::Arc;

use amsd_ipc::call_types::*;
use amsd_ipc::{permission_controller_calls, Dump, PermissionControllerService};

use super::calls::answer_calls;
use super::dump::write_dump;
use super::package::dump_packages;
use crate::system::System;

pub(crate) struct PermissionService {
    system: Arc<System>,
}

impl PermissionService {
    pub fn new(system: Arc<System>) -> Self {
        Self { system }
    }
}

impl PermissionControllerService for PermissionService {
    permission_controller_calls!(answer_calls);
}

impl Dump for PermissionService {
    fn identify(&self, caller: Caller) -> Caller {
        self.system.identify(caller)
    }

    /// Permissions are shown with their packages, so this is the dump of `package`.
    fn dump(&self, caller: Caller, out: &mut dyn Write, args: &[String]) -> Result<()> {
        write_dump(&self.system, caller, out, args, &|options| {
            dump_packages(&self.system, &options)
        })
    }
}
