//! `dumpsys activity intents`.

use std::fmt::Write;

use amsd_model::protocol::PendingIntentKind;
use amsd_model::text::Escaped;
use amsd_model::Result;
use serde_json::json;

use super::PendingIntentRecord;
use crate::{Core, DumpOptions};

impl Core {
    pub(crate) fn dump_pending_intents(&self, options: &DumpOptions) -> Result<String> {
        let records = self.pending_intents.records.values();
        let mut shown: Vec<_> =
            records.filter(|it| options.shows(it.package.as_deref().unwrap_or(""))).collect();
        shown.sort_by_key(|record| record.serial);
        if options.json {
            let intents = shown.iter().map(|PendingIntentRecord { serial, creator, package, request, .. }| {
                json!({
                    "id": serial, "uid": creator.uid, "package": package.as_deref(), "type": name(request.kind),
                    "request_code": request.request_code, "flags": request.flags, "intent": request.intent.to_string(),
                })
            });
            return Ok(json!({ "pending_intents": Vec::from_iter(intents) }).to_string());
        }
        let mut text =
            String::from("ACTIVITY MANAGER PENDING INTENTS (dumpsys activity intents)\n");
        if shown.is_empty() {
            text += "  (nothing)\n";
        }
        for PendingIntentRecord { serial, creator, package, request, .. } in shown {
            let package = package.as_deref().unwrap_or("null");
            let _ = writeln!(
                text,
                "  * PendingIntentRecord{{{serial:x} {package} {}}}\n    uid={} flags={:#x} requestCode={}\n    requestIntent={}",
                name(request.kind), creator.uid, request.flags, request.request_code, Escaped(&request.intent)
            );
        }
        Ok(text)
    }
}

fn name(kind: PendingIntentKind) -> &'static str {
    match kind {
        PendingIntentKind::Broadcast => "broadcastIntent",
        PendingIntentKind::Activity => "startActivity",
        PendingIntentKind::Service => "startService",
        PendingIntentKind::ForegroundService => "startForegroundService",
    }
}
