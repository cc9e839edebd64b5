//! `dumpsys activity service`: what running services say about themselves in `Service.dump`.
//!
//! The Binder thread that writes the dump waits for the apps, without the lock.

use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use amsd_core::DumpOptions;
use amsd_model::protocol::Caller;
use amsd_model::text::{truncated, Escaped};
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

/// What follows the records in the text of `dumpsys activity service`. Empty for other dumps.
pub(super) fn dump_service_clients(
    system: &System,
    caller: Caller,
    words: &[String],
) -> Result<String> {
    let options = DumpOptions::parse(words)?;
    let names = match options.args.split_first() {
        Some((section, names)) if section == "service" && !options.json => names,
        _ => return Ok(String::new()),
    };
    let services = system.lock().core().get_services(Caller::SYSTEM, usize::MAX)?;
    let mut requests = Vec::new();
    for service in services {
        let name = service.component;
        if service.pid.is_some() && options.shows(&name.package) && is_named(&name, names) {
            requests.push((name.short(), ask_service(system, caller, name)));
        }
    }

    let deadline = Instant::now() + system.lock().core().config().scaled(TIMEOUT);
    let mut text = String::new();
    for (name, asked) in requests {
        text += &format!("SERVICE {}\n", Escaped(name));
        match asked.map(|asked| await_service(system, asked, deadline)) {
            // The bar keeps the app's lines from passing for ours.
            Ok(Some(answer)) => {
                text.extend(answer.lines().map(|line| format!("  | {}\n", Escaped(line))))
            }
            Ok(None) => text += "  The app did not answer.\n",
            Err(not_asked) => text += &format!("  {not_asked}\n"),
        }
    }
    Ok(text)
}

fn ask_service(system: &System, caller: Caller, name: ComponentName) -> Result<Asked> {
    let mut state = system.lock();
    let request = state.service_dumps.next_request();
    let process = apply!(state, request_service_dump(caller, name, request))?;
    Ok(Asked { request, process, answer: state.service_dumps.add(request, process) })
}

fn await_service(system: &System, asked: Asked, deadline: Instant) -> Option<String> {
    let answer = asked.answer.recv_timeout(deadline.saturating_duration_since(Instant::now()));
    system.lock().service_dumps.remove(asked.request, asked.process);
    answer.ok()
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

/// Whether `service` has one of `words` in its name. With no words, every service is named.
fn is_named(service: &ComponentName, words: &[String]) -> bool {
    let (long, short) = (service.to_string(), service.short());
    words.is_empty() || words.iter().any(|word| long.contains(word) || short.contains(word))
}
