//! One step of the core: an input, then everything that follows from it.

use std::collections::BTreeMap;
use std::time::Duration;

use amsd_model::protocol::{Message, ProtocolVersion, Transaction};
use amsd_model::ProcessId;

use crate::{Core, Effect};

/// How many effects and batches there is room for between steps. Few steps have more.
const USUAL: usize = 32;

/// What the current step has produced so far. It is empty between steps.
#[derive(Clone, Default)]
pub(crate) struct Output {
    effects: Vec<Effect>,
    /// The messages for each process, in the order that the processes were first addressed.
    batches: Vec<(ProcessId, Vec<Message>)>,
    batch_of: BTreeMap<ProcessId, usize>,
}

impl Core {
    /// Runs `input` at the time `now`. The effects are to be carried out in order.
    pub fn step<T>(
        &mut self,
        now: Duration,
        input: impl FnOnce(&mut Self) -> T,
    ) -> (T, Vec<Effect>) {
        self.now = self.now.max(now);
        let result = input(self);
        self.settle();
        (result, self.finish_step())
    }

    /// The work that areas put off so as to do it once, however many changes asked for it.
    fn settle(&mut self) {
        self.settle_activities();
        // A kill for the sake of a limit is one more change.
        while self.settle_processes() {
            self.settle_activities();
        }
        self.answer_idle_waiters();
    }

    fn finish_step(&mut self) -> Vec<Effect> {
        self.output.batch_of.clear();
        let mut batches = std::mem::take(&mut self.output.batches);
        for (process, items) in batches.drain(..) {
            if let Some(sequence) = self.prepare_delivery(process, items.len()) {
                self.emit(Effect::Deliver(process, Transaction { sequence, items }));
            }
        }
        batches.shrink_to(USUAL);
        self.output.batches = batches;
        std::mem::take(&mut self.output.effects)
    }

    /// Takes the list of a step's effects back, which spares the next step from growing its own.
    pub fn reuse(&mut self, mut effects: Vec<Effect>) {
        effects.clear();
        effects.shrink_to(USUAL);
        self.output.effects = effects;
    }

    /// Asks the server to do something. Effects come before the step's messages.
    pub(crate) fn emit(&mut self, effect: Effect) {
        self.output.effects.push(effect);
    }

    /// As [`try_send`](Self::try_send), for a message of version 1, which every process can read.
    pub(crate) fn send(&mut self, process: ProcessId, message: impl Into<Message>) {
        let message = message.into();
        debug_assert_eq!(message.since(), ProtocolVersion::V1, "use try_send for {message:?}");
        let _ = self.try_send(process, message);
    }

    /// Adds `message` to the one transaction that `process` gets from this step, and returns true,
    /// unless it is newer than the process's protocol version.
    ///
    /// It is dropped if the process is not attached when the step ends.
    #[must_use = "a message that was not sent must not be waited for"]
    #[inline]
    pub(crate) fn try_send(&mut self, process: ProcessId, message: Message) -> bool {
        let since = message.since();
        if since > ProtocolVersion::V1
            && self.process(process).is_none_or(|record| record.protocol < since)
        {
            return false;
        }
        let Output { batches, batch_of, .. } = &mut self.output;
        let index = *batch_of.entry(process).or_insert_with(|| {
            // Most get one message, and a first push would make room for four.
            batches.push((process, Vec::with_capacity(1)));
            batches.len() - 1
        });
        batches[index].1.push(message);
        true
    }

    /// Writes a line to the system's log. Not for the paths that every start takes.
    pub(crate) fn log(&mut self, level: crate::LogLevel, text: String) {
        self.emit(Effect::Log(level, text));
    }
}
