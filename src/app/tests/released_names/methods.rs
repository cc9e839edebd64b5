//! The methods and constants of each released type and trait.

use amsd_app::content::SqlValue;
use amsd_app::intent::Args;
use amsd_app::*;

macro_rules! methods {
    ($([$type:ty] $($name:ident)*;)*) => {$(
        const _: fn() = || { $(let _ = <$type>::$name;)* };
    )*};
}

/// A generic method cannot be named without its types, so each is listed as a call.
macro_rules! generic_methods {
    ($([$type:ty] $($name:ident $(::<$generic:ty>)? ($($argument:ty),*))*;)*) => {$(
        const _: fn() = || { $(let _ = <$type>::$name $(::<$generic>)? ($(any::<$argument>()),*);)* };
    )*};
}

macro_rules! trait_methods {
    ($([$trait:path] $($name:ident)*;)*) => {$(
        const _: () = {
            fn _names<T: $trait>() { $(let _ = T::$name;)* }
        };
    )*};
}

fn any<T>() -> T {
    unreachable!("the calls are only compiled")
}

/// A component as the first release let one be written: no trait may gain a required method.
struct Any;

impl Application for Any {}
impl Activity for Any {}
impl Service for Any {}
impl ContentProvider for Any {}

impl BroadcastReceiver for Any {
    fn on_receive(&mut self, _: &Context, _: Broadcast) {}
}

impl Instrumentation for Any {
    fn run(&self, _: &InstrumentationContext) -> (i32, Bundle) {
        (RESULT_OK, Bundle::new())
    }
}

methods! {
    [ActivityContext] token component intent is_finishing start_activity start_activity_for_result
        start_activity_if_needed start_activities set_result finish finish_and_remove_task
        finish_affinity go_back recreate move_task_to_back calling_activity task_id is_task_root
        set_translucent override_pending_transition;
    [ActivityInfo] new real_name is_launcher;
    [ActivityManager] connect calls content_resolver wait_for_idle resolve_type start_activity
        start_activities start_activity_and_wait explain_start package_manager;
    [App] new run;
    [BinderHandle] published_by missing;
    [Broadcast] intent is_ordered is_initial_sticky result set_result abort;
    [Bundle] get_bool get_int get_long get_float get_double get_string get_uri get_component
        get_bytes get_int_array get_long_array get_float_array get_double_array get_string_array
        get_bundle get_pending_intent MAX_DEPTH new get remove contains_key len is_empty iter depth
        wire_size largest_key;
    [Caller] SYSTEM is_privileged;
    [Calls] open_content_uri register_uid_observer unregister_uid_observer
        register_uid_observer_for_uids add_uid_to_observer remove_uid_from_observer is_uid_active
        get_uid_process_state check_permission log_fgs_api_begin log_fgs_api_end
        log_fgs_api_state_changed attach_application attach_client attach_application_with_version
        attach_client_with_version reattach fetch_transaction wait_for_idle tune hang
        force_stop_package kill_background_processes kill_all_background_processes crash_application
        handle_application_crash send_trim_memory set_debug_options get_running_app_processes
        get_historical_process_exit_reasons explain_process start_instrumentation
        send_instrumentation_status finish_instrumentation register_process_observer watch_uids
        unregister_observer start_activity start_activities explain_start explain_last_start
        activity_resumed activity_paused activity_stopped activity_destroyed key_handled
        activity_dumped finish_activity finish_affinity back_pressed move_activity_task_to_back
        get_calling_activity get_task_for_activity set_translucent override_pending_transition
        get_tasks get_recent_tasks start_activity_from_recents move_task_to_front move_task_to_back
        move_task_backwards remove_task remove_sub_task get_stacks create_stack remove_stack
        move_task_to_stack set_focused_stack get_configuration update_configuration inject_key
        set_sleeping show_boot_message register_window_manager start_service stop_service stop_self
        start_foreground stop_foreground bind_service unbind_service get_services service_created
        service_started service_task_removed publish_service service_rebound service_unbound
        service_destroyed service_dumped broadcast_intent register_receiver unregister_receiver
        finish_receiver remove_sticky_broadcast get_content_provider ref_content_provider
        release_content_provider publish_content_provider enforce_provider_access
        get_provider_mime_type report_provider_type report_opened_file
        app_not_responding_via_provider register_content_observer unregister_content_observer
        notify_change grant_uri_permission revoke_uri_permission check_uri_permission
        get_pending_intent send_pending_intent cancel_pending_intent get_pending_intent_info;
    [Code] tracer move_to path;
    [ComponentInfo] new;
    [ComponentName] parse short_class short;
    [Configuration] diff rotated;
    [ContentResolver] acquire acquire_unstable query insert update delete call open_file get_type
        notify_change get_setting put_setting delete_setting list_settings;
    [Context] package_name process_name data_dir configuration activity_manager content_resolver
        intent_for cancel start_activity start_service start_foreground_service stop_service
        grant_uri_permission revoke_uri_permission has_permission enforce_calling_permission;
    [Dice] below one_in;
    [EnabledState] applied_to;
    [ExitReason] code from_code name;
    [ExitSubreason] code from_code name;
    [InstrumentationContext] arguments send_status start_activity_sync;
    [Intent] parse_uri explicit launcher home with_component with_flags has_flags has_category
        scheme filter_equals filter_key to_selector without_extras wire_size;
    [IntentFilter] match_intent matches missing_category with_priority has_action has_category
        entries globs MAX_ENTRIES validate;
    [Match] code;
    [Message] binder_mut;
    [Mismatch] code;
    [PackageInfo] components;
    [PackageManager] connect install uninstall clear_data get_installed_packages get_package
        get_packages_for_uid get_instrumentation query_intent resolve_intent explain_intent
        set_preferred_activity clear_preferred_activities set_application_enabled_setting
        set_component_enabled_setting get_component_enabled_setting get_permissions
        check_package_permission grant_runtime_permission revoke_runtime_permission;
    [Pattern] MAX_LENGTH MAX_GLOB_TEXT validate is_glob matches;
    [Pending<Message>] wait wait_timeout;
    [PendingIntent] get send cancel info;
    [ProcessState] code from_code name importance is_background;
    [ProviderContext] token component authorities calling_uid;
    [ProviderMessage] binder_mut;
    [Query] new;
    [ReceiverInfo] new;
    [Registration] keep;
    [ServiceContext] token component stop_self stop_self_result start_foreground stop_foreground;
    [ServiceInfo] new;
    [ServiceMessage] binder_mut;
    [StartCode] is_error;
    [StartRequest] new;
    [Uri] parse from_parts as_str scheme is_opaque scheme_specific_part authority host port
        encoded_path path path_segments last_path_segment query query_parameter fragment
        with_appended_path is_path_prefix_match to_safe_string;
    [config::Config] KEYS get parse set check tune scaled is_app_uid is_isolated_uid service;
    [content::ContentValues] new get get_str iter is_empty to_parts from_parts;
    [content::Cursor] columns len is_empty rows into_parts from_parts;
    [content::FileMode] as_str reads writes open_options;
    [content::Query] all select;
    [content::Row] iter get get_str get_i64;
    [content::Selection] all;
    [content::SqlValue] as_i64 as_str;
    [intent::Args] next_option value into_words;
}

