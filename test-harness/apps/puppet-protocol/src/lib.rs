//! What a test and a puppet say to each other.
//!
//! Tests also drive the puppet as it was released, so new variants go at the end of each enum, and
//! the structs keep their fields.
//!
//! It is a crate of its own because Cargo builds every dependency a second time for a library that
//! is both an `rlib` and a `cdylib`, when it links release builds as a whole.

use std::collections::BTreeMap;

use amsd_app::binder::{to_status, BinderResult};
use amsd_app::*;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

#[cfg(soong)]
pub use puppet_aidl::aidl;

/// The stubs of IPuppet and IPuppeteer.
#[cfg(not(soong))]
#[allow(missing_docs, clippy::all, clippy::undocumented_unsafe_blocks)]
pub mod aidl {
    include!(concat!(env!("OUT_DIR"), "/aidl.rs"));
}

/// The name that the test of `package` has with servicemanager.
pub fn service_name(package: &str) -> String {
    format!("amsd.puppet.{package}")
}

/// The bytes that stand for `value` in the AIDL.
pub fn encode(value: &impl Serialize) -> Vec<u8> {
    bincode::serialize(value).expect("plain data")
}

/// The reverse of [`encode`].
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> BinderResult<T> {
    bincode::deserialize(bytes)
        .map_err(|error| to_status(Error::illegal_argument(error.to_string())))
}

/// Who performs an action.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Target {
    /// The process, on a Binder thread.
    Process,
    /// An activity, on the main thread.
    Activity(ActivityId),
    /// A service, on the main thread.
    Service(ServiceId),
}

/// Something that a puppet does through the SDK. A leading `String` is a name of the test's
/// choosing: callbacks are recorded with it as their class, and [`Action::Drop`] ends what it names.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Action {
    /// From an activity or from anything else. Gives [`Outcome::Started`].
    StartActivity(Intent),
    /// With a request code. Gives [`Outcome::Started`].
    StartActivityForResult(Intent, i32),
    /// Gives [`Outcome::Bool`].
    StartActivityIfNeeded(Intent),
    /// Gives [`Outcome::Started`].
    StartActivities(Vec<Intent>),
    /// The result of an activity.
    SetResult(i32, Option<Intent>),
    /// Finishes the activity.
    Finish,
    /// Finishes the activity and those below it with its affinity.
    FinishAffinity,
    /// Finishes the activity and removes its task.
    FinishAndRemoveTask,
    /// Has the activity replaced by a new instance.
    Recreate,
    /// With `non_root`. Gives [`Outcome::Bool`].
    MoveTaskToBack(bool),
    /// What the activity saves from now on. Until then, it saves what it was restored from.
    Save(Bundle),

    /// Starts a service.
    StartService(Intent),
    /// Starts a service that owes [`Action::StartForeground`].
    StartForegroundService(Intent),
    /// Gives [`Outcome::Bool`].
    StopService(Intent),
    /// With a start id or without. Gives [`Outcome::Bool`].
    StopSelf(Option<i32>),
    /// Puts the service in the foreground.
    StartForeground,
    /// Takes the service out of the foreground.
    StopForeground,
    /// With flags. Records `onServiceConnected`, `onServiceDisconnected`, `onNullBinding`, `onBindingDied`.
    Bind(String, Intent, u64),
    /// Calls the service behind a connection directly. Gives [`Outcome::Number`]: its pid.
    CallService(String),

    /// Sends a broadcast.
    SendBroadcast(BroadcastRequest),
    /// Records `onResult`, with the arguments `code` and `data`, and the extras as its state.
    SendOrderedBroadcast(String, BroadcastRequest),
    /// With the permission that senders need, and flags. Records `onReceive`.
    RegisterReceiver(String, IntentFilter, Option<String>, u32),

    /// Takes a reference to the provider of an authority, stable or not.
    Acquire(String, String, bool),
    /// With descendants or without. Records `onChange`, with the arguments `uri` and `flags`.
    Observe(String, Uri, bool),
    /// Gives [`Outcome::Rows`]. A puppet's provider has as many as the URI's `?rows=` says, or one.
    Query(Uri),
    /// With the names and values of columns. Gives [`Outcome::Text`]: the new URI.
    Insert(Uri, Vec<(String, String)>),
    /// With the names and values of columns. Gives [`Outcome::Number`].
    Update(Uri, Vec<(String, String)>),
    /// Gives [`Outcome::Number`].
    Delete(Uri),
    /// With a method, its argument and extras. Gives [`Outcome::Bundle`]; a puppet returns the extras.
    Call(Uri, String, Option<String>, Bundle),
    /// Gives [`Outcome::Text`], which is empty for no type.
    GetType(Uri),
    /// Gives [`Outcome::Text`]. A puppet's provider opens the last segment in its data folder.
    ReadFile(Uri),
    /// Replaces the content of a provider's file.
    WriteFile(Uri, String),

    /// Unbinds, unregisters, releases or finishes what has this name.
    Drop(String),

    /// In `onStartCommand`: what it returns, in place of sticky.
    ReturnMode(StartMode),
    /// In `onBind`: return no object.
    ReturnNull,
    /// In `onUnbind`: ask for `onRebind`. In `onKeyDown`: take the key.
    ReturnTrue,
    /// In `getType`: what it returns, in place of none.
    ReturnType(String),
    /// In `onReceive`: sets the result.
    SetBroadcastResult(BroadcastResult),
    /// In `onReceive`: aborts the broadcast.
    AbortBroadcast,
    /// In `onReceive`: leaves the broadcast unfinished until its name is dropped.
    GoAsync(String),
    /// In an instrumentation's `run`, which returns its arguments as its results: reports progress.
    SendStatus(i32, Bundle),

    /// Blocks the callback's thread, or else the main thread, until [`Action::Release`].
    Hang,
    /// As [`Action::Hang`], but keeps a CPU busy.
    Spin,
    /// Ends one [`Action::Hang`] or [`Action::Spin`], now or to come. Give it to the process.
    Release,
    /// Fills this many more megabytes of memory.
    Allocate(usize),
    /// Panics with this message.
    Panic(String),
    /// Dies of this signal.
    Signal(i32),
    /// Exits with this status.
    Exit(i32),
}

