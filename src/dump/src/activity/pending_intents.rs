//! `dumpsys activity intents`.

use std::fmt::{self, Display};
use std::sync::Arc;

use amsd_model::text::Escaped;
use amsd_model::Uid;
use serde::{Deserialize, Serialize};

use crate::text::OrNull;
use crate::Word;

/// `dumpsys activity intents`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PendingIntentsDump {
    /// The pending intents, oldest first.
    pub pending_intents: Vec<PendingIntent>,
}

/// A pending intent.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PendingIntent {
    /// A serial number. It stands for the token, which is a secret.
    pub id: u64,
    /// The uid that it acts as.
    pub uid: Uid,
    /// The package that made it, unless a client outside any package did.
    pub package: Option<Arc<str>>,
    /// What sending it does, such as `startActivity`.
    #[serde(rename = "type")]
    pub kind: Word,
    /// Tells otherwise equal pending intents apart.
    pub request_code: i32,
    /// Android's `PendingIntent` flags.
    pub flags: u32,
    /// What is sent, in Android's form.
    pub intent: String,
}

impl Display for PendingIntentsDump {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "ACTIVITY MANAGER PENDING INTENTS (dumpsys activity intents)")?;
        if self.pending_intents.is_empty() {
            writeln!(f, "  (nothing)")?;
        }
        for pending in &self.pending_intents {
            let PendingIntent { id, uid, package, kind, request_code, flags, intent } = pending;
            writeln!(f, "  * PendingIntentRecord{{{id:x} {} {kind}}}", OrNull(package))?;
            writeln!(f, "    uid={uid} flags={flags:#x} requestCode={request_code}")?;
            writeln!(f, "    requestIntent={}", Escaped(intent))?;
        }
        Ok(())
    }
}
