//! Pending intents in the handover schema.

use amsd_handover::broadcasts as saved;

use super::{Key, PendingIntentController, PendingIntentRecord};
use crate::env::handover::recharge;
use crate::env::{Quota, Quotas};

pub(crate) fn save(controller: &PendingIntentController) -> saved::PendingIntents {
    let records = controller.records.iter().map(|(&token, record)| {
        let PendingIntentRecord { serial, creator, package, request, charge } = record.clone();
        saved::PendingIntent { token, serial, creator, package, request, charge: (&charge).into() }
    });
    saved::PendingIntents { last_serial: controller.last_serial, records: records.collect() }
}

pub(crate) fn load(quotas: &mut Quotas, state: saved::PendingIntents) -> PendingIntentController {
    let mut controller =
        PendingIntentController { last_serial: state.last_serial, ..Default::default() };
    for saved::PendingIntent { token, serial, creator, package, request, charge } in state.records {
        controller.by_key.insert(Key::new(creator.uid, &request), token);
        let charge = recharge(quotas, Quota::PendingIntents, charge);
        controller
            .records
            .insert(token, PendingIntentRecord { serial, creator, package, request, charge });
    }
    controller
}
