//! The dumps that are waiting for a service's answer to `Service.dump`.

use std::collections::BTreeMap;
use std::sync::mpsc::{channel, Receiver, Sender};

use amsd_model::{ProcessId, WaitId};

/// The requests that a thread is waiting on, each with the process that may answer it.
#[derive(Default)]
pub(crate) struct ServiceDumps {
    last_request: u64,
    waiting: BTreeMap<(WaitId, ProcessId), Sender<String>>,
}

impl ServiceDumps {
    pub fn next_request(&mut self) -> WaitId {
        self.last_request += 1;
        WaitId(self.last_request)
    }

    /// Returns where the answer of `process` will arrive.
    pub fn add(&mut self, request: WaitId, process: ProcessId) -> Receiver<String> {
        let (sender, answer) = channel();
        self.waiting.insert((request, process), sender);
        answer
    }

    pub fn remove(&mut self, request: WaitId, process: ProcessId) -> Option<Sender<String>> {
        self.waiting.remove(&(request, process))
    }
}
