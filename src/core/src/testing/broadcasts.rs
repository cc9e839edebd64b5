//! How a simulated app runs its receivers.
//!
//! A manifest receiver goes by its class, as `.Name`, and a run-time receiver by its id, as `#1`.
//! Each adds that name to the result data of an ordered broadcast, and 1 to its code.

use std::collections::BTreeSet;

use amsd_model::protocol::{BroadcastMessage, BroadcastResult, Caller, ReceiverTarget};
use amsd_model::{DeliveryId, WaitId};

use super::Sim;

#[derive(Default)]
pub struct SimBroadcasts {
    /// The receivers that abort.
    pub aborting: BTreeSet<&'static str>,
    /// The receivers that call goAsync, and leave it to the test to finish.
    pub going_async: BTreeSet<&'static str>,
    /// What those have yet to finish.
    pub unfinished: Vec<(Caller, DeliveryId)>,
    /// The deliveries so far, such as `.Boot ACTION`.
    pub log: Vec<String>,
    /// What final receivers have got.
    pub results: Vec<(WaitId, BroadcastResult)>,
}

impl Sim {
    pub(super) fn answer_broadcast(&mut self, caller: Caller, message: BroadcastMessage) {
        let sim = &mut self.broadcasts;
        let delivery = match message {
            BroadcastMessage::Receive(delivery) => delivery,
            BroadcastMessage::Finished { wait, result } => return sim.results.push((wait, result)),
        };
        let name = match &delivery.target {
            ReceiverTarget::Registered(receiver) => format!("#{receiver}"),
            ReceiverTarget::Manifest(component) => component.short_class().to_owned(),
        };
        sim.log.push(format!("{name} {}", delivery.intent.action.as_deref().unwrap_or("-")));
        let Some(token) = delivery.finish else { return };
        if sim.going_async.contains(&*name) {
            return sim.unfinished.push((caller, token));
        }
        let abort = sim.aborting.contains(&*name);
        let BroadcastResult { code, data, extras } = delivery.result;
        let result = BroadcastResult {
            code: code + 1,
            data: Some(data.unwrap_or_default() + &name),
            extras,
        };
        self.call(|core| core.finish_receiver(caller, token, result, abort)).unwrap();
    }
}
