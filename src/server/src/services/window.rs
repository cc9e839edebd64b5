//! The service `window`, which only answers `dumpsys`.

use std::io::Write;
use std::sync::Arc;

use amsd_ipc::Dump;
use amsd_model::protocol::Caller;
use amsd_model::Result;

use super::dump::write_dump;
use crate::system::System;

pub(crate) struct WindowService {
    system: Arc<System>,
}

impl WindowService {
    pub fn new(system: Arc<System>) -> Self {
        Self { system }
    }
}

impl Dump for WindowService {
    fn identify(&self, caller: Caller) -> Caller {
        self.system.identify(caller)
    }

    fn dump(&self, caller: Caller, out: &mut dyn Write, args: &[String]) -> Result<()> {
        write_dump(&self.system, caller, out, args, &|_| {
            Ok(amsd_dump::Dump::Window(self.system.lock().core().dump_window(caller)?))
        })
    }
}
