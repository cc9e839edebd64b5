//! The calls by which a process ties its IApplicationThread to its record.

use amsd_core::Event;
use amsd_ipc::call_types::*;
use amsd_ipc::DeathLink;

use crate::state::State;
use crate::system::System;

impl System {
    pub(crate) fn attach_application(
        &self,
        caller: Caller,
        thread: ApplicationThread,
        start_seq: ProcessId,
    ) -> Result<Transaction> {
        self.attach_application_with_version(caller, thread, start_seq, ProtocolVersion::V1)
    }

    pub(crate) fn attach_application_with_version(
        &self,
        caller: Caller,
        thread: ApplicationThread,
        start_seq: ProcessId,
        version: ProtocolVersion,
    ) -> Result<Transaction> {
        let mut state = self.lock();
        // The report of the fork is on its way before the child can get here.
        state.read_zygote();
        // A process repeats the call if the last server died before it could reply.
        let repeated = state.core.process_of(caller) == Some(start_seq)
            && !state.links.is_connected(start_seq);
        let process = if repeated {
            state.reattach(caller)
        } else {
            state.attach_application(caller, start_seq, version)
        }?;
        state.connect(caller, process, thread)?;
        let first = state.links.hand_over(process);
        state.settle();
        Ok(first)
    }

    pub(crate) fn attach_client(
        &self,
        caller: Caller,
        thread: ApplicationThread,
        name: String,
    ) -> Result<()> {
        self.attach_client_with_version(caller, thread, name, ProtocolVersion::V1)
    }

    pub(crate) fn attach_client_with_version(
        &self,
        caller: Caller,
        thread: ApplicationThread,
        name: String,
        version: ProtocolVersion,
    ) -> Result<()> {
        let mut state = self.lock();
        let repeated =
            state.core.process_of(caller).is_some_and(|process| !state.links.is_connected(process));
        let process = if repeated {
            state.reattach(caller)
        } else {
            state.attach_client(caller, name, version)
        }?;
        state.connect(caller, process, thread)?;
        state.links.resume(process, 0, Vec::new());
        state.settle();
        Ok(())
    }

    pub(crate) fn reattach(
        &self,
        caller: Caller,
        thread: ApplicationThread,
        received: u64,
        published: Vec<PublishedBinder>,
    ) -> Result<()> {
        let mut state = self.lock();
        let process = state.core.calling_process(caller)?;
        if state.links.is_connected(process) {
            return Err(Error::illegal_state(format!("pid {} has attached already", caller.pid)));
        }
        state.reattach(caller)?;
        state.connect(caller, process, thread)?;
        state.links.resume(process, received, published);
        state.settle();
        Ok(())
    }

    pub(crate) fn fetch_transaction(&self, caller: Caller) -> Result<Transaction> {
        let mut state = self.lock();
        let process = state.core.calling_process(caller)?;
        let transaction = state.links.hand_over(process);
        state.settle();
        Ok(transaction)
    }
}

impl State {
    fn connect(
        &mut self,
        caller: Caller,
        process: ProcessId,
        thread: ApplicationThread,
    ) -> Result<()> {
        // The step that attached it may have ended it too.
        self.core.calling_process(caller)?;
        let mailbox = self.mailbox.clone();
        let died = move || mailbox.post(Event::BinderDied(process));
        let watched = process != self.core.system_process();
        match watched.then(|| DeathLink::new(thread.as_binder(), died)).transpose() {
            Ok(death) => self.links.connect(process, thread, death),
            Err(error) => {
                self.event(Event::BinderDied(process));
                return Err(error);
            }
        }
        Ok(())
    }
}
