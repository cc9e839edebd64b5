//! The state that one build of the server hands to another, at an upgrade.
//!
//! The recovery snapshot mirrors the core's private structs, so only the build that wrote it can
//! read it. This schema is a contract between builds. It is encoded as CBOR, with the name of every
//! field and variant. It holds the primary records only: indexes, quotas and each process's computed
//! oom adj are rebuilt from them. Packages and the exit history come from the stored files.
//!
//! To change it, add a field with `#[serde(default)]` or add a variant, and raise [`FORMAT`] so that
//! an older build refuses what it would misread. Never rename or remove anything, here or in the
//! model's types that appear here. The samples in `src/core/tests/handover/` must keep loading.
//!
//! Every time is on the monotonic clock, which all processes of one boot share.

// A field has the name and the meaning of the core's field that it keeps.
#![allow(missing_docs)]

pub mod activities;
pub mod broadcasts;
pub mod content;
pub mod processes;
pub mod services;
pub mod timers;

use std::collections::BTreeMap;
use std::time::Duration;

use amsd_model::protocol::Message;
use amsd_model::{Error, ProcessId, Result, Uid, WaitId};
use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};

/// The version of the schema that this build writes. It reads this one and all before it.
pub const FORMAT: u32 = 1;

/// Everything that the next server needs.
#[derive(Clone, Serialize, Deserialize)]
pub struct Handover {
    pub core: CoreState,
    /// Whether the system has booted.
    pub ready: bool,
    pub outboxes: Vec<Outbox>,
}

/// The messages that a process may not have received, each with its sequence number.
#[derive(Clone, Serialize, Deserialize)]
pub struct Outbox {
    pub process: ProcessId,
    pub messages: Vec<(u64, Message)>,
}

/// The core's part.
#[derive(Clone, Serialize, Deserialize)]
pub struct CoreState {
    /// The time of the last step.
    pub now: Duration,
    /// The Unix time at which the monotonic clock read zero.
    pub epoch: Duration,
    #[serde(default)]
    pub suspends: Suspends,
    /// The configuration in force, as the text of each key, so that `am tune` holds.
    pub settings: BTreeMap<String, String>,
    pub timers: Vec<timers::Deadline>,
    pub processes: processes::Processes,
    pub oom: processes::Oom,
    pub usage: processes::UsageStats,
    pub idle_waiters: Vec<(ProcessId, WaitId)>,
    pub activities: activities::Activities,
    pub services: services::Services,
    pub broadcasts: broadcasts::Broadcasts,
    pub pending_intents: broadcasts::PendingIntents,
    pub providers: content::Providers,
    pub uri_grants: content::UriGrants,
}

/// How far boot time is ahead of monotonic time, and what it was before the latest suspend.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Suspends {
    pub boot_offset: Duration,
    pub resumed: Duration,
    pub boot_before_resume: Duration,
}

/// Whose limits a record counts against, and with how many bytes.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Charge {
    pub uid: Uid,
    pub bytes: usize,
}

#[derive(Serialize, Deserialize)]
struct File<T> {
    format: u32,
    content: T,
}

impl Handover {
    /// The bytes of the file.
    pub fn encode(&self) -> Result<Vec<u8>> {
        encode(FORMAT, self)
    }

    /// Reads a file of this format or an earlier one.
    pub fn decode(bytes: &[u8]) -> Result<Self> {
        // The format is read first, since a newer file may not parse as ours.
        let format = decode::<IgnoredAny>(bytes)?.format;
        if format > FORMAT {
            return Err(Error::illegal_state(format!(
                "the handover has format {format}, and this build reads formats up to {FORMAT}"
            )));
        }
        Ok(decode(bytes)?.content)
    }
}

fn encode(format: u32, content: &impl Serialize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    ciborium::into_writer(&File { format, content }, &mut bytes)
        .map_err(|error| Error::illegal_state(format!("cannot write the handover: {error}")))?;
    Ok(bytes)
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<File<T>> {
    ciborium::from_reader(bytes)
        .map_err(|error| Error::illegal_argument(format!("the handover is damaged: {error}")))
}

#[cfg(test)]
mod tests {
    use amsd_model::{Bundle, Intent, PendingIntentToken, Uri, Value};

    use super::*;

    #[test]
    fn a_newer_format_is_refused_by_its_number_whatever_it_holds() {
        let newer = encode(FORMAT + 1, &["anything"]).unwrap();
        let error = Handover::decode(&newer).err().unwrap();
        assert!(error.message.contains(&format!("has format {}", FORMAT + 1)), "{error}");
    }

    #[test]
    fn a_file_that_is_cut_short_or_holds_something_else_is_damaged() {
        let other = encode(FORMAT, &["anything"]).unwrap();
        for bytes in [&other[..], &other[..other.len() - 1], &[]] {
            assert!(Handover::decode(bytes).err().unwrap().message.contains("is damaged"));
        }
    }

    #[test]
    fn the_most_awkward_intent_that_an_app_can_send_survives() {
        let long = "x".repeat(100_000);
        let mut extras = Bundle::new()
            .with("infinite", Value::Double(f64::INFINITY))
            .with("not a number", Value::Float(f32::NAN))
            .with("bytes", Value::Bytes(vec![7; 100_000]))
            .with("token", Value::PendingIntent(PendingIntentToken(u128::MAX)))
            .with(long.clone(), Value::Uri(Uri::parse(&format!("content://a/{long}"))));
        for _ in 1..Bundle::MAX_DEPTH {
            extras = Bundle::new().with("inner", Value::Bundle(extras));
        }
        let intent = Intent { extras, ..Intent::new(&long) };
        let bytes = encode(FORMAT, &intent).unwrap();
        decode::<IgnoredAny>(&bytes).unwrap();
        let read: Intent = decode(&bytes).unwrap().content;
        // NaN does not equal itself, so the texts are compared.
        assert!(format!("{read:?}") == format!("{intent:?}"));
    }
}
