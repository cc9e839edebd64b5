//! Calls about pending intents: intents that another app may send as their creator.

use serde::{Deserialize, Serialize};

use crate::{Intent, Uid};

/// The flags of a [`PendingIntentRequest`]: Android's, without the `FLAG_` prefix.
///
/// An app that targets SDK 31 or later must give one of `IMMUTABLE` and `MUTABLE`.
pub mod pending_flags {
    /// It can be sent once.
    pub const ONE_SHOT: u32 = 1 << 30;
    /// Only look for an equal pending intent.
    pub const NO_CREATE: u32 = 1 << 29;
    /// Cancel an equal pending intent, and make a new one.
    pub const CANCEL_CURRENT: u32 = 1 << 28;
    /// Keep an equal pending intent, and replace its extras.
    pub const UPDATE_CURRENT: u32 = 1 << 27;
    /// The sender's fill-in intent is ignored.
    pub const IMMUTABLE: u32 = 1 << 26;
    /// The sender may add extras, and fill in the fields that the creator left empty.
    pub const MUTABLE: u32 = 1 << 25;
    /// Allows a mutable pending intent with neither component nor package at SDK 34.
    pub const ALLOW_UNSAFE_IMPLICIT_INTENT: u32 = 1 << 24;

    /// The sender may replace the action.
    pub const FILL_IN_ACTION: u32 = 1;
    /// The sender may replace the data and type.
    pub const FILL_IN_DATA: u32 = 1 << 1;
    /// The sender may replace the categories.
    pub const FILL_IN_CATEGORIES: u32 = 1 << 2;
    /// The sender may set the component, which it otherwise cannot.
    pub const FILL_IN_COMPONENT: u32 = 1 << 3;
    /// The sender may replace the package.
    pub const FILL_IN_PACKAGE: u32 = 1 << 4;
    /// The sender may set the selector, which it otherwise cannot.
    pub const FILL_IN_SELECTOR: u32 = 1 << 6;
    /// The sender may replace the clip URIs.
    pub const FILL_IN_CLIP_DATA: u32 = 1 << 7;
    /// The sender may replace the identifier.
    pub const FILL_IN_IDENTIFIER: u32 = 1 << 8;
}

/// What sending a pending intent does. The numbers are Android's `INTENT_SENDER_` codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum PendingIntentKind {
    /// Sends a broadcast.
    Broadcast = 1,
    /// Starts an activity, in a new task.
    Activity = 2,
    /// Starts a service.
    Service = 4,
    /// Starts a service that must call startForeground.
    ForegroundService = 5,
}

/// The arguments of `get_pending_intent`.
///
/// Two requests of one uid name the same pending intent if they differ only in the intent's extras
/// and flags, and in `NO_CREATE`, `CANCEL_CURRENT` and `UPDATE_CURRENT`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PendingIntentRequest {
    /// What sending it does.
    pub kind: PendingIntentKind,
    /// Tells otherwise equal pending intents apart.
    pub request_code: i32,
    /// What is sent.
    pub intent: Intent,
    /// The type that a provider gave for the intent's data.
    pub resolved_type: Option<String>,
    /// Bits of [`pending_flags`].
    pub flags: u32,
}

/// What the holder of a pending intent may know of it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PendingIntentInfo {
    /// What sending it does.
    pub kind: PendingIntentKind,
    /// The uid that it acts as.
    pub creator_uid: Uid,
    /// The package that made it, unless a client outside any package did.
    pub creator_package: Option<String>,
    /// Whether a fill-in intent is ignored.
    pub immutable: bool,
}