impl Action {
    /// Whether it may never return, so that a test that orders it does not wait for it.
    pub fn is_endless(&self) -> bool {
        matches!(self, Self::Hang | Self::Spin | Self::Panic(_) | Self::Signal(_) | Self::Exit(_))
    }
}

/// What an action gave.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[allow(missing_docs)] // Each action says which it gives.
pub enum Outcome {
    Done,
    Bool(bool),
    Number(i64),
    Text(String),
    Bundle(Bundle),
    Rows(Vec<Vec<String>>),
    Started(StartResult),
}

/// One callback, recorded before it does anything.
///
/// An action that fails inside a callback is recorded as `failed`, with the argument `message`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Event {
    /// The process.
    pub pid: Pid,
    /// The last part of the class's name, `Application`, `Instrumentation`, or an action's name.
    pub class: String,
    /// The token of an activity, service or provider; otherwise 0.
    pub id: u64,
    /// Android's name, such as `onCreate` or `onTopResumedActivityChanged(true)`.
    pub callback: String,
    /// The intent, or the data of a result.
    pub intent: Option<Intent>,
    /// The state given to `onCreate` and `onRestoreInstanceState`, or a result's or call's extras.
    pub state: Option<Bundle>,
    /// Other arguments: the ints `request`, `code`, `flags`, `start_id`, `level`, `key` and `uid`,
    /// the bools `ordered` and `sticky`, and the strings `data`, `uri`, `method` and `message`.
    pub args: Bundle,
}

impl Event {
    /// `Class.callback`.
    pub fn name(&self) -> String {
        format!("{}.{}", self.class, self.callback)
    }
}

/// What a process believes of itself.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct State {
    /// Its pid.
    pub pid: Pid,
    /// Each living activity's class, and `CREATED`, `STARTED`, `RESUMED`, `PAUSED` or `STOPPED`.
    pub activities: BTreeMap<ActivityId, (String, String)>,
    /// Each living service's class.
    pub services: BTreeMap<ServiceId, String>,
    /// What it holds, by name.
    pub held: BTreeMap<String, Holding>,
}

/// What a name stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs)]
pub enum Holding {
    Connection { connected: bool },
    Receiver,
    Observer,
    Provider,
    Broadcast,
}
