//! Calls and messages about a process as a whole.

use serde::{Deserialize, Serialize};

use super::{ProcessEvent, ProcessState, ProviderStart, UidEvent};
use crate::{Bundle, ComponentName, Configuration, ObserverId, Pid, Uid, WaitId};

/// What the server tells a process about itself, or about those that it watches.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[allow(missing_docs)] // The comment of a variant covers its fields.
pub enum ProcessMessage {
    /// The first message of an app process.
    BindApplication(BindApplication),
    /// Answers `wait_for_idle`.
    Idle(WaitId),
    /// Call onTrimMemory on every component, with a level from [`trim`].
    TrimMemory(i32),
    /// Call onLowMemory on every component.
    LowMemory,
    /// For a process observer.
    ProcessObserved { observer: ObserverId, event: ProcessEvent },
    /// For a uid observer.
    UidObserved { observer: ObserverId, event: UidEvent },
    /// The runner that `start_instrumentation` started reports progress.
    InstrumentationStatus { wait: WaitId, code: i32, results: Bundle },
    /// The runner has finished, or its process has died: then `results` has `shortMsg` and `longMsg`.
    InstrumentationFinished { wait: WaitId, code: i32, results: Bundle },
}

/// Tells a new process what it is.
///
/// It creates the runner if there is one, the Application, and the providers, which it publishes.
/// Then it calls Application.onCreate, and starts the runner.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct BindApplication {
    /// The package that the process was started for.
    pub package: String,
    /// The name of the process.
    pub process_name: String,
    /// The Application class, if the manifest names one.
    pub application_class: Option<String>,
    /// The package's target SDK.
    pub target_sdk: u32,
    /// The device configuration.
    pub configuration: Configuration,
    /// The providers of this process, in the order to create them.
    pub providers: Vec<ProviderStart>,
    /// The test runner that the process was started for.
    pub instrumentation: Option<InstrumentationStart>,
}

/// A test runner to create.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct InstrumentationStart {
    /// The `<instrumentation>`.
    pub name: ComponentName,
    /// What `am instrument -e` gave.
    pub arguments: Bundle,
}

/// How the next process of a package is started.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct DebugOptions {
    /// `am start -D`.
    pub wait_for_debugger: bool,
    /// `am start --invoke-with`: a command to run the process under.
    pub invoke_with: Option<String>,
}

/// A panic, as the app that is about to abort reports it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct CrashInfo {
    /// The message, with the place in the source.
    pub message: String,
    /// The frames, one or two lines each. It may be empty.
    pub backtrace: String,
}

/// A living process.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RunningProcess {
    /// Its name. The server's own is `system`.
    pub name: String,
    /// Its pid.
    pub pid: Pid,
    /// The uid that it runs as.
    pub uid: Uid,
    /// The packages that have run in it, the one that it was started for first.
    pub packages: Vec<String>,
    /// Its oom_score_adj.
    pub adj: i32,
    /// What it is doing for the user.
    pub state: ProcessState,
    /// Android's word for why it has that oom adj, such as `top-activity`.
    pub reason: String,
    /// Whether it is frozen.
    pub frozen: bool,
}

/// The levels of onTrimMemory. The numbers are Android's.
pub mod trim {
    /// The app is running, and memory is beginning to run low.
    pub const RUNNING_MODERATE: i32 = 5;
    /// The app is running, and memory is low.
    pub const RUNNING_LOW: i32 = 10;
    /// The app is running, and background processes are being killed.
    pub const RUNNING_CRITICAL: i32 = 15;
    /// The app's last activity has left the screen.
    pub const UI_HIDDEN: i32 = 20;
    /// The app is cached.
    pub const BACKGROUND: i32 = 40;
    /// The app is cached, and memory is low.
    pub const MODERATE: i32 = 60;
    /// The app is among the next to be killed.
    pub const COMPLETE: i32 = 80;

    /// The level that `am send-trim-memory` means by `word`: a name or a number.
    pub fn parse(word: &str) -> Option<i32> {
        Some(match word {
            "RUNNING_MODERATE" => RUNNING_MODERATE,
            "RUNNING_LOW" => RUNNING_LOW,
            "RUNNING_CRITICAL" => RUNNING_CRITICAL,
            "HIDDEN" => UI_HIDDEN,
            "BACKGROUND" => BACKGROUND,
            "MODERATE" => MODERATE,
            "COMPLETE" => COMPLETE,
            number => return number.parse().ok(),
        })
    }
}
