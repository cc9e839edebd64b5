//! `dumpsys activity processes`, `lru` and `oom`.

use std::fmt::{self, Display};
use std::sync::Arc;

use amsd_model::text::Escaped;
use amsd_model::{ComponentName, Pid, ProcessId, Uid};
use serde::{Deserialize, Serialize};

use crate::Word;

/// `dumpsys activity processes`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ProcessesDump {
    /// The processes that have a pid, last used first.
    pub processes: Vec<Process>,
    /// The processes that have attached, but were not started by the server.
    pub clients: Vec<AttachedClient>,
    /// The uids that have a process.
    pub uids: Vec<UidState>,
    /// The processes that crash too often to be started in the background.
    pub bad_processes: Vec<BadProcess>,
    /// The memory pressure, such as `normal`.
    pub memory: Word,
}

/// `dumpsys activity lru`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LruDump {
    /// The processes that have a pid, last used first.
    pub lru: Vec<Process>,
}

/// `dumpsys activity oom`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct OomDump {
    /// The processes that have a pid, lowest adj first.
    pub oom: Vec<Process>,
}

/// A running process.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Process {
    /// The id of this life of it.
    pub id: ProcessId,
    /// Its name.
    pub name: Arc<str>,
    /// Its pid.
    pub pid: Pid,
    /// The uid that it runs as.
    pub uid: Uid,
    /// The packages that have run in it.
    pub packages: Vec<Arc<str>>,
    /// Its oom_score_adj.
    pub adj: i32,
    /// Its process state, such as `TOP`.
    pub state: Word,
    /// Why it has that adj: Android's `adjType`.
    pub reason: Word,
    /// The name of the process that it has that adj from.
    pub client: Option<Arc<str>>,
    /// Its scheduling group.
    pub sched_group: Word,
    /// Whether it is frozen.
    pub frozen: bool,
    /// Whether it has attached.
    pub attached: bool,
    /// Whether it is kept running.
    pub persistent: bool,
    /// Whether it has a uid of its own.
    pub isolated: bool,
    /// What only the text shows.
    #[serde(skip)]
    pub details: ProcessDetails,
}

/// What only the text shows of a process.
#[derive(Clone, Debug, Default)]
pub struct ProcessDetails {
    /// Its uid, as Android writes it.
    pub uid_label: UidLabel,
    /// How long ago it was started.
    pub age_ms: u64,
    /// The kind of component that it was started for.
    pub started_for: Option<Word>,
    /// Android's number for its process state.
    pub state_code: i32,
    /// The pid of the process that it has its adj from.
    pub client_pid: Option<Pid>,
    /// Whether it has ever shown an activity.
    pub has_shown_ui: bool,
    /// The highest level that it was told to trim to since it was last in the foreground.
    pub trim_memory_level: i32,
    /// The instrumentation that runs in it.
    pub instrumentation: Option<ComponentName>,
}

/// A process that has attached, but was not started by the server.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct AttachedClient {
    /// The name that it gave.
    pub name: Arc<str>,
    /// Its pid.
    pub pid: Option<Pid>,
    /// Its uid.
    pub uid: Uid,
}

/// The state of a uid, which is that of its most important process.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct UidState {
    /// The uid.
    pub uid: Uid,
    /// The uid, as Android writes it.
    #[serde(skip)]
    pub uid_label: UidLabel,
    /// Its process state.
    pub state: Word,
    /// Whether it has been in the background long enough for the background limits to apply.
    pub idle: bool,
}

/// A process that crashes too often to be started in the background.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BadProcess {
    /// Its name.
    pub name: Arc<str>,
    /// Its package's uid.
    pub uid: Uid,
}

/// Displays a uid as Android does.
#[derive(Clone, Copy, Debug)]
pub enum UidLabel {
    /// `u0a1`, with the offset from the first app uid.
    App(u32),
    /// `u0i1`, with the offset from the first isolated uid.
    Isolated(u32),
    /// The plain number.
    Other(Uid),
}

impl Default for UidLabel {
    fn default() -> Self {
        Self::Other(0)
    }
}

/// The process that a record belongs to.
///
/// A running app displays as `ProcessRecord{1a 4321:com.example/u0a1}`. Tools take any such text for
/// a running app, so other processes are described in words.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ProcessLabel {
    /// Its name, unless it is dead.
    #[serde(rename = "process")]
    pub name: Option<Arc<str>>,
    /// Its pid, unless it is dead or has yet to be forked.
    pub pid: Option<Pid>,
    /// Its id.
    #[serde(skip)]
    pub id: ProcessId,
    /// Its uid.
    #[serde(skip)]
    pub uid: UidLabel,
    /// Whether it is an [`AttachedClient`].
    #[serde(skip)]
    pub is_client: bool,
}

