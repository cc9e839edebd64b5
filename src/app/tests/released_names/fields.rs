//! The public fields of each released struct, and the variants of each released enum.

use amsd_app::*;

macro_rules! fields {
    ($([$type:ty] [$($field:tt)*];)*) => {$(
        const _: fn($type) = |value| { $(let _ = value.$field;)* };
    )*};
}

macro_rules! variants {
    ($([$type:path] $($variant:ident $(($($field:tt),*))?)*;)*) => {$(
        const _: fn() = || {
            use $type as Enum;
            $(let _ = |value| matches!(value, Enum::$variant { $($($field: _,)*)? });)*
        };
    )*};
}

fields! {
    [ActivityId] [0];
    [ActivityInfo] [base target_activity task_affinity launch_mode document_launch_mode
        config_changes translucent allow_task_reparenting always_retain_task_state
        auto_remove_from_recents clear_task_on_launch exclude_from_recents finish_on_task_launch
        no_history relinquish_task_identity resume_while_pausing state_not_needed];
    [ActivityResult] [request_code result_code data];
    [Authority] [host port];
    [BadComponentName] [0];
    [BindApplication] [package process_name application_class target_sdk configuration providers
        instrumentation];
    [BindRequest] [intent resolved_type connection flags activity];
    [BindingId] [0];
    [BroadcastDelivery] [target intent ordered initial_sticky result finish];
    [BroadcastId] [0];
    [BroadcastRequest] [intent resolved_type receiver_permission ordered sticky initial result_to];
    [BroadcastResult] [code data extras];
    [Caller] [uid pid shell];
    [ComponentInfo] [name process enabled exported permission filters];
    [ComponentName] [package class];
    [Configuration] [locale orientation screen_width_dp screen_height_dp density_dpi font_scale
        night_mode keyboard];
    [ConnectionId] [0];
    [CrashInfo] [message backtrace];
    [DebugOptions] [wait_for_debugger invoke_with];
    [DeliveryId] [0];
    [Dice] [0];
    [Error] [kind message];
    [ExitInfo] [package process_name pid uid timestamp_ms reason subreason status adj state
        description trace];
    [InstallOptions] [package placeholders system grant_permissions allow_shared_uid];
    [InstrumentationInfo] [name target_package];
    [InstrumentationStart] [name arguments];
    [Intent] [action data mime_type identifier flags package component categories selector clip_uris
        extras];
    [IntentFilter] [actions categories types schemes authorities paths ssps priority];
    [LaunchActivity] [token component intent saved_state configuration];
    [ObserverId] [0];
    [PackageInfo] [name version_code version_name target_sdk application_class process enabled
        persistent debuggable code shared_user permissions requested_permissions activities services
        receivers providers instrumentation];
    [PackageSummary] [name uid version_code code_path system enabled stopped];
    [PathPermission] [path read_permission write_permission];
    [Pattern] [kind text];
    [PendingIntentInfo] [kind creator_uid creator_package immutable];
    [PendingIntentRequest] [kind request_code intent resolved_type flags];
    [PendingIntentToken] [0];
    [PermissionInfo] [name level];
    [PermissionSummary] [name package level];
    [ProcessEvent] [name pid uid change];
    [ProcessId] [0];
    [ProviderId] [0];
    [ProviderInfo] [base authorities read_permission write_permission grant_uri_permissions
        grant_uri_patterns path_permissions init_order];
    [ProviderStart] [provider name authorities];
    [Query] [action mime_type scheme host data categories package port path ssp type_parts];
    [ReceiverId] [0];
    [ReceiverInfo] [base];
    [ResolveInfo] [component process exported priority match_code is_default];
    [RunningProcess] [name pid uid packages adj state reason frozen];
    [RunningService] [component process pid uid started foreground client_count crash_count
        active_since last_activity restarting];
    [Selector] [action data mime_type package component categories];
    [ServiceId] [0];
    [ServiceInfo] [base isolated_process stop_with_task foreground_service_type];
    [StackId] [0];
    [StackInfo] [id focused tasks];
    [StartCommand] [intent flags id foreground];
    [StartRequest] [intent resolved_type source request_code only_if_needed wait];
    [StartResult] [code activity task candidates];
    [TaskId] [0];
    [TaskInfo] [id stack activity_type base_intent base_activity top_activity activity_count visible];
    [Transaction] [sequence items];
    [UidWatch] [events cutpoint uids];
    [WaitId] [0];
    [WaitResult] [timed_out failure launch_state component total_time];
    [config::Config] [state_dir run_dir binder_device service_name shell_group first_app_uid
        last_app_uid first_isolated_uid last_isolated_uid timeout_multiplier timeout_watchdog
        timeout_attach timeout_delivery timeout_dump timeout_attach_wrapped timeout_pause
        timeout_launch timeout_stop timeout_destroy timeout_input timeout_service
        timeout_service_background timeout_start_foreground timeout_broadcast
        timeout_broadcast_background service_restart_delay service_restart_reset
        service_restart_spacing service_crash_delay broadcast_parallel_starts
        timeout_provider_publish timeout_provider_call timeout_exit process_max_cached
        process_freezer process_freeze_delay process_previous_time process_provider_time
        process_service_time process_top_grace process_uid_idle_time process_crash_interval
        limit_tasks limit_log_bytes limit_log_readers limit_packages limit_code_bytes
        limit_preferred_activities limit_undelivered_bytes limit_processes limit_parcel_bytes
        limit_activities limit_deliveries limit_keys limit_stacks limit_recents limit_starts
        limit_service_callbacks limit_bindings limit_receivers limit_broadcasts limit_stickies
        limit_pending_intents limit_held_bytes limit_settings_bytes limit_observers
        limit_provider_waits limit_uri_grants limit_uri_bytes];
    [content::Query] [projection selection sort_order];
    [content::Selection] [clause args];
    [text::Escaped<String>] [0];
}

