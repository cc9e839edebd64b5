//! The table of connections to services, by client and by activity.

use std::collections::{BTreeMap, BTreeSet};

use amsd_model::protocol::bind_flags;
use amsd_model::{ActivityId, ConnectionId, ProcessId};
use serde::{Deserialize, Serialize};

use super::record::{ConnectionKey, ConnectionRecord, ServiceRecord};
use crate::context::Context;
use crate::invariant::require;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Connections {
    by_key: BTreeMap<ConnectionKey, ConnectionRecord>,
    by_activity: BTreeMap<ActivityId, BTreeSet<ConnectionKey>>,
}

impl Connections {
    pub fn get(&self, key: &ConnectionKey) -> Option<&ConnectionRecord> {
        self.by_key.get(key)
    }

    pub fn all(&self) -> impl ExactSizeIterator<Item = &ConnectionRecord> {
        self.by_key.values()
    }

    pub fn made_by(
        &self,
        client: ProcessId,
    ) -> impl Iterator<Item = (&ConnectionKey, &ConnectionRecord)> {
        self.by_key.range((client, ConnectionId(0))..=(client, ConnectionId(u64::MAX)))
    }

    pub fn of_activity(&self, activity: ActivityId) -> Vec<ConnectionKey> {
        self.by_activity.get(&activity).into_iter().flatten().copied().collect()
    }

    /// Enters a connection here and in `record`, which is the service that it is to.
    pub fn add(
        &mut self,
        cx: &mut Context,
        record: &mut ServiceRecord,
        key: ConnectionKey,
        connection: ConnectionRecord,
    ) {
        if let Some(binding) = record.bindings.get_mut(&connection.binding) {
            binding.connections.insert(key);
        }
        record.connections += 1;
        if connection.flags & bind_flags::AUTO_CREATE != 0 {
            record.auto_create_connections += 1;
        }
        if let Some(activity) = connection.activity {
            self.by_activity.entry(activity).or_default().insert(key);
        }
        update_oom_adj(cx, record, &connection);
        self.by_key.insert(key, connection);
    }

    /// Undoes [`add`](Self::add). Neither the client nor the service is told.
    pub fn remove(&mut self, cx: &mut Context, record: &mut ServiceRecord, key: ConnectionKey) {
        let Some(connection) = self.by_key.remove(&key) else { return };
        if let Some(binding) = record.bindings.get_mut(&connection.binding) {
            binding.connections.remove(&key);
        }
        record.connections -= 1;
        if connection.flags & bind_flags::AUTO_CREATE != 0 {
            record.auto_create_connections -= 1;
        }
        if let Some(activity) = connection.activity {
            let keys = self.by_activity.entry(activity).or_default();
            keys.remove(&key);
            if keys.is_empty() {
                self.by_activity.remove(&activity);
            }
        }
        update_oom_adj(cx, record, &connection);
        cx.env.quotas.refund(connection.charge);
    }

    pub fn check(&self) -> Result<(), &'static str> {
        let mut by_activity = BTreeMap::<_, BTreeSet<_>>::new();
        for (key, connection) in &self.by_key {
            if let Some(activity) = connection.activity {
                by_activity.entry(activity).or_default().insert(*key);
            }
        }
        require(self.by_activity == by_activity, "the index by activity is stale")
    }
}

/// A connection bears on the oom adj of the host, and with BIND_ABOVE_CLIENT on the client's too.
fn update_oom_adj(cx: &mut Context, record: &ServiceRecord, connection: &ConnectionRecord) {
    if let Some(host) = record.host() {
        cx.processes.enqueue_oom_adj_update(host);
    }
    if connection.flags & bind_flags::ABOVE_CLIENT != 0 {
        cx.processes.enqueue_oom_adj_update(connection.client);
    }
}
