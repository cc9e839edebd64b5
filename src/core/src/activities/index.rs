//! A map from a key to the ids of the records that have it.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Index<K: Ord, V: Ord>(BTreeMap<K, BTreeSet<V>>);

impl<K: Ord, V: Ord> Default for Index<K, V> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<K: Ord, V: Ord + Copy> Index<K, V> {
    pub fn insert(&mut self, key: K, id: V) {
        self.0.entry(key).or_default().insert(id);
    }

    pub fn remove(&mut self, key: &K, id: V) {
        let Some(ids) = self.0.get_mut(key) else { return };
        ids.remove(&id);
        if ids.is_empty() {
            self.0.remove(key);
        }
    }

    pub fn get(&self, key: &K) -> impl Iterator<Item = V> + '_ {
        self.0.get(key).into_iter().flatten().copied()
    }
}