variants! {
    [ActivityMessage] Launch(0) Relaunch(token, configuration) Start(0) Resume(token, sequence)
        Pause(token, sequence, user_leaving, finishing) Stop(token, sequence)
        Destroy(token, sequence) NewIntent(token, intent) Result(token, result)
        ConfigurationChanged(token, configuration) Key(token, sequence, code) Dump(token, sequence)
        StartFinished(wait, result);
    [ActivityType] Application Home Recents;
    [BroadcastMessage] Receive(0) Finished(wait, result);
    [Code] Library(0) Executable(0) Builtin(0);
    [ComponentKind] Activity Service Receiver Provider;
    [DocumentLaunchMode] None IntoExisting Always Never;
    [EnabledState] Default Enabled Disabled;
    [ErrorKind] Security IllegalArgument IllegalState Unsupported LimitExceeded TooLarge DeadObject
        Transport;
    [ExitReason] Unknown ExitSelf Signaled LowMemory Crash CrashNative Anr InitializationFailure
        PermissionChange ExcessiveResourceUsage UserRequested DependencyDied Other Freezer
        PackageStateChange PackageUpdated;
    [ExitSubreason] Unknown TooManyCached TooManyEmpty MemoryPressure IsolatedNotNeeded
        FreezerBinderTransaction ForceStop RemoveTask KillBackground;
    [LaunchMode] Standard SingleTop SingleTask SingleInstance SingleInstancePerTask;
    [LaunchState] Unknown Cold Warm Hot Relaunch;
    [Match] Empty Scheme Host Port Path SchemeSpecificPart Type;
    [Message] Process(0) Activity(0) Service(0) Broadcast(0) Provider(0);
    [Mismatch] Action UnwantedData Scheme SchemeSpecificPart Host Path Type Category;
    [Orientation] Portrait Landscape;
    [PatternKind] Literal Prefix SimpleGlob AdvancedGlob Suffix;
    [PendingIntentKind] Broadcast Activity Service ForegroundService;
    [ProcessChange] Started ForegroundActivities(0) ForegroundServices(0) Died;
    [ProcessMessage] BindApplication(0) Idle(0) TrimMemory(0) LowMemory
        ProcessObserved(observer, event) UidObserved(observer, event)
        InstrumentationStatus(wait, code, results) InstrumentationFinished(wait, code, results);
    [ProcessState] Persistent PersistentUi Top BoundTop ForegroundService BoundForegroundService
        ImportantForeground ImportantBackground TransientBackground Service Receiver TopSleeping
        Home LastActivity CachedActivity CachedActivityClient CachedRecent CachedEmpty Nonexistent;
    [ProtectionLevel] Normal Dangerous Signature;
    [ProviderMessage] Install(0) GetType(request, provider, uri) OpenFile(request, provider, uri)
        Acquired(wait, provider, binder) Unavailable(wait, cause) Republished(provider, binder)
        Died(0) MimeType(wait, mime_type) Change(observer, uri, flags);
    [Publication] Service(0) Provider(0);
    [ReceiverTarget] Registered(0) Manifest(0);
    [ServiceEvent] Connected(0, 1) NullBinding(0) Disconnected(0) BindingDied(0);
    [ServiceMessage] Create(service, component) Start(service, start_id, flags, intent, foreground)
        TaskRemoved(service, intent) Bind(service, binding, intent) Rebind(service, binding, intent)
        Unbind(service, binding, intent) Destroy(0) Connected(connection, component, binder)
        NullBinding(connection, component) Disconnected(connection, component)
        BindingDied(connection, component);
    [Stage] Created Started Resumed Paused Stopped Destroyed;
    [StartCode] Success ReturnIntentToCaller TaskToFront DeliveredToTop IntentNotResolved
        ClassNotFound ForwardAndRequestConflict;
    [StartMode] StickyCompatibility Sticky NotSticky RedeliverIntent;
    [Transition] ActivityOpen ActivityClose TaskOpen TaskClose TaskToFront TaskToBack;
    [UidEvent] Gone(0) Active(0) Idle(0) State(uid, state, sequence) Adj(uid, adj);
    [Value] Null Bool(0) Int(0) Long(0) Float(0) Double(0) String(0) Uri(0) Component(0) Bytes(0)
        IntArray(0) LongArray(0) FloatArray(0) DoubleArray(0) StringArray(0) Bundle(0)
        PendingIntent(0);
    [WindowEvent] Reset TaskMoved(task, stack, behind) TaskRemoved(0)
        Visibility(token, task, component, uid, visible) Focus(0) Transition(kind, animated)
        OverrideTransition(token, enter, exit) Sleeping(0) BootMessage(0);
    [content::FileMode] Read Write WriteTruncate WriteAppend ReadWrite ReadWriteTruncate;
    [content::SqlValue] Null Integer(0) Real(0) Text(0) Blob(0);
}
