//! Counts what each uid makes the server hold, and refuses it past the limits.

use std::collections::BTreeMap;

use amsd_model::protocol::Caller;
use amsd_model::text::{truncated, Escaped};
use amsd_model::{Bundle, Error, ErrorKind, Intent, Result, Uid};
use serde::{Deserialize, Serialize};

use crate::Core;

/// The kinds of record that a uid can pile up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Held {
    Activities,
    SavedStates,
    /// Intents and results that wait for an activity to be resumed.
    Deliveries,
    Starts,
    Connections,
    BindIntents,
    Receivers,
    Broadcasts,
    Stickies,
    PendingIntents,
}

/// One record's share of a uid's limits. The record keeps it, and gives it back when it ends.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Charge {
    pub uid: Uid,
    held: Held,
    pub bytes: usize,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Usage {
    counts: [usize; Held::PendingIntents as usize + 1],
    bytes: usize,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Quotas(BTreeMap<Uid, Usage>);

impl Quotas {
    /// Takes a share whatever the limits. See [`Core::enforce_quota`].
    pub fn charge(&mut self, uid: Uid, held: Held, bytes: usize) -> Charge {
        let usage = self.0.entry(uid).or_default();
        usage.counts[held as usize] += 1;
        usage.bytes += bytes;
        Charge { uid, held, bytes }
    }

    pub fn refund(&mut self, charge: Charge) {
        let Some(usage) = self.0.get_mut(&charge.uid) else { return };
        usage.counts[charge.held as usize] -= 1;
        usage.bytes -= charge.bytes;
        if *usage == Usage::default() {
            self.0.remove(&charge.uid);
        }
    }
}

impl Core {
    /// Refuses unless `uid` has room for one more record of this kind and size.
    pub(crate) fn enforce_quota(&self, uid: Uid, held: Held, bytes: usize) -> Result<()> {
        self.enforce_quota_in_place_of(None, uid, held, bytes)
    }

    /// As [`enforce_quota`](Self::enforce_quota), for a record that replaces the one charged `older`.
    pub(crate) fn enforce_quota_in_place_of(
        &self,
        older: Option<&Charge>,
        uid: Uid,
        held: Held,
        bytes: usize,
    ) -> Result<()> {
        let config = &self.config;
        let (key, limit, what) = match held {
            Held::Activities => ("limit.activities", config.limit_activities, "activities"),
            Held::SavedStates => ("limit.activities", config.limit_activities, "saved states"),
            Held::Deliveries => (
                "limit.deliveries",
                config.limit_deliveries,
                "intents and results that wait for an activity",
            ),
            Held::Starts => ("limit.starts", config.limit_starts, "unfinished service starts"),
            Held::Connections => ("limit.bindings", config.limit_bindings, "service connections"),
            Held::BindIntents => {
                ("limit.bindings", config.limit_bindings, "distinct intents bound to services")
            }
            Held::Receivers => ("limit.receivers", config.limit_receivers, "receiver filters"),
            Held::Broadcasts => ("limit.broadcasts", config.limit_broadcasts, "queued broadcasts"),
            Held::Stickies => ("limit.stickies", config.limit_stickies, "sticky broadcasts"),
            Held::PendingIntents => {
                ("limit.pending_intents", config.limit_pending_intents, "pending intents")
            }
        };
        let usage = self.quotas.0.get(&uid);
        let older = older.filter(|older| older.uid == uid);
        let (count, taken) =
            usage.map_or((0, 0), |usage| (usage.counts[held as usize], usage.bytes));
        if older.is_none() && count >= limit {
            return Err(Error::limit(key, limit, format_args!("uid {uid} has too many {what}")));
        }
        if taken - older.map_or(0, |older| older.bytes) + bytes > config.limit_held_bytes {
            let what = format_args!(
                "the intents, filters and saved states of uid {uid} take too many bytes"
            );
            return Err(Error::limit("limit.held_bytes", config.limit_held_bytes, what));
        }
        Ok(())
    }

    /// The size of `intent`, unless it is too large to be handed to an app.
    pub(crate) fn enforce_intent_size(&self, intent: &Intent) -> Result<usize> {
        self.enforce_size("the intent", intent.wire_size(), Some(&intent.extras))
    }

    /// Returns `size`, unless that is too much for a parcel that `bundle` is part of.
    pub(crate) fn enforce_size(
        &self,
        what: &str,
        size: usize,
        bundle: Option<&Bundle>,
    ) -> Result<usize> {
        let limit = self.config.limit_parcel_bytes;
        if size <= limit {
            return Ok(size);
        }
        let mut message =
            format!("{what} takes {size} bytes: the limit is {limit} (limit.parcel_bytes)");
        if let Some((key, bytes)) = bundle.and_then(Bundle::largest_key) {
            let key = Escaped(truncated(key, 100));
            message += &format!("; its largest key is \"{key}\", with {bytes} bytes");
        }
        Err(Error::new(ErrorKind::TooLarge, message))
    }

    /// An isolated process may do nothing but answer for its service.
    pub(crate) fn enforce_not_isolated(&self, caller: Caller, what: &str) -> Result<()> {
        if (self.config.first_isolated_uid..=self.config.last_isolated_uid).contains(&caller.uid) {
            return Err(Error::security(format!(
                "Permission Denial: {what} from pid={}, uid={}, which is an isolated process",
                caller.pid, caller.uid
            )));
        }
        Ok(())
    }

    /// The counts must be those of the records that exist.
    pub(crate) fn check_quotas(&self) -> Result<(), String> {
        let mut counted = Quotas::default();
        let charges = self
            .activities
            .charges()
            .chain(self.services.charges())
            .chain(self.broadcasts.charges());
        for charge in charges.chain(self.pending_intents.charges()) {
            counted.charge(charge.uid, charge.held, charge.bytes);
        }
        match counted == self.quotas {
            true => Ok(()),
            false => {
                Err(format!("quotas are {:?}, but records add up to {counted:?}", self.quotas))
            }
        }
    }
}
