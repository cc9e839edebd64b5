//! How important a process is, and why one has ended. The numbers and names are Android 14's.

use serde::{Deserialize, Serialize};

use crate::{Pid, Uid};

/// Declares an enum with Android's number and name for each variant.
macro_rules! numbered {
    ($(#[$doc:meta])* $type:ident { $($variant:ident = $code:literal $name:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
        pub enum $type {
            $(#[doc = concat!("`", $name, "`.")] $variant = $code,)*
        }

        impl $type {
            /// Android's number.
            pub fn code(self) -> i32 {
                self as i32
            }

            /// The variant of that number.
            pub fn from_code(code: i32) -> Option<Self> {
                match code {
                    $($code => Some(Self::$variant),)*
                    _ => None,
                }
            }

            /// The name in dumps.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

numbered! {
    /// What a process is doing for the user. Less is more important.
    ProcessState {
        Persistent = 0 "PERSISTENT",
        PersistentUi = 1 "PERSISTENT_UI",
        Top = 2 "TOP",
        BoundTop = 3 "BOUND_TOP",
        ForegroundService = 4 "FOREGROUND_SERVICE",
        BoundForegroundService = 5 "BOUND_FOREGROUND_SERVICE",
        ImportantForeground = 6 "IMPORTANT_FOREGROUND",
        ImportantBackground = 7 "IMPORTANT_BACKGROUND",
        TransientBackground = 8 "TRANSIENT_BACKGROUND",
        Service = 10 "SERVICE",
        Receiver = 11 "RECEIVER",
        TopSleeping = 12 "TOP_SLEEPING",
        Home = 14 "HOME",
        LastActivity = 15 "LAST_ACTIVITY",
        CachedActivity = 16 "CACHED_ACTIVITY",
        CachedActivityClient = 17 "CACHED_ACTIVITY_CLIENT",
        CachedRecent = 18 "CACHED_RECENT",
        CachedEmpty = 19 "CACHED_EMPTY",
        Nonexistent = 20 "NONEXISTENT",
    }
}

impl ProcessState {
    /// The coarser scale of `RunningAppProcessInfo.importance`.
    pub fn importance(self) -> i32 {
        match self {
            Self::Nonexistent => 1000,
            _ if self >= Self::Home => 400,
            Self::TopSleeping => 325,
            _ if self >= Self::Service => 300,
            _ if self >= Self::TransientBackground => 230,
            _ if self >= Self::ImportantForeground => 200,
            _ if self >= Self::ForegroundService => 125,
            _ => 100,
        }
    }

    /// Whether the user is unaware of the process. A uid that stays so becomes idle.
    pub fn is_background(self) -> bool {
        self >= Self::TransientBackground
    }
}

numbered! {
    /// Why a process ended.
    ExitReason {
        Unknown = 0 "UNKNOWN",
        ExitSelf = 1 "EXIT_SELF",
        Signaled = 2 "SIGNALED",
        LowMemory = 3 "LOW_MEMORY",
        Crash = 4 "APP CRASH(EXCEPTION)",
        CrashNative = 5 "APP CRASH(NATIVE)",
        Anr = 6 "ANR",
        InitializationFailure = 7 "INITIALIZATION FAILURE",
        PermissionChange = 8 "PERMISSION CHANGE",
        ExcessiveResourceUsage = 9 "EXCESSIVE RESOURCE USAGE",
        UserRequested = 10 "USER REQUESTED",
        DependencyDied = 12 "DEPENDENCY DIED",
        Other = 13 "OTHER KILLS BY SYSTEM",
        Freezer = 14 "FREEZER",
        PackageStateChange = 15 "STATE CHANGE",
        PackageUpdated = 16 "PACKAGE UPDATED",
    }
}

numbered! {
    /// The detail of an [`ExitReason`].
    ExitSubreason {
        Unknown = 0 "UNKNOWN",
        TooManyCached = 2 "TOO MANY CACHED PROCS",
        TooManyEmpty = 3 "TOO MANY EMPTY PROCS",
        MemoryPressure = 6 "MEMORY PRESSURE",
        IsolatedNotNeeded = 17 "ISOLATED NOT NEEDED",
        FreezerBinderTransaction = 20 "FREEZER BINDER TRANSACTION",
        ForceStop = 21 "FORCE STOP",
        RemoveTask = 22 "REMOVE TASK",
        KillBackground = 24 "KILL BACKGROUND",
    }
}

/// The end of one process: Android's ApplicationExitInfo.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ExitInfo {
    /// The package that it was started for.
    pub package: String,
    /// Its name.
    pub process_name: String,
    /// Its pid, or 0 if it never had one.
    pub pid: Pid,
    /// The uid that it ran as.
    pub uid: Uid,
    /// When it ended, in milliseconds of Unix time.
    pub timestamp_ms: u64,
    /// Why it ended.
    pub reason: ExitReason,
    /// The detail of the reason.
    pub subreason: ExitSubreason,
    /// The exit code or the signal, if it ended by one.
    pub status: i32,
    /// Its last oom_score_adj.
    pub adj: i32,
    /// Its last state.
    pub state: ProcessState,
    /// The cause, in words.
    pub description: String,
    /// The backtrace of a crash, or the report of an ANR. Only a package's latest is kept.
    pub trace: String,
}
