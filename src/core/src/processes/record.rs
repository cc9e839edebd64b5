//! What is known about one process.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use amsd_model::protocol::{DebugOptions, InstrumentationStart, Message, ProtocolVersion};
use amsd_model::text::Escaped;
use amsd_model::{Pid, ProcessId, Uid, WaitId};
use serde::{Deserialize, Serialize};

use super::oom_state::ProcessStateRecord;
use crate::env::{Env, Subject};

/// Who started a process.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum ProcessKind {
    /// The server's own.
    System,
    /// The zygote, for a package.
    App,
    /// Somebody else. It gets callbacks, but amsd neither sets its oom adj nor kills it.
    Client,
}

/// What a process is started for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum StartCause {
    Activity,
    Service,
    /// A service that gets a new process with a uid of its own.
    IsolatedService,
    /// The one kind of start that a bad process is refused.
    Broadcast,
    Provider,
    Persistent,
    Instrumentation,
}

impl StartCause {
    pub fn name(self) -> &'static str {
        match self {
            Self::Activity => "an activity",
            Self::Service => "a service",
            Self::IsolatedService => "an isolated service",
            Self::Broadcast => "a broadcast",
            Self::Provider => "a content provider",
            Self::Persistent => "a persistent app",
            Self::Instrumentation => "a test runner",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum FreezeState {
    /// It has work to do, or may be called.
    Exempt,
    /// It is frozen when its timer fires.
    Pending,
    Frozen,
}

/// A test runner in a process, and who is told of its progress.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct ActiveInstrumentation {
    pub start: InstrumentationStart,
    pub watcher: ProcessId,
    pub wait: WaitId,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct ProcessRecord {
    pub id: ProcessId,
    pub kind: ProcessKind,
    pub name: Arc<str>,
    pub uid: Uid,
    /// The uid of its package. It differs from `uid` in an isolated process.
    pub owner: Uid,
    /// The package that it was started for. Empty for a client.
    pub package: Arc<str>,
    /// The other packages whose code has run in it.
    pub(super) other_packages: Vec<Arc<str>>,
    pub pid: Option<Pid>,
    pub attached: bool,
    /// The newest messages that it can read, as it said at attach. It may be newer than the server.
    pub protocol: ProtocolVersion,
    pub persistent: bool,
    /// Its Binder object is dead, and the record waits only for the exit status.
    pub dying: bool,
    /// Whether it is a client with the shell's rights.
    pub(super) shell: bool,

    pub(super) started: Duration,
    pub(super) started_for: Option<StartCause>,
    pub(super) debug: DebugOptions,
    pub instrumentation: Option<Box<ActiveInstrumentation>>,
    /// How many messages it has been sent.
    pub messages_sent: u64,
    /// Its position in the LRU list: higher is later.
    pub last_use: u64,

    pub oom: ProcessStateRecord,
    pub freeze_state: FreezeState,
}

impl ProcessRecord {
    /// A record that has yet to be given its id by the `ProcessList`.
    pub(super) fn new(
        kind: ProcessKind,
        name: Arc<str>,
        uid: Uid,
        package: Arc<str>,
        now: Duration,
    ) -> Self {
        Self {
            id: ProcessId::default(),
            kind,
            name,
            uid,
            owner: uid,
            package,
            other_packages: Vec::new(),
            pid: None,
            attached: false,
            protocol: ProtocolVersion::V1,
            persistent: kind == ProcessKind::System,
            dying: false,
            shell: false,
            started: now,
            started_for: None,
            debug: DebugOptions::default(),
            instrumentation: None,
            messages_sent: 0,
            last_use: 0,
            oom: ProcessStateRecord::new(now),
            freeze_state: FreezeState::Exempt,
        }
    }

    pub fn is_isolated(&self) -> bool {
        self.uid != self.owner
    }

    /// Whether a debugger or a wrapper may stop it for as long as its user likes.
    pub fn is_debugged(&self) -> bool {
        self.debug.wait_for_debugger || self.debug.invoke_with.is_some()
    }

    /// Whether no client can change its oom adj.
    pub fn has_fixed_adj(&self) -> bool {
        self.persistent || !self.attached || self.kind == ProcessKind::Client
    }

    /// Whether it has shown UI other than home's. Such a process is likely to be large, so
    /// background work alone does not keep it.
    pub fn has_shown_app_ui(&self) -> bool {
        self.oom.has_shown_ui && !self.oom.activities.home
    }

    /// Android's pkgList: every package whose code has run in it.
    pub fn packages(&self) -> impl Iterator<Item = &Arc<str>> {
        std::iter::once(&self.package).chain(&self.other_packages)
    }

    pub fn runs(&self, package: &str) -> bool {
        self.packages().any(|own| **own == *package)
    }

    /// Notes that code of `package` runs in it, so that it ends with the package.
    pub fn add_package(&mut self, package: &str) {
        if !self.runs(package) {
            self.other_packages.push(package.into());
        }
    }

    /// Sends it `message` and returns true, unless that is newer than its protocol version.
    #[must_use = "a message that was not sent must not be waited for"]
    pub fn try_send(&self, env: &mut Env, message: Message) -> bool {
        if message.since() > self.protocol {
            return false;
        }
        env.output.add_message(self.id, message);
        true
    }

    /// Notes in the history that `what` happened to it.
    pub fn trace(&self, env: &mut Env, what: &'static str, value: i64) {
        env.trace(Some(self.id), Subject::Process(self.name.clone()), self.id, what, value);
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
