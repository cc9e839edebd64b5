//! The broadcasts that the system itself sends.

use amsd_model::intent::*;
use amsd_model::protocol::{BroadcastRequest, Caller};
use amsd_model::{permission, SYSTEM_UID};

use super::{BroadcastRecord, Host};
use crate::Core;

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

fn flags_of(action: &str) -> Option<u32> {
    PROTECTED.iter().find(|(protected, _)| *protected == action).map(|(_, flags)| *flags)
}

pub(super) fn is_protected(action: &str) -> bool {
    flags_of(action).is_some()
}

impl Core {
    pub(crate) fn send_boot_completed(&mut self) {
        let receiver_permission = Some(permission::RECEIVE_BOOT_COMPLETED.to_owned());
        self.send_from_system(BroadcastRequest {
            receiver_permission,
            ..Intent::new(ACTION_BOOT_COMPLETED).into()
        });
    }

    /// Sends a broadcast from the system, such as PACKAGE_ADDED, with the flags that go with it.
    pub(crate) fn send_system_broadcast(&mut self, intent: Intent) {
        self.send_from_system(intent.into());
    }

    /// No limit stops the system, and a receiver that may not have the broadcast is no news.
    fn send_from_system(&mut self, mut request: BroadcastRequest) {
        let intent = &mut request.intent;
        intent.flags |= flags::EXCLUDE_STOPPED_PACKAGES
            | intent.action.as_deref().and_then(flags_of).unwrap_or(0);
        let (mut recipients, tally) = self.find_recipients(Caller::SYSTEM, &request);
        if request.intent.action.as_deref() == Some(ACTION_PACKAGE_ADDED) {
            // Or any package could have itself started just by being installed.
            let added = request.intent.extras.get_int(EXTRA_UID);
            recipients
                .retain(|it| !matches!(it.host, Host::App(uid, _) if Some(uid as i32) == added));
        }
        let record = BroadcastRecord {
            tally,
            ..self.new_broadcast(Caller::SYSTEM, request.intent.into(), recipients, SYSTEM_UID, 0)
        };
        self.begin_broadcast(record);
        self.run_queues();
    }
}
