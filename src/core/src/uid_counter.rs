//! Counts records by uid, so that a limit is checked without a scan.

use std::collections::BTreeMap;

use amsd_model::{Error, Result, Uid};
use serde::{Deserialize, Serialize};

/// A count for each uid. A uid with none takes no room.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct UidCounter(BTreeMap<Uid, usize>);

impl UidCounter {
    /// Refuses if `more` of `what` would take `uid` past `limit`, the value of the key `key`.
    pub fn enforce_room(
        &self,
        uid: Uid,
        more: usize,
        key: &str,
        limit: usize,
        what: &str,
    ) -> Result<()> {
        if self.0.get(&uid).unwrap_or(&0) + more > limit {
            return Err(Error::limit(key, limit, format_args!("uid {uid} has too many {what}")));
        }
        Ok(())
    }

    pub fn add(&mut self, uid: Uid) {
        *self.0.entry(uid).or_default() += 1;
    }

    pub fn remove(&mut self, uid: Uid) {
        let Some(count) = self.0.get_mut(&uid) else { return };
        *count -= 1;
        if *count == 0 {
            self.0.remove(&uid);
        }
    }
}

impl FromIterator<Uid> for UidCounter {
    fn from_iter<I: IntoIterator<Item = Uid>>(uids: I) -> Self {
        let mut counter = Self::default();
        for uid in uids {
            counter.add(uid);
        }
        counter
    }
}
