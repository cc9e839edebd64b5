//! Acts on app processes through the kernel.

use std::collections::BTreeMap;

use amsd_model::config::Config;
use amsd_model::{Pid, ProcessId};
use amsd_sys::PidFd;
use nix::sys::signal::Signal;

pub(crate) struct Kernel(BTreeMap<ProcessId, PidFd>);

impl Kernel {
    pub fn new(_config: &Config) -> Self {
        Self(BTreeMap::new())
    }

    pub fn adopt(&mut self, process: ProcessId, pid: Pid) {
        self.0.extend(PidFd::open(pid).map(|pidfd| (process, pidfd)));
    }

    pub fn kill(&mut self, process: ProcessId) {
        if let Some(pidfd) = self.0.get(&process) {
            let _ = pidfd.signal(Signal::SIGKILL);
        }
    }

    pub fn forget(&mut self, process: ProcessId) {
        self.0.remove(&process);
    }
}
