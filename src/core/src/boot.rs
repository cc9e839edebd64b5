//! The core's part of booting, and of being taken over by a new server.

use amsd_model::protocol::Caller;
use amsd_model::{Error, Pid, Result};

use crate::Core;

impl Core {
    pub(crate) fn boot(&mut self, pid: Pid) {
        self.enter_system_process(pid);
    }

    /// The system process has attached and published the settings provider, so apps may start.
    pub(crate) fn system_ready(&mut self) {
        self.start_persistent_apps();
        self.start_home();
    }

    /// Called once, when the first start of home has ended, well or badly.
    pub(crate) fn finish_booting(&mut self) {
        self.emit(crate::Effect::Ready);
        self.send_boot_completed();
    }

    pub(crate) fn take_over(&mut self, pid: Pid) {
        self.processes_on_takeover(pid);
    }

    /// Changes a timeout or limit until the next boot, and returns its old value.
    pub fn tune(&mut self, caller: Caller, key: String, value: String) -> Result<String> {
        if !caller.is_privileged() {
            return Err(Error::security(format!(
                "Permission Denial: tune from pid={}, uid={} requires root or the shell",
                caller.pid, caller.uid
            )));
        }
        let old = self.config.tune(&key, &value)?;
        self.processes_on_tune();
        Ok(old)
    }
}
