//! Every configuration key, with its default. Timeouts and delays are Android 14's.
//!
//! `am tune` refuses a key that has no dot, or whose description says "Read at boot."

use super::config;

/// The first default on Linux, and the second on Android, whose own system has the first.
const fn by_system(linux: &'static str, android: &'static str) -> &'static str {
    if cfg!(any(soong, target_os = "android")) {
        android
    } else {
        linux
    }
}

/// The default of `run_dir`, where a process looks for the running system.
pub const DEFAULT_RUN_DIR: &str = by_system("/run/amsd", "/dev/amsd");

config! {
    /// Where packages, app data and the server's files are kept.
    "state_dir" state_dir: String = by_system("/var/lib/amsd", "/data/misc/amsd");
    /// Where sockets and the state for crash recovery are kept. It should be a tmpfs.
    "run_dir" run_dir: String = DEFAULT_RUN_DIR;
    /// The Binder device. Empty means /dev/binderfs/binder, or /dev/binder without binderfs.
    "binder_device" binder_device: String = "";
    /// The only group that may open the Binder device, besides root and apps. Empty means everybody.
    "binder_group" binder_group: String = "";
    /// The name that the activity manager registers with servicemanager.
    "service_name" service_name: String = by_system("activity", "amsd.activity");
    /// Members of this group may use am, pm and dumpsys as Android's shell does.
    "shell_group" shell_group: String = by_system("amsd", "shell");
    /// The lowest uid given to a package.
    "first_app_uid" first_app_uid: u32 = by_system("10000", "6000");
    /// The highest uid given to a package.
    "last_app_uid" last_app_uid: u32 = by_system("19999", "6399");
    /// The lowest uid given to an isolated process.
    "first_isolated_uid" first_isolated_uid: u32 = by_system("99000", "6400");
    /// The highest uid given to an isolated process.
    "last_isolated_uid" last_isolated_uid: u32 = by_system("99999", "6499");

    /// Bytes of the log that are kept on disk for `logcat -L`, or 0 for none. Read at boot.
    "log.persist_bytes" log_persist_bytes: usize = "0";
    /// Whether the log is copied to journald. Read at boot.
    "log.journald" log_journald: bool = "false";
    /// journald's socket, which is another for a journal namespace. Read at boot.
    "log.journald_socket" log_journald_socket: String = "/run/systemd/journal/socket";

    /// Stretches every timeout.* below, for slow machines.
    "timeout.multiplier" timeout_multiplier: u32 = "1";
    /// For the server to be stuck before it is restarted.
    "timeout.watchdog" timeout_watchdog: Duration = "60s";
    /// For a process to attach, after it was started or the server was.
    "timeout.attach" timeout_attach: Duration = "10s";
    /// For a process whose Binder buffer is full to take another message, before it is killed.
    "timeout.delivery" timeout_delivery: Duration = "10s";
    /// For the caller of a dump to read it.
    "timeout.dump" timeout_dump: Duration = "10s";
    /// For the stacks of a process that has crashed, or does not respond, to be read.
    "timeout.unwind" timeout_unwind: Duration = "3s";
    /// For a process under a debugger or a wrapper to attach.
    "timeout.attach_wrapped" timeout_attach_wrapped: Duration = "20min";

    /// For an activity to pause.
    "timeout.pause" timeout_pause: Duration = "500ms";
    /// For an activity to resume.
    "timeout.launch" timeout_launch: Duration = "10s";
    /// For an activity to stop.
    "timeout.stop" timeout_stop: Duration = "11s";
    /// For an activity to be destroyed.
    "timeout.destroy" timeout_destroy: Duration = "10s";
    /// For an activity to handle a key.
    "timeout.input" timeout_input: Duration = "5s";

    /// For a service callback on behalf of a foreground caller.
    "timeout.service" timeout_service: Duration = "20s";
    /// For any other service callback.
    "timeout.service_background" timeout_service_background: Duration = "200s";
    /// From startForegroundService to startForeground.
    "timeout.start_foreground" timeout_start_foreground: Duration = "30s";
    /// For a receiver of a foreground broadcast.
    "timeout.broadcast" timeout_broadcast: Duration = "10s";
    /// For a receiver of any other broadcast.
    "timeout.broadcast_background" timeout_broadcast_background: Duration = "60s";

    /// Before the first restart of a service whose process has died.
    "service.restart_delay" service_restart_delay: Duration = "1s";
    /// For a service to have run before its delay starts over.
    "service.restart_reset" service_restart_reset: Duration = "60s";
    /// Between the restarts of different services.
    "service.restart_spacing" service_restart_spacing: Duration = "10s";
    /// Added to the delay of a restart by each further crash in a row.
    "service.crash_delay" service_crash_delay: Duration = "30min";
    /// Processes that are started for background broadcasts at one time.
    "broadcast.parallel_starts" broadcast_parallel_starts: usize = "4";

    /// For a process to publish its providers.
    "timeout.provider_publish" timeout_provider_publish: Duration = "10s";
    /// For a provider to tell the server a type, or to open a file for it.
    "timeout.provider_call" timeout_provider_call: Duration = "3s";
    /// For the exit status of a process whose Binder object has died.
    "timeout.exit" timeout_exit: Duration = "2s";

    /// Cached processes that are kept: half of them empty, and half with activities.
    "process.max_cached" process_max_cached: usize = "32";
    /// Whether cached processes are frozen.
    "process.freezer" process_freezer: bool = "true";
    /// How long a cached process runs after its last message before it is frozen.
    "process.freeze_delay" process_freeze_delay: Duration = "10s";
    /// How long the app that the user last left is kept above cached ones.
    "process.previous_time" process_previous_time: Duration = "60s";
    /// How long a process is kept above cached ones after its provider was released.
    "process.provider_time" process_provider_time: Duration = "20s";
    /// How long a started service keeps its process from being cached, after its last start.
    "process.service_time" process_service_time: Duration = "30min";
    /// How long a foreground service keeps a higher priority after its app has left the top.
    "process.top_grace" process_top_grace: Duration = "15s";
    /// How long a uid is in the background before it is idle.
    "process.uid_idle_time" process_uid_idle_time: Duration = "60s";
    /// A process that crashes twice within this time is no longer started for broadcasts.
    "process.crash_interval" process_crash_interval: Duration = "2min";

    /// Threads and child processes of one app process, itself included. Read at boot.
    "limit.tasks" limit_tasks: usize = "1024";
    /// Bytes of the log that are kept for one uid; its older lines are dropped. Read at boot.
    "limit.log_bytes" limit_log_bytes: usize = "262144";
    /// Running logcats of one uid other than root. Read at boot.
    "limit.log_readers" limit_log_readers: usize = "16";

    /// Installed packages.
    "limit.packages" limit_packages: usize = "5000";
    /// Bytes of a package's library or executable, once it is unpacked.
    "limit.code_bytes" limit_code_bytes: usize = "536870912";
    /// Preferred activities.
    "limit.preferred_activities" limit_preferred_activities: usize = "1000";

    /// Bytes of the messages that wait for room in one process's Binder buffer.
    "limit.undelivered_bytes" limit_undelivered_bytes: usize = "32000000";
    /// Processes of one uid, attached clients included.
    "limit.processes" limit_processes: usize = "128";

    /// Bytes of one intent, and of one activity's saved state.
    "limit.parcel_bytes" limit_parcel_bytes: usize = "500000";
    /// Activities that one uid has started.
    "limit.activities" limit_activities: usize = "1000";
    /// New intents and results of one uid that wait for an activity to be resumed.
    "limit.deliveries" limit_deliveries: usize = "1000";
    /// Keys that wait for the top activity.
    "limit.keys" limit_keys: usize = "100";
    /// Stacks made by createStack.
    "limit.stacks" limit_stacks: usize = "100";
    /// Entries in the list of recent tasks.
    "limit.recents" limit_recents: usize = "48";

    /// Service starts of one uid that are unanswered, or kept for redelivery.
    "limit.starts" limit_starts: usize = "1000";
    /// Service callbacks that one process has yet to answer, before it is given no more work.
    "limit.service_callbacks" limit_service_callbacks: usize = "10000";
    /// Service connections of one uid, and distinct intents that it has bound running services with.
    "limit.bindings" limit_bindings: usize = "3000";
    /// Filters of the run-time receivers of one uid.
    "limit.receivers" limit_receivers: usize = "1000";
    /// Broadcasts of one uid that are under way.
    "limit.broadcasts" limit_broadcasts: usize = "1000";
    /// Sticky broadcasts of one uid.
    "limit.stickies" limit_stickies: usize = "100";
    /// Pending intents of one uid.
    "limit.pending_intents" limit_pending_intents: usize = "2000";
    /// Bytes that one uid's starts, bindings, receivers, broadcasts and pending intents take in all.
    "limit.held_bytes" limit_held_bytes: usize = "16000000";

    /// Bytes of names and values that one uid but root keeps in one table of settings. Read at boot.
    "limit.settings_bytes" limit_settings_bytes: usize = "40000";
    /// Content, process and uid observers of one uid, each.
    "limit.observers" limit_observers: usize = "1000";
    /// Calls of one uid that wait for a provider to start or to answer.
    "limit.provider_waits" limit_provider_waits: usize = "256";
    /// URI grants that one uid has made.
    "limit.uri_grants" limit_uri_grants: usize = "4096";
    /// Bytes of a content URI that is granted, observed or asked about.
    "limit.uri_bytes" limit_uri_bytes: usize = "4096";
}
