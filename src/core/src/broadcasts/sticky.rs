//! Sticky broadcasts: the last of each kind is kept for receivers that register later.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use amsd_model::filter::IntentParts;
use amsd_model::protocol::{BroadcastRequest, Caller};
use amsd_model::{permission, Error, FilterKey, Intent, IntentFilter, Result, Uid};
use serde::{Deserialize, Serialize};

use super::skip_policy::BroadcastSkipPolicy;
use crate::context::Context;
use crate::env::{Charge, Quota, Quotas};

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Sticky {
    pub intent: Arc<Intent>,
    pub resolved_type: Option<String>,
    pub sender: Caller,
    pub charge: Charge,
}

/// By action, then by the rest of what makes intents equal.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct StickyBroadcasts(BTreeMap<String, BTreeMap<FilterKey, Sticky>>);

impl StickyBroadcasts {
    pub fn all(&self) -> impl Iterator<Item = &Sticky> {
        self.0.values().flat_map(BTreeMap::values)
    }

    fn get(&self, intent: &Intent) -> Option<&Sticky> {
        self.0.get(intent.action.as_deref()?)?.get(&intent.filter_key())
    }

    /// Keeps the broadcast of `request`, in place of one that equals it but for flags and extras.
    pub fn keep(
        &mut self,
        cx: &mut Context,
        sender: Caller,
        request: &BroadcastRequest,
    ) -> Result<()> {
        let BroadcastRequest { intent, resolved_type, receiver_permission, .. } = request;
        cx.enforce_permission(sender, permission::BROADCAST_STICKY, "sending a sticky broadcast")?;
        if intent.action.is_none() || intent.component.is_some() || receiver_permission.is_some() {
            return Err(Error::illegal_argument(
                "a sticky broadcast needs an action, and can have neither a component nor a \
                 receiver permission",
            ));
        }
        let bytes = intent.wire_size() + resolved_type.as_ref().map_or(0, String::len);
        let older = self.get(intent).map(|older| &older.charge);
        cx.env.quotas.enforce(&cx.env.config, older, sender.uid, Quota::Stickies, bytes)?;
        self.remove(&mut cx.env.quotas, intent);
        let sticky = Sticky {
            intent: Arc::new(intent.clone()),
            resolved_type: resolved_type.clone(),
            sender,
            charge: cx.env.quotas.charge(sender.uid, Quota::Stickies, bytes),
        };
        self.insert(sticky);
        Ok(())
    }

    pub fn insert(&mut self, sticky: Sticky) {
        let action = sticky.intent.action.clone().unwrap_or_default();
        self.0.entry(action).or_default().insert(sticky.intent.filter_key(), sticky);
    }

    pub fn remove(&mut self, quotas: &mut Quotas, intent: &Intent) {
        let Some(action) = intent.action.as_deref() else { return };
        let Some(of_action) = self.0.get_mut(action) else { return };
        if let Some(sticky) = of_action.remove(&intent.filter_key()) {
            quotas.refund(sticky.charge);
        }
        if of_action.is_empty() {
            self.0.remove(action);
        }
    }

    pub fn remove_sent_by(&mut self, quotas: &mut Quotas, uid: Uid) {
        let sent = self.all().filter(|sticky| sticky.sender.uid == uid);
        let intents: Vec<_> = sent.map(|sticky| sticky.intent.clone()).collect();
        for intent in intents {
            self.remove(quotas, &intent);
        }
    }

    /// The sticky broadcasts that a receiver of `owner` would have got.
    pub fn matching(
        &self,
        policy: BroadcastSkipPolicy,
        owner: Uid,
        filter: &IntentFilter,
        exported: bool,
        permission: Option<&str>,
    ) -> Vec<&Sticky> {
        let actions: BTreeSet<_> = filter.actions.iter().collect();
        let of_actions = actions.into_iter().filter_map(|action| self.0.get(action));
        let wanted = |sticky: &&Sticky| {
            filter
                .matches(&IntentParts::new(&sticky.intent, sticky.resolved_type.as_deref()))
                .is_ok()
                && policy.is_addressed_to(&sticky.intent, owner)
                && policy.check_sender(sticky.sender, owner, exported, permission).is_ok()
        };
        of_actions.flat_map(BTreeMap::values).filter(wanted).collect()
    }
}
