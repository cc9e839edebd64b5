//! Counts what each uid makes the server hold, and refuses it past the limits.

use std::collections::BTreeMap;

use amsd_model::config::Config;
use amsd_model::{Error, Result, Uid};
use serde::{Deserialize, Serialize};

counted_enum! {
    /// The kinds of record that a uid can accumulate.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
    pub(crate) enum Quota {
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
}

impl Quota {
    /// The key that limits it, the value of that key, and the words for what is counted.
    fn limit(self, config: &Config) -> (&'static str, usize, &'static str) {
        match self {
            Self::Activities => ("limit.activities", config.limit_activities, "activities"),
            Self::SavedStates => ("limit.activities", config.limit_activities, "saved states"),
            Self::Deliveries => (
                "limit.deliveries",
                config.limit_deliveries,
                "intents and results that wait for an activity",
            ),
            Self::Starts => ("limit.starts", config.limit_starts, "unfinished service starts"),
            Self::Connections => ("limit.bindings", config.limit_bindings, "service connections"),
            Self::BindIntents => {
                ("limit.bindings", config.limit_bindings, "distinct intents bound to services")
            }
            Self::Receivers => ("limit.receivers", config.limit_receivers, "receiver filters"),
            Self::Broadcasts => ("limit.broadcasts", config.limit_broadcasts, "queued broadcasts"),
            Self::Stickies => ("limit.stickies", config.limit_stickies, "sticky broadcasts"),
            Self::PendingIntents => {
                ("limit.pending_intents", config.limit_pending_intents, "pending intents")
            }
        }
    }
}

/// One record's share of a uid's limits. The record keeps it, and gives it back when it ends.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Charge {
    pub uid: Uid,
    quota: Quota,
    pub bytes: usize,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct UidUsage {
    counts: [usize; Quota::COUNT],
    bytes: usize,
}

/// What each uid is charged for.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Quotas(BTreeMap<Uid, UidUsage>);

impl Quotas {
    /// Refuses unless `uid` has room for a record of this kind and size, in place of `replaced`.
    pub fn enforce(
        &self,
        config: &Config,
        replaced: Option<&Charge>,
        uid: Uid,
        quota: Quota,
        bytes: usize,
    ) -> Result<()> {
        let (key, limit, what) = quota.limit(config);
        let replaced = replaced.filter(|charge| charge.uid == uid);
        let (count, taken) = match self.0.get(&uid) {
            Some(usage) => (usage.counts[quota as usize], usage.bytes),
            None => (0, 0),
        };
        if replaced.is_none() && count >= limit {
            return Err(Error::limit(key, limit, format_args!("uid {uid} has too many {what}")));
        }
        if taken - replaced.map_or(0, |charge| charge.bytes) + bytes > config.limit_held_bytes {
            let what = format_args!(
                "the intents, filters and saved states of uid {uid} take too many bytes"
            );
            return Err(Error::limit("limit.held_bytes", config.limit_held_bytes, what));
        }
        Ok(())
    }

    /// Takes a share without looking at the limits, which is left to [`enforce`](Self::enforce).
    pub fn charge(&mut self, uid: Uid, quota: Quota, bytes: usize) -> Charge {
        let usage = self.0.entry(uid).or_default();
        usage.counts[quota as usize] += 1;
        usage.bytes += bytes;
        Charge { uid, quota, bytes }
    }

    pub fn refund(&mut self, charge: Charge) {
        let Some(usage) = self.0.get_mut(&charge.uid) else { return };
        usage.counts[charge.quota as usize] -= 1;
        usage.bytes -= charge.bytes;
        if *usage == UidUsage::default() {
            self.0.remove(&charge.uid);
        }
    }

    /// Checks that the counts are the sum of `charges`, which are those of all records.
    pub fn check<'a>(&self, charges: impl Iterator<Item = &'a Charge>) -> Result<(), String> {
        let mut counted = Self::default();
        for charge in charges {
            counted.charge(charge.uid, charge.quota, charge.bytes);
        }
        if counted != *self {
            return Err(format!("quotas are {self:?}, but records add up to {counted:?}"));
        }
        Ok(())
    }
}
