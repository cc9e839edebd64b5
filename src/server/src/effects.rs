//! Carries out what the core has decided.

use std::path::Path;

use amsd_core::{Effect, Event, LogLevel, Spawn};
use amsd_model::protocol::{Message, ProcessMessage};
use amsd_zygote::SpawnRequest;

use crate::state::State;
use crate::TAG;

impl State {
    /// Never waits. What the core should hear in return goes to `outcomes`.
    pub fn carry_out(&mut self, effect: Effect) {
        match effect {
            Effect::Spawn(spawn) => {
                let process = spawn.process;
                if let Err(cause) = self.spawn(spawn) {
                    self.outcomes.push_back(Event::SpawnFailed(process, cause));
                }
            }
            Effect::Adopt(process, pid) => self.kernel.adopt(process, pid),
            Effect::Deliver(process, transaction) => {
                // Who has waited for idle may look at the kernel next.
                let is_idle =
                    |it: &Message| matches!(it, Message::Process(ProcessMessage::Idle(_)));
                if !self.kernel.taking_over && transaction.items.iter().any(is_idle) {
                    self.outcomes.extend(self.kernel.catch_up(usize::MAX));
                }
                if !self.links.deliver(process, transaction, self.core.config()) {
                    self.outcomes.push_back(Event::Unreachable(process));
                }
            }
            Effect::Kill(process) => self.kernel.kill(process),
            Effect::Forget(process) => {
                self.links.forget(process);
                self.kernel.forget(process);
            }
            Effect::SetRank(process, rank) => self.kernel.set_rank(process, rank),
            Effect::Freeze(process) => self.outcomes.extend(self.kernel.freeze(process)),
            Effect::Thaw(process) => self.outcomes.extend(self.kernel.thaw(process)),
            Effect::ReportAnr { process, text } => {
                self.outcomes.extend(self.kernel.report_anr(process, &text))
            }
            Effect::UidChanged(event) => self.uid_observers.tell(event),
            Effect::OpenFailed(request, cause) => self.open_files.fail(request, cause),
            Effect::Store(part) => self.storage.mark(part),
            Effect::Window(event) => self.seat.events.push(event),
            Effect::Ready => {
                self.ready = true;
                crate::boot::announce_ready();
            }
            Effect::Log(level, text) => {
                let level = match level {
                    LogLevel::Info => log::Level::Info,
                    LogLevel::Warn => log::Level::Warn,
                    LogLevel::Error => log::Level::Error,
                };
                log::log!(target: TAG, level, "{text}");
            }
        }
    }

    fn spawn(&mut self, spawn: Spawn) -> Result<(), String> {
        let package = self.core.package(&spawn.package).ok_or("its package is not installed")?;
        let data_dir = Path::new(&self.core.config().state_dir).join("data").join(&spawn.package);
        let request = SpawnRequest {
            start_seq: spawn.process.0,
            name: spawn.name,
            uid: spawn.uid,
            code: package.info.code.clone(),
            data_dir: (!spawn.isolated).then_some(data_dir),
            invoke_with: spawn.invoke_with,
            wait_for_debugger: spawn.wait_for_debugger,
        };
        self.zygote.spawn(request).map_err(|error| error.to_string())
    }
}
