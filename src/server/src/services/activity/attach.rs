//! The calls by which a process ties its IApplicationThread to its record.

use amsd_core::Event;
use amsd_ipc::call_types::*;
use amsd_ipc::DeathLink;

use crate::state::{apply, State};
use crate::system::System;

pub(super) fn attach_application(
    system: &System,
    caller: Caller,
    thread: ApplicationThread,
    start_seq: ProcessId,
) -> Result<Transaction> {
    attach_application_with_version(system, caller, thread, start_seq, ProtocolVersion::V1)
}

pub(super) fn attach_application_with_version(
    system: &System,
    caller: Caller,
    thread: ApplicationThread,
    start_seq: ProcessId,
    version: ProtocolVersion,
) -> Result<Transaction> {
    let mut state = system.lock();
    // The report of the fork is on its way before the child can get here.
    state.read_zygote();
    // A process repeats the call if the last server died before it could reply.
    let repeated =
        state.core().process_of(caller) == Some(start_seq) && !state.links.is_connected(start_seq);
    let process = if repeated {
        apply!(state, reattach(caller))?
    } else {
        apply!(state, attach_application(caller, start_seq, version))?
    };
    connect(&mut state, caller, process, thread)?;
    let first = state.links.take_for_reply(process);
    state.settle();
    Ok(first)
}

pub(super) fn attach_client(
    system: &System,
    caller: Caller,
    thread: ApplicationThread,
    name: String,
) -> Result<()> {
    attach_client_with_version(system, caller, thread, name, ProtocolVersion::V1)
}

pub(super) fn attach_client_with_version(
    system: &System,
    caller: Caller,
    thread: ApplicationThread,
    name: String,
    version: ProtocolVersion,
) -> Result<()> {
    let mut state = system.lock();
    let repeated =
        state.core().process_of(caller).is_some_and(|process| !state.links.is_connected(process));
    let process = if repeated {
        apply!(state, reattach(caller))?
    } else {
        apply!(state, attach_client(caller, name, version))?
    };
    connect(&mut state, caller, process, thread)?;
    state.links.resume(process, 0, Vec::new());
    state.settle();
    Ok(())
}

pub(super) fn reattach(
    system: &System,
    caller: Caller,
    thread: ApplicationThread,
    received: u64,
    published: Vec<PublishedBinder>,
) -> Result<()> {
    let mut state = system.lock();
    let process = state.core().calling_process(caller)?;
    if state.links.is_connected(process) {
        return Err(Error::illegal_state(format!("pid {} has attached already", caller.pid)));
    }
    apply!(state, reattach(caller))?;
    connect(&mut state, caller, process, thread)?;
    state.links.resume(process, received, published);
    state.settle();
    Ok(())
}

pub(super) fn fetch_transaction(system: &System, caller: Caller) -> Result<Transaction> {
    let mut state = system.lock();
    let process = state.core().calling_process(caller)?;
    let transaction = state.links.take_for_reply(process);
    state.settle();
    Ok(transaction)
}

/// Keeps `thread` as the way to `process`, and watches for its death.
fn connect(
    state: &mut State,
    caller: Caller,
    process: ProcessId,
    thread: ApplicationThread,
) -> Result<()> {
    // The step that attached it may have ended it too.
    state.core().calling_process(caller)?;
    if process == state.core().system_process() {
        state.links.connect(process, thread, None);
        return Ok(());
    }
    let events = state.event_queue.clone();
    match DeathLink::new(thread.as_binder(), move || events.post(Event::BinderDied(process))) {
        Ok(death) => {
            state.links.connect(process, thread, Some(death));
            Ok(())
        }
        Err(error) => {
            state.handle(Event::BinderDied(process));
            Err(error)
        }
    }
}
