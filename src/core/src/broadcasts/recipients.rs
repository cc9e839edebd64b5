//! Who gets a broadcast, in what order, and why the others do not.

use std::fmt;

use amsd_model::intent::flags;
use amsd_model::protocol::{BroadcastRequest, Caller};
use amsd_model::text::Escaped;
use amsd_model::{Intent, ProtectionLevel, Query, ReceiverInfo, Uid};
use serde::{Deserialize, Serialize};

use super::{Host, Receiver, Recipient, Tally};
use crate::packages::Denial;
use crate::Core;

/// From this target SDK on, manifest receivers get no implicit broadcasts.
const BACKGROUND_LIMIT_SDK: u32 = 26;

/// Why a receiver did not get a broadcast, or did not finish it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Skip {
    NotExported,
    SenderLacks(String),
    ReceiverLacks(String),
    BackgroundLimit,
    Aborted,
    Replaced,
    Gone,
    PackageStopped,
    NotStarted(String),
    Died,
    TimedOut,
    Behind,
}

impl Skip {
    /// Whether the sender probably meant the receiver to get it.
    pub fn is_refusal(&self) -> bool {
        matches!(
            self,
            Self::NotExported
                | Self::SenderLacks(_)
                | Self::ReceiverLacks(_)
                | Self::BackgroundLimit
        )
    }
}

impl fmt::Display for Skip {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotExported => f.write_str("Permission Denial: it is not exported"),
            Self::SenderLacks(name) => {
                write!(f, "Permission Denial: the sender requires {}", Escaped(name))
            }
            Self::ReceiverLacks(name) => {
                write!(f, "Permission Denial: the receiver requires {}", Escaped(name))
            }
            Self::BackgroundLimit => f.write_str(
                "Background execution not allowed: the intent names no package or component",
            ),
            Self::Aborted => f.write_str("an earlier receiver aborted the broadcast"),
            Self::Replaced => f.write_str("a later broadcast replaced this one"),
            Self::Gone => f.write_str("it was unregistered or disabled"),
            Self::PackageStopped => f.write_str("its package was stopped"),
            Self::NotStarted(cause) => write!(f, "its process was not started: {}", Escaped(cause)),
            Self::Died => f.write_str("its process died"),
            Self::TimedOut => f.write_str("it did not finish in time"),
            Self::Behind => f.write_str("its queue was so slow that the sender ran out of room"),
        }
    }
}

impl fmt::Display for Receiver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Registered(process, receiver) => {
                write!(f, "receiver {receiver} of process #{process}")
            }
            Self::Manifest(name) => Escaped(name.short()).fmt(f),
        }
    }
}

impl Core {
    /// The recipients by priority. Among equals, run-time receivers go first.
    pub(super) fn find_recipients(
        &self,
        sender: Caller,
        request: &BroadcastRequest,
    ) -> (Vec<Recipient>, Tally) {
        let BroadcastRequest { intent, resolved_type, receiver_permission, .. } = request;
        let (resolved_type, needed) = (resolved_type.as_deref(), receiver_permission.as_deref());
        let (mut found, mut tally) = (Vec::new(), Tally::default());
        let mut consider =
            |priority: i32, recipient: Recipient, verdict: Result<(), Skip>| match verdict {
                Ok(()) => found.push((priority, recipient)),
                Err(why) => tally.skip(recipient.receiver, why),
            };
        if intent.component.is_none() {
            let matching = self.broadcasts.receivers.matching(&Query::new(intent, resolved_type));
            for it in matching.into_iter().filter(|it| self.is_addressed_to(intent, it.owner.uid)) {
                let verdict =
                    self.admits_sender(sender, it.owner.uid, it.exported, it.permission.as_deref());
                consider(
                    it.filter.priority,
                    it.recipient(),
                    verdict.and_then(|()| self.may_receive(it.owner, needed)),
                );
            }
        }
        if !intent.has_flags(flags::RECEIVER_REGISTERED_ONLY) {
            for it in self.query_receivers(intent, resolved_type) {
                let recipient = Recipient {
                    host: Host::App(it.uid, it.info.process.clone()),
                    receiver: Receiver::Manifest(it.info.name.clone()),
                };
                consider(
                    it.priority,
                    recipient,
                    self.manifest_verdict(sender, request, &it.info, it.uid),
                );
            }
        }
        found.sort_by_key(|(priority, _)| std::cmp::Reverse(*priority));
        (found.into_iter().map(|(_, recipient)| recipient).collect(), tally)
    }

    pub(super) fn is_addressed_to(&self, intent: &Intent, uid: Uid) -> bool {
        intent.package.as_deref().is_none_or(|package| self.package_uid(package) == Some(uid))
    }

    /// Whether a run-time receiver takes broadcasts of `sender`. Its own uid needs the permission too.
    pub(super) fn admits_sender(
        &self,
        sender: Caller,
        owner: Uid,
        exported: bool,
        permission: Option<&str>,
    ) -> Result<(), Skip> {
        self.may_access(sender, owner, exported, None).map_err(|_| Skip::NotExported)?;
        match permission.filter(|name| !self.holds_permission(sender, name)) {
            Some(name) => Err(Skip::SenderLacks(shortened(name))),
            None => Ok(()),
        }
    }

    fn may_receive(&self, receiver: Caller, needed: Option<&str>) -> Result<(), Skip> {
        match needed.filter(|name| !self.holds_permission(receiver, name)) {
            Some(name) => Err(Skip::ReceiverLacks(shortened(name))),
            None => Ok(()),
        }
    }

    fn manifest_verdict(
        &self,
        sender: Caller,
        request: &BroadcastRequest,
        info: &ReceiverInfo,
        uid: Uid,
    ) -> Result<(), Skip> {
        self.may_access(sender, uid, info.exported, info.permission.as_deref()).map_err(
            |denial| match denial {
                Denial::NotExported(_) => Skip::NotExported,
                Denial::Requires(name) => Skip::SenderLacks(shortened(name)),
            },
        )?;
        let (intent, needed) = (&request.intent, request.receiver_permission.as_deref());
        self.may_receive(Caller { uid, pid: 0, shell: false }, needed)?;

        let package = self.package(&info.name.package).map(|package| &package.info);
        let limited =
            package.is_some_and(|it| it.target_sdk >= BACKGROUND_LIMIT_SDK && !it.persistent);
        let exempt = intent.component.is_some()
            || intent.package.is_some()
            || intent.has_flags(flags::RECEIVER_INCLUDE_BACKGROUND)
            || needed
                .and_then(|name| self.protection_of(name))
                .is_some_and(|(level, _)| level == ProtectionLevel::Signature);
        match limited && (!exempt || intent.has_flags(flags::RECEIVER_EXCLUDE_BACKGROUND)) {
            true => Err(Skip::BackgroundLimit),
            false => Ok(()),
        }
    }
}

/// An app's text, cut to what is worth keeping after the broadcast has ended.
pub(super) fn shortened(text: &str) -> String {
    amsd_model::text::truncated(text, 200).to_owned()
}
