//! Each released module, with the names in it. A module with several paths is listed at the shortest.

#![allow(unused_imports)]

macro_rules! paths {
    ($([$module:path] $($name:ident)*;)*) => {$(
        const _: () = {
            use $module as module;
            $(use module::$name as _;)*
        };
    )*};
}

paths! {
    [amsd_app] ANY_CLASS Activity ActivityContext ActivityId ActivityInfo ActivityManager
        ActivityMessage ActivityResult ActivityType App Application Authority BadComponentName
        BindApplication BindRequest BinderHandle BindingId Broadcast BroadcastDelivery BroadcastId
        BroadcastMessage BroadcastReceiver BroadcastRequest BroadcastResult Bundle Caller Calls Code
        ComponentInfo ComponentKind ComponentName Configuration ConnectionId ContentProvider
        ContentResolver Context CrashInfo DebugOptions DeliveryId Dice DocumentLaunchMode
        EnabledState Error ErrorKind ExitInfo ExitReason ExitSubreason FilterKey HOME_STACK Id
        InstallOptions Instrumentation InstrumentationContext InstrumentationInfo
        InstrumentationStart Intent IntentFilter LaunchActivity LaunchMode LaunchState Match Message
        Mismatch ObserverId Orientation PackageInfo PackageManager PackageSummary PathPermission
        Pattern PatternKind Pending PendingIntent PendingIntentInfo PendingIntentKind
        PendingIntentRequest PendingIntentToken PermissionInfo PermissionSummary Pid Posted
        ProcessChange ProcessEvent ProcessId ProcessMessage ProcessState ProtectionLevel
        ProviderClient ProviderContext ProviderId ProviderInfo ProviderMessage ProviderStart
        Publication Query RESULT_CANCELED RESULT_OK ReceiverId ReceiverInfo ReceiverTarget
        Registration ResolveInfo Result RunningProcess RunningService SYSTEM_UID Selector Service
        ServiceConnection ServiceContext ServiceEvent ServiceId ServiceInfo ServiceMessage StackId
        StackInfo Stage StartCode StartCommand StartMode StartRequest StartResult TaskId TaskInfo
        Transaction Transition Uid UidEvent UidWatch Uri Value WaitId WaitResult WindowEvent
        activities bind_flags binder broadcasts builtin config configuration content filter intent
        keys main notify observers package packages pending_flags pending_intents permission
        process_state processes protocol providers receiver_flags run_app services start_flags text
        trim uid_events uri window;
    [amsd_app::activities] ActivityMessage ActivityResult ActivityType HOME_STACK LaunchActivity
        LaunchState RESULT_CANCELED RESULT_OK StackInfo StartCode StartRequest StartResult TaskInfo
        WaitResult keys;
    [amsd_app::bind_flags] ABOVE_CLIENT ADJUST_WITH_ACTIVITY ALLOW_OOM_MANAGEMENT ALMOST_PERCEPTIBLE
        AUTO_CREATE FOREGROUND_SERVICE FOREGROUND_SERVICE_WHILE_AWAKE IMPORTANT IMPORTANT_BACKGROUND
        NOT_FOREGROUND NOT_PERCEPTIBLE NOT_VISIBLE SCHEDULE_LIKE_TOP_APP SHOWING_UI
        TREAT_LIKE_ACTIVITY TREAT_LIKE_VISIBLE_FOREGROUND_SERVICE WAIVE_PRIORITY;
    [amsd_app::binder] Binder BinderResult DeathLink Interface Strong caller cast from_status
        new_binder to_status;
    [amsd_app::broadcasts] BroadcastDelivery BroadcastMessage BroadcastRequest BroadcastResult
        ReceiverTarget receiver_flags;
    [amsd_app::builtin] run run_system;
    [amsd_app::config] Config DEFAULT_RUN_DIR FORMAT;
    [amsd_app::configuration] Configuration Orientation changes;
    [amsd_app::content] ContentProvider ContentResolver ContentValues Cursor FileMode ProviderClient
        ProviderContext Query Row Selection SqlValue;
    [amsd_app::filter] Authority IntentFilter Match Mismatch Pattern PatternKind Query;
    [amsd_app::intent] ACTION_BOOT_COMPLETED ACTION_CONFIGURATION_CHANGED ACTION_MAIN
        ACTION_MY_PACKAGE_REPLACED ACTION_PACKAGE_ADDED ACTION_PACKAGE_CHANGED
        ACTION_PACKAGE_DATA_CLEARED ACTION_PACKAGE_FULLY_REMOVED ACTION_PACKAGE_REMOVED
        ACTION_PACKAGE_REPLACED ACTION_PICK ACTION_SEND ACTION_VIEW Args BadIntentUri
        CATEGORY_BROWSABLE CATEGORY_DEFAULT CATEGORY_HOME CATEGORY_LAUNCHER EXTRA_DATA_REMOVED
        EXTRA_REPLACING EXTRA_STREAM EXTRA_UID FilterKey Intent Selector args flags parse_args;
    [amsd_app::keys] APP_SWITCH BACK HOME POWER SLEEP WAKEUP;
    [amsd_app::notify] DELETE INSERT SKIP_NOTIFY_FOR_DESCENDANTS UPDATE;
    [amsd_app::observers] ProcessChange ProcessEvent UidEvent UidWatch uid_events;
    [amsd_app::package] ActivityInfo Code Component ComponentInfo ComponentKind DocumentLaunchMode
        InstrumentationInfo LaunchMode PLATFORM_SDK PackageInfo PathPermission PermissionInfo
        ProtectionLevel ProviderInfo ReceiverInfo ServiceInfo is_dotted_name;
    [amsd_app::packages] EnabledState InstallOptions PackageSummary PermissionSummary ResolveInfo;
    [amsd_app::pending_flags] ALLOW_UNSAFE_IMPLICIT_INTENT CANCEL_CURRENT FILL_IN_ACTION
        FILL_IN_CATEGORIES FILL_IN_CLIP_DATA FILL_IN_COMPONENT FILL_IN_DATA FILL_IN_IDENTIFIER
        FILL_IN_PACKAGE FILL_IN_SELECTOR IMMUTABLE MUTABLE NO_CREATE ONE_SHOT UPDATE_CURRENT;
    [amsd_app::pending_intents] PendingIntentInfo PendingIntentKind PendingIntentRequest
        pending_flags;
    [amsd_app::permission] BROADCAST_STICKY CHANGE_COMPONENT_ENABLED_STATE CHANGE_CONFIGURATION
        CLEAR_APP_USER_DATA DELETE_PACKAGES DEVICE_POWER DUMP FORCE_STOP_PACKAGES FOREGROUND_SERVICE
        GRANT_RUNTIME_PERMISSIONS INJECT_EVENTS INSTALL_PACKAGES KILL_ALL_BACKGROUND_PROCESSES
        KILL_BACKGROUND_PROCESSES LOG_FOREGROUND_RESOURCE_USE MANAGE_ACTIVITY_TASKS
        PACKAGE_USAGE_STATS REAL_GET_TASKS RECEIVE_BOOT_COMPLETED REMOVE_TASKS REORDER_TASKS
        REVOKE_RUNTIME_PERMISSIONS SET_ACTIVITY_WATCHER SET_DEBUG_APP SET_PREFERRED_APPLICATIONS
        START_TASKS_FROM_RECENTS WRITE_SECURE_SETTINGS WRITE_SETTINGS;
    [amsd_app::process_state] ExitInfo ExitReason ExitSubreason ProcessState;
    [amsd_app::processes] BindApplication CrashInfo DebugOptions InstrumentationStart ProcessMessage
        RunningProcess trim;
    [amsd_app::protocol] ActivityMessage ActivityResult ActivityType BindApplication BindRequest
        BroadcastDelivery BroadcastMessage BroadcastRequest BroadcastResult Caller CrashInfo
        DebugOptions EnabledState ExitInfo ExitReason ExitSubreason HOME_STACK InstallOptions
        InstrumentationStart LaunchActivity LaunchState Message PackageSummary PendingIntentInfo
        PendingIntentKind PendingIntentRequest PermissionSummary ProcessChange ProcessEvent
        ProcessMessage ProcessState ProviderMessage ProviderStart RESULT_CANCELED RESULT_OK
        ReceiverTarget ResolveInfo RunningProcess RunningService ServiceMessage StackInfo StartCode
        StartMode StartRequest StartResult TaskInfo Transaction Transition UidEvent UidWatch
        WaitResult WindowEvent activities bind_flags broadcasts keys notify observers packages
        pending_flags pending_intents process_state processes providers receiver_flags services
        start_flags trim uid_events window;
    [amsd_app::providers] ProviderMessage ProviderStart notify;
    [amsd_app::receiver_flags] EXPORTED NOT_EXPORTED;
    [amsd_app::services] BindRequest RunningService ServiceMessage StartMode bind_flags start_flags;
    [amsd_app::start_flags] REDELIVERY RETRY;
    [amsd_app::text] Escaped is_active truncated;
    [amsd_app::trim] BACKGROUND COMPLETE MODERATE RUNNING_CRITICAL RUNNING_LOW RUNNING_MODERATE
        UI_HIDDEN parse;
    [amsd_app::uid_events] ACTIVE ADJ GONE IDLE STATE;
    [amsd_app::uri] Uri decode encode;
    [amsd_app::window] Transition WindowEvent;
    [amsd_app::configuration::changes] COLOR_MODE DENSITY FONT_SCALE FONT_WEIGHT_ADJUSTMENT
        GRAMMATICAL_GENDER KEYBOARD KEYBOARD_HIDDEN LAYOUT_DIRECTION LOCALE MCC MNC NAMES NAVIGATION
        ORIENTATION SCREEN_LAYOUT SCREEN_SIZE SMALLEST_SCREEN_SIZE TOUCHSCREEN UI_MODE;
    [amsd_app::intent::args] ARGS_HELP Args FLAG_OPTIONS parse_args parse_bool parse_component
        parse_number;
    [amsd_app::intent::flags] ACTIVITY_BROUGHT_TO_FRONT ACTIVITY_CLEAR_TASK ACTIVITY_CLEAR_TOP
        ACTIVITY_CLEAR_WHEN_TASK_RESET ACTIVITY_EXCLUDE_FROM_RECENTS ACTIVITY_FORWARD_RESULT
        ACTIVITY_LAUNCHED_FROM_HISTORY ACTIVITY_LAUNCH_ADJACENT ACTIVITY_MATCH_EXTERNAL
        ACTIVITY_MULTIPLE_TASK ACTIVITY_NEW_DOCUMENT ACTIVITY_NEW_TASK ACTIVITY_NO_ANIMATION
        ACTIVITY_NO_HISTORY ACTIVITY_NO_USER_ACTION ACTIVITY_PREVIOUS_IS_TOP
        ACTIVITY_REORDER_TO_FRONT ACTIVITY_RESET_TASK_IF_NEEDED ACTIVITY_RETAIN_IN_RECENTS
        ACTIVITY_SINGLE_TOP ACTIVITY_TASK_ON_HOME DEBUG_LOG_RESOLUTION EXCLUDE_STOPPED_PACKAGES
        FROM_BACKGROUND GRANT_MASK GRANT_PERSISTABLE_URI_PERMISSION GRANT_PREFIX_URI_PERMISSION
        GRANT_READ_URI_PERMISSION GRANT_WRITE_URI_PERMISSION INCLUDE_STOPPED_PACKAGES
        RECEIVER_EXCLUDE_BACKGROUND RECEIVER_FOREGROUND RECEIVER_FROM_SHELL
        RECEIVER_INCLUDE_BACKGROUND RECEIVER_NO_ABORT RECEIVER_REGISTERED_ONLY
        RECEIVER_REPLACE_PENDING;
}
