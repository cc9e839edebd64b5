//! `dumpsys activity service`: what running services say about themselves in `Service.dump`.
//!
//! The Binder thread that writes the dump waits for the apps, without the lock.

use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use amsd_dump::activity::{ClientDump, ServiceClientsDump, ServicesDump};
use amsd_model::protocol::Caller;
use amsd_model::text::truncated;
use amsd_model::{ComponentName, ProcessId, Result, WaitId};

use crate::state::apply;
use crate::system::System;

/// How long one dump waits for all of its services together.
const TIMEOUT: Duration = Duration::from_secs(2);
const MAX_ANSWER_BYTES: usize = 64 * 1024;

struct Asked {
    request: WaitId,
    process: ProcessId,
    answer: Receiver<String>,
}

/// Asks the running services among `records` to describe themselves, and waits for them.
pub(super) fn dump_service_clients(
    system: &System,
    caller: Caller,
    records: ServicesDump,
) -> ServiceClientsDump {
    let mut requests = Vec::new();
    for service in &records.services {
        if service.pid.is_some() {
            let name = &service.component;
            requests.push((name.clone(), ask_service(system, caller, name.clone())));
        }
    }

    let deadline = Instant::now() + system.lock().core().config().scaled(TIMEOUT);
    let mut clients = Vec::new();
    for (name, asked) in requests {
        let client = match asked {
            Ok(asked) => await_service(system, asked, deadline),
            Err(error) => ClientDump::NotAsked(error),
        };
        clients.push((name, client));
    }
    ServiceClientsDump { records, clients }
}

fn ask_service(system: &System, caller: Caller, name: ComponentName) -> Result<Asked> {
    let mut state = system.lock();
    let request = state.service_dumps.next_request();
    let process = apply!(state, request_service_dump(caller, name, request))?;
    Ok(Asked { request, process, answer: state.service_dumps.add(request, process) })
}

fn await_service(system: &System, asked: Asked, deadline: Instant) -> ClientDump {
    let answer = asked.answer.recv_timeout(deadline.saturating_duration_since(Instant::now()));
    system.lock().service_dumps.remove(asked.request, asked.process);
    answer.map_or(ClientDump::NoAnswer, ClientDump::Answer)
}

pub(super) fn service_dumped(
    system: &System,
    caller: Caller,
    request: WaitId,
    text: String,
) -> Result<()> {
    let mut state = system.lock();
    let process = state.core().calling_process(caller)?;
    if let Some(waiter) = state.service_dumps.remove(request, process) {
        // It fails only if the dump has just given up.
        let _ = waiter.send(truncated(&text, MAX_ANSWER_BYTES).to_owned());
    }
    Ok(())
}
