//! `dumpsys activity service`: what running services say about themselves in `Service.dump`.
//!
//! The Binder thread that writes the dump waits for the apps, without the lock.

use std::collections::BTreeMap;
use std::sync::mpsc::{channel, Receiver, Sender};
use std::time::{Duration, Instant};

use amsd_core::DumpOptions;
use amsd_model::protocol::Caller;
use amsd_model::text::{truncated, Escaped};
use amsd_model::{ComponentName, ProcessId, Result, WaitId};

use crate::system::System;

/// How long one dump waits for all of its services together.
const TIMEOUT: Duration = Duration::from_secs(2);
const MAX_ANSWER_BYTES: usize = 64 * 1024;

/// The requests that a thread is waiting on, each with the process that may answer it.
#[derive(Default)]
pub(crate) struct ServiceDumps {
    last_request: u64,
    waiting: BTreeMap<(WaitId, ProcessId), Sender<String>>,
}

struct Asked {
    key: (WaitId, ProcessId),
    answer: Receiver<String>,
}

impl System {
    /// What follows the records in the text of `dumpsys activity service`. Empty for other dumps.
    pub(crate) fn dump_service_clients(&self, caller: Caller, words: &[String]) -> Result<String> {
        let options = DumpOptions::parse(words)?;
        let names = match options.args.split_first() {
            Some((section, names)) if section == "service" && !options.json => names,
            _ => return Ok(String::new()),
        };
        let services = self.lock().core.get_services(Caller::SYSTEM, usize::MAX)?;
        let mut requests = Vec::new();
        for service in services {
            let name = service.component;
            if service.pid.is_some() && options.shows(&name.package) && is_named(&name, names) {
                requests.push((name.short(), self.ask_service(caller, name)));
            }
        }

        let deadline = Instant::now() + self.lock().core.config().scaled(TIMEOUT);
        let mut text = String::new();
        for (name, asked) in requests {
            text += &format!("SERVICE {}\n", Escaped(name));
            match asked.map(|asked| self.await_service(asked, deadline)) {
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

    fn ask_service(&self, caller: Caller, name: ComponentName) -> Result<Asked> {
        let mut state = self.lock();
        state.service_dumps.last_request += 1;
        let request = WaitId(state.service_dumps.last_request);
        let key = (request, state.request_service_dump(caller, name, request)?);
        let (sender, answer) = channel();
        state.service_dumps.waiting.insert(key, sender);
        Ok(Asked { key, answer })
    }

    fn await_service(&self, asked: Asked, deadline: Instant) -> Option<String> {
        let answer = asked.answer.recv_timeout(deadline.saturating_duration_since(Instant::now()));
        self.lock().service_dumps.waiting.remove(&asked.key);
        answer.ok()
    }

    pub(crate) fn service_dumped(
        &self,
        caller: Caller,
        request: WaitId,
        text: String,
    ) -> Result<()> {
        let mut state = self.lock();
        let process = state.core.calling_process(caller)?;
        if let Some(waiter) = state.service_dumps.waiting.remove(&(request, process)) {
            // It fails only if the dump has just given up.
            let _ = waiter.send(truncated(&text, MAX_ANSWER_BYTES).to_owned());
        }
        Ok(())
    }
}

/// Whether `service` has one of `words` in its name. With no words, every service is named.
fn is_named(service: &ComponentName, words: &[String]) -> bool {
    let (long, short) = (service.to_string(), service.short());
    words.is_empty() || words.iter().any(|word| long.contains(word) || short.contains(word))
}
