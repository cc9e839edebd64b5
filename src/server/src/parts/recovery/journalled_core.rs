//! The core, changed only by inputs that the journal has.

use std::collections::BTreeMap;
use std::time::Duration;

use amsd_core::{Core, Effect};
use amsd_model::ProcessId;

use super::input::{Input, Output};
use super::journal::Journal;
use crate::parts::delivery::Outbox;

/// Owns the core and never lends it mutably, so the server cannot make a change that a takeover
/// would lose.
pub(crate) struct JournalledCore {
    core: Core,
    journal: Journal,
}

impl JournalledCore {
    /// `journal` must be new, or be the one that `core` was recovered from.
    pub fn new(core: Core, journal: Journal) -> Self {
        Self { core, journal }
    }

    pub fn core(&self) -> &Core {
        &self.core
    }

    pub fn journal(&self) -> &Journal {
        &self.journal
    }

    /// Runs one step of the core, and journals it.
    pub fn step(&mut self, now: Duration, input: Input) -> (Output, Vec<Effect>) {
        self.journal.prepare(now, &input);
        let stepped = self.core.step(now, |core| input.apply(core));
        // Only now, so that an input which crashes the core is not handed to the next server.
        self.journal.commit();
        stepped
    }

    /// Gives the emptied list of effects back, so that the next step need not allocate one.
    pub fn reuse(&mut self, effects: Vec<Effect>) {
        self.core.reuse(effects);
    }

    /// Saves the whole state, and starts the journal anew.
    pub fn snapshot(&mut self, ready: bool, outboxes: &BTreeMap<ProcessId, Outbox>) {
        self.journal.restart(&self.core, ready, outboxes);
    }
}
