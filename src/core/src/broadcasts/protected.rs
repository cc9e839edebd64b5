//! The broadcasts that only the system may send.

use amsd_model::intent::*;
use amsd_model::protocol::Caller;
use amsd_model::{Error, Result};

/// Each action that only the system may send, with the flags that it is sent with.
const PROTECTED: &[(&str, u32)] = &[
    (ACTION_BOOT_COMPLETED, flags::RECEIVER_INCLUDE_BACKGROUND | flags::RECEIVER_NO_ABORT),
    (
        ACTION_CONFIGURATION_CHANGED,
        flags::RECEIVER_REGISTERED_ONLY
            | flags::RECEIVER_REPLACE_PENDING
            | flags::RECEIVER_FOREGROUND,
    ),
    (ACTION_MY_PACKAGE_REPLACED, 0),
    (ACTION_PACKAGE_ADDED, 0),
    (ACTION_PACKAGE_CHANGED, 0),
    (ACTION_PACKAGE_DATA_CLEARED, flags::RECEIVER_INCLUDE_BACKGROUND),
    (ACTION_PACKAGE_FULLY_REMOVED, flags::RECEIVER_INCLUDE_BACKGROUND),
    (ACTION_PACKAGE_REMOVED, 0),
    (ACTION_PACKAGE_REPLACED, 0),
];

/// The flags that the system sends `action` with, if it is protected.
pub(super) fn flags_of(action: &str) -> Option<u32> {
    PROTECTED.iter().find(|(protected, _)| *protected == action).map(|(_, flags)| *flags)
}

pub(super) fn is_protected(action: &str) -> bool {
    flags_of(action).is_some()
}

/// Refuses an app that would send, or withdraw, a protected broadcast.
pub(super) fn enforce_unprotected(sender: Caller, intent: &Intent) -> Result<()> {
    if sender.is_privileged() {
        return Ok(());
    }
    // A selector decides who gets the broadcast, so it may not name such an action either.
    let selected = intent.selector.as_ref().and_then(|it| it.action.as_deref());
    let mut actions = [intent.action.as_deref(), selected].into_iter().flatten();
    match actions.find(|action| is_protected(action)) {
        Some(action) => Err(Error::security(format!(
            "Permission Denial: not allowed to send broadcast {action} from pid={}, uid={}",
            sender.pid, sender.uid
        ))),
        None => Ok(()),
    }
}
