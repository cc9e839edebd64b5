//! What a new server starts from, and how an input of the journal changes that.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use amsd_core::{Core, Effect, Stored};
use amsd_model::ProcessId;

use super::input::Input;
use crate::parts::delivery::Outbox;

/// The state of a server that died, or of a new system.
pub(crate) struct Recovered {
    pub core: Core,
    pub ready: bool,
    /// For each attached process, the messages that it may not have got.
    pub outboxes: BTreeMap<ProcessId, Outbox>,
    /// The files that may not have been written.
    pub unstored: BTreeSet<Stored>,
    /// The other effects that may not have been carried out.
    pub unfinished: Vec<Effect>,
}

impl From<Core> for Recovered {
    fn from(core: Core) -> Self {
        let (outboxes, unstored, unfinished) = Default::default();
        Self { core, ready: false, outboxes, unstored, unfinished }
    }
}

impl Recovered {
    /// Applies `input` again. Its caller has had the result, or never will.
    pub(super) fn replay(&mut self, now: Duration, input: Input) {
        let (_, effects) = self.core.step(now, |core| input.apply(core));
        // A step begins only when the last one's effects are carried out, but storing takes longer.
        self.unfinished.clear();
        self.add_effects(effects);
    }

    /// Notes effects that may not have been carried out.
    pub fn add_effects(&mut self, effects: Vec<Effect>) {
        for effect in effects {
            match effect {
                Effect::Deliver(process, sent) => {
                    self.outboxes.entry(process).or_default().push(sent)
                }
                Effect::Forget(process) => {
                    self.outboxes.remove(&process);
                    self.unfinished.push(effect);
                }
                Effect::Ready => self.ready = true,
                Effect::Log(..) => {}
                Effect::Store(part) => {
                    self.unstored.insert(part);
                }
                _ => self.unfinished.push(effect),
            }
        }
    }
}
