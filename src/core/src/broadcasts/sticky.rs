//! Sticky broadcasts: the last of each kind is kept for receivers that register later.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use amsd_model::protocol::{BroadcastRequest, Caller};
use amsd_model::{permission, Error, FilterKey, Intent, IntentFilter, Query, Result, Uid};
use serde::{Deserialize, Serialize};

use super::{BroadcastRecord, Recipient};
use crate::quota::{Charge, Held};
use crate::Core;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Sticky {
    pub intent: Arc<Intent>,
    resolved_type: Option<String>,
    pub sender: Caller,
    pub charge: Charge,
}

/// By action, then by the rest of what makes intents equal.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Stickies(BTreeMap<String, BTreeMap<FilterKey, Sticky>>);

impl Stickies {
    pub fn all(&self) -> impl Iterator<Item = &Sticky> {
        self.0.values().flat_map(BTreeMap::values)
    }

    fn get(&self, intent: &Intent) -> Option<&Sticky> {
        self.0.get(intent.action.as_deref()?)?.get(&intent.filter_key())
    }

    fn remove(&mut self, intent: &Intent) -> Option<Sticky> {
        let action = intent.action.as_deref()?;
        let of_action = self.0.get_mut(action)?;
        let sticky = of_action.remove(&intent.filter_key());
        if of_action.is_empty() {
            self.0.remove(action);
        }
        sticky
    }

    fn insert(&mut self, sticky: Sticky) {
        let action = sticky.intent.action.clone().unwrap_or_default();
        self.0.entry(action).or_default().insert(sticky.intent.filter_key(), sticky);
    }
}

impl Core {
    /// Forgets the sticky broadcast that equals `intent` but for flags and extras.
    pub fn remove_sticky_broadcast(&mut self, caller: Caller, intent: Intent) -> Result<()> {
        self.enforce_permission(caller, permission::BROADCAST_STICKY, "removeStickyBroadcast")?;
        if !caller.is_privileged() {
            super::send::enforce_unprotected(caller, &intent)?;
        }
        self.drop_sticky(&intent);
        Ok(())
    }

    pub(super) fn keep_sticky(&mut self, sender: Caller, request: &BroadcastRequest) -> Result<()> {
        let BroadcastRequest { intent, resolved_type, receiver_permission, .. } = request;
        self.enforce_permission(
            sender,
            permission::BROADCAST_STICKY,
            "sending a sticky broadcast",
        )?;
        if intent.action.is_none() || intent.component.is_some() || receiver_permission.is_some() {
            return Err(Error::illegal_argument(
                "a sticky broadcast needs an action, and can have neither a component nor a receiver permission",
            ));
        }
        let bytes = intent.wire_size() + resolved_type.as_ref().map_or(0, String::len);
        let older = self.broadcasts.stickies.get(intent).map(|older| &older.charge);
        self.enforce_quota_in_place_of(older, sender.uid, Held::Stickies, bytes)?;
        self.drop_sticky(intent);
        self.broadcasts.stickies.insert(Sticky {
            intent: Arc::new(intent.clone()),
            resolved_type: resolved_type.clone(),
            sender,
            charge: self.quotas.charge(sender.uid, Held::Stickies, bytes),
        });
        Ok(())
    }

    fn drop_sticky(&mut self, intent: &Intent) {
        if let Some(sticky) = self.broadcasts.stickies.remove(intent) {
            self.quotas.refund(sticky.charge);
        }
    }

    /// The uid of an uninstalled package may go to another, which must not inherit its broadcasts.
    pub(super) fn drop_stickies_of(&mut self, package: &str) {
        let uid = self.package_uid(package).filter(|uid| self.packages_of_uid(*uid).count() == 1);
        let sent = self.broadcasts.stickies.all().filter(|sticky| Some(sticky.sender.uid) == uid);
        for intent in sent.map(|sticky| sticky.intent.clone()).collect::<Vec<_>>() {
            self.drop_sticky(&intent);
        }
    }

    /// The sticky broadcasts that a receiver of `owner` would have got, each with its sender.
    pub(super) fn stickies_for(
        &self,
        owner: Caller,
        filter: &IntentFilter,
        exported: bool,
        permission: Option<&str>,
    ) -> Vec<(Caller, Arc<Intent>)> {
        let actions: BTreeSet<_> = filter.actions.iter().collect();
        let of_actions =
            actions.into_iter().filter_map(|action| self.broadcasts.stickies.0.get(action));
        let wanted = |sticky: &&Sticky| {
            filter.matches(&Query::new(&sticky.intent, sticky.resolved_type.as_deref())).is_ok()
                && self.is_addressed_to(&sticky.intent, owner.uid)
                && self.admits_sender(sticky.sender, owner.uid, exported, permission).is_ok()
        };
        of_actions
            .flat_map(BTreeMap::values)
            .filter(wanted)
            .map(|it| (it.sender, it.intent.clone()))
            .collect()
    }

    /// Sends a kept broadcast to one new receiver, whose `uid` pays for it.
    pub(super) fn replay_sticky(
        &mut self,
        sender: Caller,
        intent: Arc<Intent>,
        uid: Uid,
        recipient: Recipient,
    ) {
        let record = BroadcastRecord {
            initial_sticky: true,
            ..self.new_broadcast(sender, intent, vec![recipient], uid, 0)
        };
        self.begin_broadcast(record);
    }
}