generic_methods! {
    [ActivityContext] bind_service(_, _, _, fn(ServiceEvent));
    [ActivityManager] send_broadcast(_, Intent) send_ordered_broadcast(_, Intent)
        register_receiver(_, _, _, _, fn(Broadcast)) request(_, fn(WaitId) -> Result<()>)
        on_reconnect(_, fn()) instrument(_, _, _, fn(i32, Bundle))
        observe_processes(_, fn(ProcessEvent)) observe_uids(_, _, fn(UidEvent))
        bind_service(_, _, _, fn(ServiceEvent)) set_window_manager(_, fn(Vec<WindowEvent>));
    [App] application(_, fn() -> Any) activity(_, _, fn() -> Any) service(_, _, fn() -> Any)
        receiver(_, _, fn() -> Any) provider(_, _, fn() -> Any) instrumentation(_, _, fn() -> Any);
    [BinderHandle] new(String) object::<String>(_);
    [Bundle] put(_, String, i32) with(_, String, i32);
    [ComponentName] new(String, String);
    [ContentResolver] register_observer(_, _, _, fn(Uri, u32));
    [Context] post(_, fn()) post_delayed(_, _, fn()) bind_service(_, _, _, fn(ServiceEvent))
        send_broadcast(_, Intent) send_ordered_broadcast(_, Intent, fn(BroadcastResult))
        register_receiver(_, _, _, fn(Broadcast));
    [Dice] pick::<i32>(_, _);
    [Error] new(_, String) security(String) illegal_argument(String) illegal_state(String)
        limit(_, _, String);
    [InstrumentationContext] run_on_main_sync(_, fn());
    [Intent] new(String) with_action(_, String) with_data(_, Uri) with_type(_, String)
        with_identifier(_, String) with_package(_, String) with_category(_, String)
        with_extra(_, String, i32);
    [IntentFilter] new(String) with_action(_, String) with_category(_, String) with_type(_, String)
        with_scheme(_, String) with_authority(_, String, _) with_path(_, _, String);
    [PackageInfo] with(_, ServiceInfo) requesting(_, String) declaring(_, String, _) new(String);
    [Pattern] new(_, String);
    [ProviderInfo] new(_, String);
    [Registration] id::<ConnectionId>(_);
    [content::ContentValues] put(_, String, i64) with(_, String, i64);
    [content::Cursor] new(Vec<String>) add_row(_, Vec<SqlValue>);
    [content::Query] columns(_, Vec<String>) sort_by(_, String);
    [content::Selection] new(String) arg(_, String);
    [intent::Args] new(_, Vec<String>) number::<i32>(_)
        operands(_, fn(&str, &mut Args) -> Result<bool>);
    [binder::DeathLink] new(_, fn());
}

trait_methods! {
    [Activity] on_create on_restart on_start on_restore_instance_state on_post_create on_new_intent
        on_activity_result on_resume on_top_resumed_activity_changed on_user_leave_hint on_pause
        on_stop on_save_instance_state on_destroy on_configuration_changed on_trim_memory
        on_low_memory on_key_down on_back_pressed dump;
    [Application] on_create on_configuration_changed on_trim_memory on_low_memory;
    [BroadcastReceiver] on_receive;
    [ContentProvider] on_create query insert update delete get_type call open_file on_trim_memory
        on_low_memory;
    [Instrumentation] prepare run on_activity_stage on_start_activity;
    [Service] on_create on_start_command on_bind on_unbind on_rebind on_task_removed on_destroy
        on_configuration_changed on_trim_memory on_low_memory;
    [package::Component] KIND of add_to exported with_filter;
}
