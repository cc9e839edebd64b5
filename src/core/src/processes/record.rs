//! What is known about one process.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use amsd_model::protocol::{DebugOptions, ProcessState, ProtocolVersion};
use amsd_model::text::Escaped;
use amsd_model::{Pid, Uid};
use serde::{Deserialize, Serialize};

use super::freezer::Freezer;
use super::instrumentation::Instrumentation;
use super::rank::{ActivityUse, Rank};
use super::shelves::Place;
use super::StartCause;
use crate::KernelRank;

/// Who started a process.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum ProcessKind {
    /// The server's own.
    System,
    /// The zygote, for a package.
    App,
    /// Somebody else. It gets callbacks, but is neither ranked nor killed.
    Client,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct ProcessRecord {
    pub kind: ProcessKind,
    pub name: Arc<str>,
    pub uid: Uid,
    /// The uid of its package. It differs from `uid` in an isolated process.
    pub owner: Uid,
    /// The package that it was started for. Empty for a client.
    pub package: Arc<str>,
    pub pid: Option<Pid>,
    pub attached: bool,
    /// The newest messages that it can read, as it said at attach. It may be newer than the server.
    pub protocol: ProtocolVersion,
    pub persistent: bool,
    /// Its Binder object is dead, and the record waits only for the exit status.
    pub dying: bool,

    /// Other packages that have run in it.
    pub(super) guests: Vec<Arc<str>>,
    /// Whether it is a client with the shell's rights.
    pub(super) shell: bool,
    pub(super) started: Duration,
    pub(super) started_for: Option<StartCause>,
    pub(super) debug: DebugOptions,
    pub(super) instrumentation: Option<Box<Instrumentation>>,
    /// How many messages it has been sent.
    pub(super) sequence: u64,
    /// Its position in the LRU list: higher is later.
    pub(super) last_use: u64,

    /// What its activities were doing when it was last ranked.
    pub(super) activities: ActivityUse,
    pub(super) has_shown_ui: bool,
    /// When it last ceased to be the top app.
    pub(super) left_top: Option<Duration>,
    /// When one of its providers last lost a client that mattered.
    pub(super) provider_used: Option<Duration>,
    /// The time that its rank holds for.
    pub(super) ranked_at: Duration,
    pub(super) rank: Rank,
    pub(super) place: Option<Place>,

    /// What the kernel has been told.
    pub(super) kernel: KernelRank,
    /// The state that has been acted on.
    pub(super) state: ProcessState,
    /// Whether observers know it to have foreground activities, and foreground services.
    pub(super) foreground: (bool, bool),
    pub(super) freezer: Freezer,
    /// The highest level that it was told to trim to since it was last in the foreground.
    pub(super) trimmed: i32,
    /// It has been on screen since it was last told that its UI is hidden.
    pub(super) holds_ui: bool,
    /// Its task was removed, so it is killed once it has nothing important to do.
    pub(super) task_removed: bool,
}

impl ProcessRecord {
    pub(super) fn new(
        kind: ProcessKind,
        name: Arc<str>,
        uid: Uid,
        package: Arc<str>,
        now: Duration,
    ) -> Self {
        Self {
            kind,
            name,
            uid,
            owner: uid,
            package,
            pid: None,
            attached: false,
            protocol: ProtocolVersion::V1,
            persistent: kind == ProcessKind::System,
            dying: false,
            guests: Vec::new(),
            shell: false,
            started: now,
            started_for: None,
            debug: DebugOptions::default(),
            instrumentation: None,
            sequence: 0,
            last_use: 0,
            activities: ActivityUse::default(),
            has_shown_ui: false,
            left_top: None,
            provider_used: None,
            ranked_at: now,
            rank: Rank::STARTING,
            place: None,
            kernel: KernelRank::NEW,
            state: ProcessState::Nonexistent,
            foreground: (false, false),
            freezer: Freezer::Exempt,
            trimmed: 0,
            holds_ui: false,
            task_removed: false,
        }
    }

    pub(super) fn is_isolated(&self) -> bool {
        self.uid != self.owner
    }

    /// Whether a debugger or a wrapper may hold it up for as long as its user likes.
    pub(super) fn is_debugged(&self) -> bool {
        self.debug.wait_for_debugger || self.debug.invoke_with.is_some()
    }

    pub(super) fn packages(&self) -> impl Iterator<Item = &Arc<str>> {
        std::iter::once(&self.package).chain(&self.guests)
    }

    pub(super) fn runs(&self, package: &str) -> bool {
        self.packages().any(|own| **own == *package)
    }

    pub(super) fn add_package(&mut self, package: &str) {
        if !self.runs(package) {
            self.guests.push(package.into());
        }
    }
}

/// `name (pid N)`, for sentences.
impl fmt::Display for ProcessRecord {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.pid {
            Some(pid) => write!(f, "{} (pid {pid})", Escaped(&self.name)),
            None => Escaped(&self.name).fmt(f),
        }
    }
}
