//! Who gets a broadcast, in what order, and why the others do not.

use std::cmp::Reverse;

use amsd_model::filter::IntentParts;
use amsd_model::intent::flags;
use amsd_model::protocol::{BroadcastRequest, Caller};
use amsd_model::{Intent, ProtectionLevel, ReceiverInfo, Uid};

use super::receivers::RegisteredReceivers;
use super::record::{shortened, DeliveryStats, QueueKey, Receiver, Recipient, Skip};
use crate::packages::{Denial, PackageManager};

/// From this target SDK on, manifest receivers get no implicit broadcasts.
const BACKGROUND_LIMIT_SDK: u32 = 26;

/// Decides which of the receivers that match a broadcast may have it.
#[derive(Clone, Copy)]
pub(super) struct BroadcastSkipPolicy<'a>(pub &'a PackageManager);

impl BroadcastSkipPolicy<'_> {
    /// The recipients by priority. Among equals, registered receivers go first.
    pub fn find_recipients(
        &self,
        registered: &RegisteredReceivers,
        sender: Caller,
        request: &BroadcastRequest,
    ) -> (Vec<Recipient>, DeliveryStats) {
        let intent = &request.intent;
        let (resolved_type, needed) =
            (request.resolved_type.as_deref(), request.receiver_permission.as_deref());
        let (mut found, mut stats) = (Vec::new(), DeliveryStats::default());
        let mut consider = |priority: i32, recipient: Recipient, verdict| match verdict {
            Ok(()) => found.push((priority, recipient)),
            Err(why) => stats.skip(recipient.receiver, why),
        };
        if intent.component.is_none() {
            for it in registered.matching(&IntentParts::new(intent, resolved_type)) {
                if !self.is_addressed_to(intent, it.owner.uid) {
                    continue;
                }
                let verdict = self
                    .check_sender(sender, it.owner.uid, it.exported, it.permission.as_deref())
                    .and_then(|()| self.check_receiver(it.owner, needed));
                consider(it.filter.priority, it.recipient(), verdict);
            }
        }
        if !intent.has_flags(flags::RECEIVER_REGISTERED_ONLY) {
            for it in self.0.resolver().query_receivers(intent, resolved_type) {
                let recipient = Recipient {
                    queue: QueueKey::App(it.uid, it.info.process.clone()),
                    receiver: Receiver::Manifest(it.info.name.clone()),
                };
                let verdict = self.check_manifest_receiver(sender, request, &it.info, it.uid);
                consider(it.priority, recipient, verdict);
            }
        }
        found.sort_by_key(|(priority, _)| Reverse(*priority));
        (found.into_iter().map(|(_, recipient)| recipient).collect(), stats)
    }

    pub fn is_addressed_to(&self, intent: &Intent, uid: Uid) -> bool {
        intent.package.as_deref().is_none_or(|package| self.0.uid_of(package) == Some(uid))
    }

    /// Whether a registered receiver takes broadcasts of `sender`. Its own uid needs the
    /// permission too.
    pub fn check_sender(
        &self,
        sender: Caller,
        owner: Uid,
        exported: bool,
        permission: Option<&str>,
    ) -> Result<(), Skip> {
        let permissions = self.0.permissions();
        permissions.may_access(sender, owner, exported, None).map_err(|_| Skip::NotExported)?;
        match permission {
            Some(name) if !permissions.holds(sender, name) => {
                Err(Skip::SenderLacks(shortened(name)))
            }
            _ => Ok(()),
        }
    }

    fn check_receiver(&self, receiver: Caller, needed: Option<&str>) -> Result<(), Skip> {
        match needed {
            Some(name) if !self.0.permissions().holds(receiver, name) => {
                Err(Skip::ReceiverLacks(shortened(name)))
            }
            _ => Ok(()),
        }
    }

    fn check_manifest_receiver(
        &self,
        sender: Caller,
        request: &BroadcastRequest,
        info: &ReceiverInfo,
        uid: Uid,
    ) -> Result<(), Skip> {
        let permissions = self.0.permissions();
        match permissions.may_access(sender, uid, info.exported, info.permission.as_deref()) {
            Ok(()) => {}
            Err(Denial::NotExported(_)) => return Err(Skip::NotExported),
            Err(Denial::Requires(name)) => return Err(Skip::SenderLacks(shortened(name))),
        }
        let (intent, needed) = (&request.intent, request.receiver_permission.as_deref());
        self.check_receiver(Caller { uid, pid: 0, shell: false }, needed)?;

        let package = self.0.get(&info.name.package).map(|package| &package.info);
        let limited =
            package.is_some_and(|it| it.target_sdk >= BACKGROUND_LIMIT_SDK && !it.persistent);
        let protection = needed.and_then(|name| permissions.protection_of(name));
        let exempt = intent.component.is_some()
            || intent.package.is_some()
            || intent.has_flags(flags::RECEIVER_INCLUDE_BACKGROUND)
            || matches!(protection, Some((ProtectionLevel::Signature, _)));
        if limited && (!exempt || intent.has_flags(flags::RECEIVER_EXCLUDE_BACKGROUND)) {
            return Err(Skip::BackgroundLimit);
        }
        Ok(())
    }
}
