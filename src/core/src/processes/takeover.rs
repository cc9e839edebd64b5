//! Keeps processes through a restart of the server.

use amsd_model::protocol::{Caller, ExitReason};
use amsd_model::{Pid, ProcessId, Result};

use super::death::Ending;
use super::freezer::Freezer;
use super::{ProcessKind, ProcessTimer};
use crate::history::Subject;
use crate::{Core, Effect};

impl Core {
    /// The old system process is gone, but its clients live on. Everyone else must attach again.
    pub(crate) fn processes_on_takeover(&mut self, pid: Pid) {
        let old = self.processes.system;
        let survivors: Vec<_> =
            self.processes.records.keys().copied().filter(|id| *id != old).collect();
        for process in survivors {
            self.await_attach(process);
            self.take_hold_again(process);
        }
        self.enter_system_process(pid);
        self.move_providers(old, self.processes.system);
        self.kill(old, Ending::new(ExitReason::Other, "the server was restarted"));
    }

    /// The old server may have died before it carried out its last decisions, so all are repeated.
    fn take_hold_again(&mut self, process: ProcessId) {
        let Some(record) = self.process(process).filter(|it| it.kind == ProcessKind::App) else {
            return;
        };
        let Some(pid) = record.pid else { return self.spawn(process) };
        let (rank, freezer) = (record.kernel, record.freezer);
        self.emit(Effect::Adopt(process, pid));
        self.emit(Effect::SetRank(process, rank));
        if freezer != Freezer::Frozen {
            self.emit(Effect::Thaw(process));
        }
        if freezer != Freezer::Exempt {
            self.wake(process);
        }
    }

    /// An attached process has found the server that took over.
    pub fn reattach(&mut self, caller: Caller) -> Result<ProcessId> {
        let process = self.calling_process(caller)?;
        self.cancel_timer(ProcessTimer::Attach(process));
        if let Some(name) = self.process(process).map(|record| record.name.clone()) {
            self.record(Some(process), Subject::Process(name), process, "reattach", 0);
        }
        Ok(process)
    }
}
