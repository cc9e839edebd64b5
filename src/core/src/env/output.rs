//! What the current step has produced so far.

use std::collections::BTreeMap;

use amsd_model::protocol::Message;
use amsd_model::ProcessId;

use super::Notice;
use crate::effect::Effect;

/// How many effects and batches there is room for between steps. Few steps have more.
const USUAL_CAPACITY: usize = 32;

/// The messages of one step for one process.
pub(crate) type Batch = (ProcessId, Vec<Message>);

/// It is empty between steps, and keeps its buffers so that a step seldom allocates them.
#[derive(Clone, Default)]
pub(crate) struct Output {
    pub effects: Vec<Effect>,
    pub notices: Vec<Notice>,
    /// In the order that the processes were first addressed.
    batches: Vec<Batch>,
    batch_of: BTreeMap<ProcessId, usize>,
}

impl Output {
    pub fn add_message(&mut self, process: ProcessId, message: Message) {
        let index = *self.batch_of.entry(process).or_insert_with(|| {
            // Most get one message, and a first push would make room for four.
            self.batches.push((process, Vec::with_capacity(1)));
            self.batches.len() - 1
        });
        self.batches[index].1.push(message);
    }

    pub fn take_batches(&mut self) -> Vec<Batch> {
        self.batch_of.clear();
        std::mem::take(&mut self.batches)
    }

    /// Takes back the emptied list of [`take_batches`](Self::take_batches).
    pub fn reuse_batches(&mut self, mut batches: Vec<Batch>) {
        batches.shrink_to(USUAL_CAPACITY);
        self.batches = batches;
    }

    pub fn reuse_effects(&mut self, mut effects: Vec<Effect>) {
        effects.clear();
        effects.shrink_to(USUAL_CAPACITY);
        self.effects = effects;
    }
}