impl Display for ProcessesDump {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "ACTIVITY MANAGER RUNNING PROCESSES (dumpsys activity processes)")?;
        writeln!(f, "  All known processes:")?;
        for process in &self.processes {
            process.fmt(f)?;
        }
        let count = self.processes.len();
        writeln!(f, "\n  Process LRU list (sorted by oom_adj, {count} total):")?;
        write_ranks(f, &by_adj(&self.processes))?;
        if !self.uids.is_empty() {
            writeln!(f, "\n  UID states:")?;
        }
        for UidState { uid_label, state, idle, .. } in &self.uids {
            writeln!(f, "    UID {uid_label}: {state}{}", if *idle { " idle" } else { "" })?;
        }
        if !self.clients.is_empty() {
            writeln!(f, "\n  Attached clients:")?;
        }
        for AttachedClient { name, pid, uid } in &self.clients {
            writeln!(f, "    {} uid={uid}", NameAndPid(name, *pid))?;
        }
        if !self.bad_processes.is_empty() {
            writeln!(f, "\n  Bad processes:")?;
        }
        for BadProcess { name, uid } in &self.bad_processes {
            writeln!(f, "    Bad process {} uid {uid}", Escaped(name))?;
        }
        writeln!(f, "\n  Memory: {}", self.memory)
    }
}

impl Display for LruDump {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "ACTIVITY MANAGER LRU PROCESSES (dumpsys activity lru)")?;
        write_ranks(f, &Vec::from_iter(&self.lru))
    }
}

impl OomDump {
    /// Sorts processes that are in LRU order.
    pub fn new(lru: &[Process]) -> Self {
        Self { oom: by_adj(lru).into_iter().cloned().collect() }
    }
}

impl Display for OomDump {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "ACTIVITY MANAGER OOM LEVELS (dumpsys activity oom)")?;
        write_ranks(f, &Vec::from_iter(&self.oom))
    }
}

fn by_adj(processes: &[Process]) -> Vec<&Process> {
    let mut sorted = Vec::from_iter(processes);
    sorted.sort_by_key(|process| process.adj);
    sorted
}

/// The processes are numbered downwards, as on Android.
fn write_ranks(f: &mut fmt::Formatter<'_>, processes: &[&Process]) -> fmt::Result {
    for (index, process) in processes.iter().enumerate() {
        process.write_rank(f, processes.len() - 1 - index)?;
    }
    Ok(())
}

impl Process {
    fn write_rank(&self, f: &mut fmt::Formatter<'_>, number: usize) -> fmt::Result {
        let Self { name, pid, adj, state, reason, details, .. } = self;
        let frozen = if self.frozen { " frozen" } else { "" };
        write!(f, "    Proc #{number:2}: adj={adj:<4} {state:<24}")?;
        writeln!(f, " {pid}:{}/{} ({reason}){frozen}", Escaped(name), details.uid_label)?;
        if let Some(client) = &self.client {
            writeln!(f, "        <= {}", NameAndPid(client, details.client_pid))?;
        }
        Ok(())
    }
}

impl Display for Process {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { pid, uid, adj, state, reason, attached, isolated, details, .. } = self;
        let label = ProcessLabel {
            name: Some(self.name.clone()),
            pid: Some(*pid),
            id: self.id,
            uid: details.uid_label,
            is_client: false,
        };
        let kind = if self.persistent { "PERS" } else { "APP" };
        writeln!(f, "  *{kind}* UID {uid} {label}")?;
        writeln!(f, "    packageList={{{}}}", Escaped(self.packages.join(", ")))?;
        write!(
            f,
            "    pid={pid} attached={attached} isolated={isolated} age={}ms",
            details.age_ms
        )?;
        if let Some(cause) = &details.started_for {
            write!(f, " (started for {cause})")?;
        }
        write!(f, "\n    oom adj: cur={adj} adjType={reason}")?;
        writeln!(
            f,
            " curProcState={} ({state}) schedGroup={}",
            details.state_code, self.sched_group
        )?;
        writeln!(
            f,
            "    isFrozen={} hasShownUi={} trimMemoryLevel={}",
            self.frozen, details.has_shown_ui, details.trim_memory_level
        )?;
        if let Some(name) = &details.instrumentation {
            writeln!(f, "    instrumentation={}", Escaped(name))?;
        }
        Ok(())
    }
}

impl Display for UidLabel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::App(offset) => write!(f, "u0a{offset}"),
            Self::Isolated(offset) => write!(f, "u0i{offset}"),
            Self::Other(uid) => write!(f, "{uid}"),
        }
    }
}

impl Display for ProcessLabel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(name) = &self.name else { return f.write_str("a dead process") };
        if self.is_client {
            return write!(f, "client {}", NameAndPid(name, self.pid));
        }
        let Some(pid) = self.pid else { return write!(f, "starting process {}", Escaped(name)) };
        write!(f, "ProcessRecord{{{:x} {pid}:{}/{}}}", self.id.0, Escaped(name), self.uid)
    }
}

/// Displays as `name (pid 123)`.
struct NameAndPid<'a>(&'a str, Option<Pid>);

impl Display for NameAndPid<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.1 {
            Some(pid) => write!(f, "{} (pid {pid})", Escaped(self.0)),
            None => write!(f, "{}", Escaped(self.0)),
        }
    }
}
