//! Processes, uids, their observers and their statistics.

use std::sync::Arc;
use std::time::Duration;

use amsd_model::protocol::{
    DebugOptions, InstrumentationStart, ProcessState, ProtocolVersion, UidWatch,
};
use amsd_model::{ObserverId, Pid, ProcessId, Uid, WaitId};
use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize)]
pub struct Processes {
    pub last_id: ProcessId,
    /// The highest `last_use` that has been handed out.
    pub uses: u64,
    pub records: Vec<Process>,
    pub uids: Vec<UidRecord>,
    pub uid_sequence: u64,
    pub observers: Vec<Observer>,
    pub crashes: Vec<CrashCount>,
    pub last_anr: Option<(ProcessId, String)>,
    pub debug: Option<DebugRequest>,
    pub last_isolated_uid: Uid,
    pub restart_delays: Vec<(Uid, Duration)>,
    #[serde(default)]
    pub reattach_queue: ReattachQueue,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct ReattachQueue {
    pub began: Option<Duration>,
    pub progressed: Duration,
    pub owed_since: Option<Duration>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Process {
    pub id: ProcessId,
    pub kind: ProcessKind,
    pub name: Arc<str>,
    pub uid: Uid,
    pub owner: Uid,
    pub package: Arc<str>,
    pub other_packages: Vec<Arc<str>>,
    pub pid: Option<Pid>,
    pub attached: bool,
    pub protocol: ProtocolVersion,
    pub persistent: bool,
    pub dying: bool,
    pub shell: bool,
    pub started: Duration,
    pub started_for: Option<StartCause>,
    pub debug: DebugOptions,
    pub instrumentation: Option<Instrumentation>,
    pub messages_sent: u64,
    pub last_use: u64,
    pub freeze_state: FreezeState,
    pub oom: ProcessOom,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum ProcessKind {
    System,
    App,
    Client,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum StartCause {
    Activity,
    Service,
    IsolatedService,
    Broadcast,
    Provider,
    Persistent,
    Instrumentation,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum FreezeState {
    Exempt,
    Pending,
    Frozen,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Instrumentation {
    pub start: InstrumentationStart,
    pub watcher: ProcessId,
    pub wait: WaitId,
}

/// What a process's oom adj depends on beside its components, and what others have been told of it.
#[derive(Clone, Serialize, Deserialize)]
pub struct ProcessOom {
    pub has_shown_ui: bool,
    pub left_top: Option<Duration>,
    pub provider_used: Option<Duration>,
    pub task_removed: bool,
    pub kernel_adj: i32,
    pub kernel_group: SchedGroup,
    pub reported_state: ProcessState,
    pub reported_foreground_activities: bool,
    pub reported_foreground_services: bool,
    pub trim_level: i32,
    pub pending_ui_clean: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum SchedGroup {
    Background,
    Default,
    TopApp,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct UidRecord {
    pub uid: Uid,
    pub state: ProcessState,
    pub adj: Option<i32>,
    pub idle: bool,
}

/// A uid observer, or without a watch a process observer.
#[derive(Clone, Serialize, Deserialize)]
pub struct Observer {
    pub process: ProcessId,
    pub id: ObserverId,
    pub watch: Option<UidWatch>,
    pub told_above: Vec<(Uid, bool)>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct CrashCount {
    pub uid: Uid,
    pub name: Arc<str>,
    pub latest: Duration,
    pub window_began: Duration,
    pub in_window: u32,
    pub bad: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct DebugRequest {
    pub package: Arc<str>,
    pub options: DebugOptions,
    pub expires: Duration,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Oom {
    pub previous: Option<(ProcessId, Duration)>,
    pub freezer_unavailable: bool,
    pub pressure: Option<Pressure>,
    pub warned: Vec<ProcessId>,
    pub sent_low_memory: bool,
    pub stats: ProcessStats,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Pressure {
    Moderate,
    Low,
    Critical,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct ProcessStats {
    pub running: Vec<RunningTimes>,
    pub ended: Vec<EndedTimes>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct RunningTimes {
    pub process: ProcessId,
    pub package: Arc<str>,
    pub name: Arc<str>,
    pub state: ProcessState,
    pub since: Duration,
    pub before: Vec<(ProcessState, Duration)>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct EndedTimes {
    pub package: Arc<str>,
    pub name: Arc<str>,
    pub starts: u64,
    pub states: Vec<(ProcessState, Duration)>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct UsageStats {
    pub packages: Vec<Usage>,
    pub front: Option<(Arc<str>, Option<Duration>)>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Usage {
    pub package: Arc<str>,
    pub launches: u64,
    pub foreground: Duration,
    /// In boot time.
    pub last_used: Duration,
}
