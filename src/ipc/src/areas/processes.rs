//! The wire forms and calls of processes.

use amsd_model::protocol::*;
use amsd_model::{Error, Result};

use crate::aidl::amsd::processes as wire;
use crate::{parcelable, union, Wire};

union!(ProcessMessage = wire::ProcessMessage {
    Idle(_),
    BindApplication(_),
    TrimMemory(_),
    LowMemory(),
    ProcessObserved { wire::ProcessObserved: observer, event },
    UidObserved { wire::UidObserved: observer, event },
    InstrumentationStatus { wire::InstrumentationReport: wait = waitId, code, results },
    InstrumentationFinished { wire::InstrumentationReport: wait = waitId, code, results },
});

parcelable!(BindApplication = wire::BindApplication {
    package = packageName,
    process_name = processName,
    application_class = applicationClass,
    target_sdk = targetSdk,
    configuration,
    providers,
    instrumentation,
});

parcelable!(InstrumentationStart = wire::InstrumentationStart { name, arguments });

parcelable!(DebugOptions = wire::DebugOptions {
    wait_for_debugger = waitForDebugger,
    invoke_with = invokeWith,
});

parcelable!(CrashInfo = wire::CrashInfo { message, backtrace });

parcelable!(
    RunningProcess = wire::RunningProcess { name, pid, uid, packages, adj, state, reason, frozen }
);

parcelable!(ExitInfo = wire::ExitInfo {
    package = packageName,
    process_name = processName,
    pid,
    uid,
    timestamp_ms = timestampMs,
    reason,
    subreason,
    status,
    adj,
    state,
    description,
    trace,
});

parcelable!(ProcessEvent = wire::ProcessEvent { name, pid, uid, change });

union!(ProcessChange = wire::ProcessChange {
    Started(),
    ForegroundActivities(_),
    ForegroundServices(_),
    Died(),
});

union!(UidEvent = wire::UidEvent {
    Gone(_),
    Active(_),
    Idle(_),
    State { wire::UidState: uid, state, sequence },
    Adj { wire::UidAdj: uid, adj },
});

parcelable!(UidWatch = wire::UidWatch { events, cutpoint, uids });

/// These travel as Android's own numbers.
macro_rules! numbered {
    ($($type:ident),*) => {$(
        impl Wire for $type {
            type Form = i32;
            type Arg<'a> = i32;

            fn to_wire(&self) -> i32 {
                self.code()
            }

            fn as_arg(form: &i32) -> i32 {
                *form
            }

            fn from_wire(code: i32) -> Result<Self> {
                let unknown = || Error::illegal_argument(format!("{code} is no {}", stringify!($type)));
                Self::from_code(code).ok_or_else(unknown)
            }
        }
    )*};
}

numbered!(ProcessState, ExitReason, ExitSubreason);

/// The call table of processes; see [`activity_manager_calls`](crate::activity_manager_calls).
#[macro_export]
macro_rules! process_calls {
    ($then:path $(, $($first:tt)*)?) => {
        $then! {
            $($($first)*)?
            /// Ends everything of a package, and marks it stopped.
            command fn force_stop_package(package: String) -> () = forceStopPackage;
            /// Kills those processes of a package that the user would not miss.
            command fn kill_background_processes(package: String) -> () = killBackgroundProcesses;
            /// Kills every cached process.
            command fn kill_all_background_processes() -> () = killAllBackgroundProcesses;
            /// Ends a process, named by its name, package or pid, as if it had crashed.
            command fn crash_application(target: String, message: String) -> () = crashApplication;
            /// Reports the caller's own panic. The caller is killed, maybe before this returns.
            #[doc(hidden)]
            report fn handle_application_crash(crash: CrashInfo) -> () = handleApplicationCrash;
            /// Has a process, named by its name, package or pid, trim its memory.
            command fn send_trim_memory(target: String, level: i32) -> () = sendTrimMemory;
            /// Stops a package, and says how its next process is to be started.
            command fn set_debug_options(package: String, options: DebugOptions) -> () = setDebugOptions;
            /// The living processes that the caller may see, last used first.
            query fn get_running_app_processes() -> Vec<RunningProcess> = getRunningAppProcesses;
            /// Why processes of a package ended, latest first. A `max` of 0 means all.
            query fn get_historical_process_exit_reasons(package: String, max: usize) -> Vec<ExitInfo> = getHistoricalProcessExitReasons;
            /// Why a process, named by its name, package or pid, has its oom adj or has ended.
            query fn explain_process(target: String) -> String = explainProcess;
            /// Restarts the runner's target with the runner in it. Its reports carry `wait`.
            #[doc(hidden)]
            command fn start_instrumentation(runner: ComponentName, arguments: Bundle, wait: WaitId) -> () = startInstrumentation;
            /// Passes the progress of the caller's runner on to whoever started it.
            #[doc(hidden)]
            command fn send_instrumentation_status(code: i32, results: Bundle) -> () = sendInstrumentationStatus;
            /// Passes the result of the caller's runner on, and stops the package.
            #[doc(hidden)]
            report fn finish_instrumentation(code: i32, results: Bundle) -> () = finishInstrumentation;
            /// Asks to be told of processes that start, die, or come and go from the foreground.
            #[doc(hidden)]
            report fn register_process_observer(observer: ObserverId) -> () = registerProcessObserver;
            /// Asks to be told of uids. Doing so again with the same id replaces the watch.
            #[doc(hidden)]
            report fn watch_uids(observer: ObserverId, watch: UidWatch) -> () = watchUids;
            /// Ends a process observer or a watch of uids.
            #[doc(hidden)]
            report fn unregister_observer(observer: ObserverId) -> () = unregisterObserver;
        }
    };
}
