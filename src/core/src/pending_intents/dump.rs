//! `dumpsys activity intents`.

use amsd_dump::activity::{PendingIntent, PendingIntentsDump};
use amsd_dump::DumpOptions;
use amsd_model::protocol::PendingIntentKind;

use super::{PendingIntentController, PendingIntentRecord};

pub(crate) fn dump(
    controller: &PendingIntentController,
    options: &DumpOptions,
) -> PendingIntentsDump {
    let mut records: Vec<_> = controller.records.values().collect();
    records.sort_by_key(|record| record.serial);
    let mut pending_intents = Vec::new();
    for PendingIntentRecord { serial, creator, package, request, .. } in records {
        if options.shows(package.as_deref().unwrap_or("")) {
            pending_intents.push(PendingIntent {
                id: *serial,
                uid: creator.uid,
                package: package.clone(),
                kind: name(request.kind).into(),
                request_code: request.request_code,
                flags: request.flags,
                intent: request.intent.to_string(),
            });
        }
    }
    PendingIntentsDump { pending_intents }
}

fn name(kind: PendingIntentKind) -> &'static str {
    match kind {
        PendingIntentKind::Broadcast => "broadcastIntent",
        PendingIntentKind::Activity => "startActivity",
        PendingIntentKind::Service => "startService",
        PendingIntentKind::ForegroundService => "startForegroundService",
    }
}
