//! Every call of IActivityManager, made by an app with no permission, with another app's tokens.

use std::sync::Arc;

use amsd_app::intent::flags::GRANT_READ_URI_PERMISSION as READ;
use amsd_app::intent::ACTION_BOOT_COMPLETED;
use amsd_e2e::puppet::{Action, Puppet, RelayedCalls};
use amsd_e2e::{skip, Device};
use amsd_ipc::call_types::*;
use amsd_ipc::{Dump, UidObserverService, WindowManagerService};

use crate::aidl::Aidl;
use crate::table::Table;
use crate::table::Verdict::*;
use crate::{records_of_victim, victim, INTRUDER, VICTIM};

/// What the victim has, and the intruder has found out.
struct Stolen {
    app: Puppet,
    process: ProcessId,
    pid: Pid,
    uid: Uid,
    activity: ActivityId,
    task: TaskId,
    stack: StackId,
    service: ServiceId,
    binding: BindingId,
    connection: ConnectionId,
    receiver: ReceiverId,
    provider: ProviderId,
    uri: Uri,
    pending: PendingIntentToken,
}

/// An object of whichever interface a call wants.
struct Deaf;

impl Dump for Deaf {}

macro_rules! deaf {
    ($($(#[$doc:meta])* $kind:ident fn $name:ident($($arg:ident: $type:ty),* $(,)?) -> $result:ty = $aidl:ident;)*) => {$(
        fn $name(&self, _: Caller, $(_: $type),*) -> Result<()> {
            Ok(())
        }
    )*};
}

impl UidObserverService for Deaf {
    amsd_ipc::uid_observer_calls!(deaf);
}

impl WindowManagerService for Deaf {
    amsd_ipc::window_manager_calls!(deaf);
}

fn any_binder() -> BinderHandle {
    BinderHandle::new(ApplicationThread::new(drop).as_binder())
}

fn steal(device: &Device, app: Puppet) -> Stolen {
    let process = app.process();
    process.run(Action::RegisterReceiver(
        "r".into(),
        IntentFilter::new("A"),
        None,
        receiver_flags::NOT_EXPORTED,
    ));
    let request = PendingIntentRequest {
        kind: PendingIntentKind::Broadcast,
        request_code: 0,
        intent: app.intent("R"),
        resolved_type: None,
        flags: pending_flags::IMMUTABLE,
    };
    let id = |section: &str, pointer| {
        device.dump(section).pointer(pointer).and_then(|id| id.as_u64()).expect(pointer)
    };
    Stolen {
        process: id("processes -p com.victim", "/processes/0/id").into(),
        pid: process.pid,
        uid: process.uid,
        activity: app.top("Main").id(),
        task: device.tasks()[0].id.into(),
        stack: id("activities", "/stacks/0/id").into(),
        service: app.service("S").id(),
        binding: id("services -p com.victim", "/services/0/bindings/0/id").into(),
        connection: id("services -p com.victim", "/services/0/bindings/0/connections/0/id").into(),
        receiver: id("broadcasts -p com.victim", "/receivers/0/id").into(),
        provider: id("providers -p com.victim", "/providers/0/id").into(),
        uri: "content://com.victim/1".into(),
        pending: process.calls().get_pending_intent(request).unwrap().unwrap(),
        app,
    }
}

#[rustfmt::skip]
fn native_rows(t: &mut Table, am: &RelayedCalls, it: &Stolen) {
    let observer = UidObserverProxy::serve(Arc::new(Deaf));
    t.row("openContentUri", Refused, am.open_content_uri(it.uri.clone()));
    t.row("registerUidObserver", Refused, am.register_uid_observer(observer.clone(), 1, None, None));
    t.row("unregisterUidObserver", Allowed, am.unregister_uid_observer(observer.clone()));
    t.row("registerUidObserverForUids", Refused, am.register_uid_observer_for_uids(observer, 1, None, None, Some(vec![it.uid])));
    t.row("addUidToObserver", Refused, am.add_uid_to_observer(any_binder(), None, it.uid));
    t.row("removeUidFromObserver", Refused, am.remove_uid_from_observer(any_binder(), None, it.uid));
    t.row("isUidActive", Refused, am.is_uid_active(it.uid, Some(VICTIM.into())));
    t.row("getUidProcessState", Refused, am.get_uid_process_state(it.uid, Some(VICTIM.into())));
    t.gives("checkPermission", -1, am.check_permission(permission::DUMP.into(), it.pid, it.uid));
    t.row("logFgsApiBegin", Allowed, am.log_fgs_api_begin(1, it.uid, it.pid));
    t.row("logFgsApiEnd", Allowed, am.log_fgs_api_end(1, it.uid, it.pid));
    t.row("logFgsApiStateChanged", Allowed, am.log_fgs_api_state_changed(1, 1, it.uid, it.pid));
}

#[rustfmt::skip]
fn process_rows(t: &mut Table, am: &RelayedCalls, it: &Stolen) {
    let thread = || ApplicationThread::new(drop);
    t.row("attachApplication", Refused, am.attach_application(thread(), it.process));
    t.row("attachClient", Failed, am.attach_client(thread(), VICTIM.into()));
    t.row("attachApplicationWithVersion", Refused, am.attach_application_with_version(thread(), it.process, ProtocolVersion::CURRENT));
    t.row("attachClientWithVersion", Failed, am.attach_client_with_version(thread(), VICTIM.into(), ProtocolVersion::CURRENT));
    t.row("reattach", Failed, am.reattach(thread(), 0, Vec::new()));
    t.gives("fetchTransaction", 0, am.fetch_transaction().map(|fetched| fetched.items.len()));
    t.row("waitForIdle", Refused, am.wait_for_idle(WaitId(1)));
    t.row("tune", Refused, am.tune("limit.receivers".into(), "1".into()));
    t.row("hang", Refused, am.hang());
    t.row("upgrade", Refused, am.upgrade("/proc/self/exe".into()));
    t.row("forceStopPackage", Refused, am.force_stop_package(VICTIM.into()));
    t.row("killBackgroundProcesses", Refused, am.kill_background_processes(VICTIM.into()));
    t.row("killAllBackgroundProcesses", Refused, am.kill_all_background_processes());
    t.row("crashApplication", Refused, am.crash_application(VICTIM.into(), "boom".into()));
    t.row("sendTrimMemory", Refused, am.send_trim_memory(VICTIM.into(), trim::RUNNING_LOW));
    t.row("setDebugOptions", Refused, am.set_debug_options(VICTIM.into(), DebugOptions { wait_for_debugger: true, invoke_with: None }));
    t.gives("getRunningAppProcesses", vec![INTRUDER.to_owned()], am.get_running_app_processes().map(|all| all.into_iter().map(|it| it.name).collect()));
    t.row("getHistoricalProcessExitReasons", Refused, am.get_historical_process_exit_reasons(VICTIM.into(), 1));
    t.row("explainProcess", Refused, am.explain_process(VICTIM.into()));
    t.row("startInstrumentation", Refused, am.start_instrumentation(it.app.component("Runner"), Bundle::new(), WaitId(1)));
    t.row("sendInstrumentationStatus", Refused, am.send_instrumentation_status(0, Bundle::new()));
    t.row("finishInstrumentation", Refused, am.finish_instrumentation(0, Bundle::new()));
    t.row("registerProcessObserver", Refused, am.register_process_observer(ObserverId(1)));
    t.row("watchUids", Refused, am.watch_uids(ObserverId(1), UidWatch::default()));
    t.row("unregisterObserver", Allowed, am.unregister_observer(ObserverId(1)));
}

#[rustfmt::skip]
fn activity_rows(t: &mut Table, am: &RelayedCalls, it: &Stolen, own: &Puppet) {
    let (token, private) = (it.activity, StartRequest::new(it.app.intent("Main")));
    let as_victim = StartRequest { source: Some(token), ..StartRequest::new(own.intent("Own")) };
    t.row("startActivity", Refused, am.start_activity(private.clone()));
    t.row("startActivity", Refused, am.start_activity(as_victim.clone()));
    t.row("startActivities", Refused, am.start_activities(vec![private.clone()]));
    t.row("startActivities", Refused, am.start_activities(vec![as_victim]));
    t.row("explainStart", Refused, am.explain_start(private));
    t.row("explainLastStart", Refused, am.explain_last_start());
    t.row("activityResumed", Refused, am.activity_resumed(token, 1));
    t.row("activityPaused", Refused, am.activity_paused(token, 1));
    t.row("activityStopped", Refused, am.activity_stopped(token, 1, Some(Bundle::new())));
    t.row("activityDestroyed", Refused, am.activity_destroyed(token, 1));
    t.row("keyHandled", Refused, am.key_handled(token, 1));
    t.row("activityDumped", Refused, am.activity_dumped(token, 1, "forged".into()));
    t.row("finishActivity", Refused, am.finish_activity(token, 0, None, true));
    t.row("finishAffinity", Refused, am.finish_affinity(token));
    t.row("backPressed", Refused, am.back_pressed(token));
    t.row("moveActivityTaskToBack", Refused, am.move_activity_task_to_back(token, true));
    t.row("getCallingActivity", Refused, am.get_calling_activity(token));
    t.row("getTaskForActivity", Refused, am.get_task_for_activity(token, false));
    t.row("setTranslucent", Refused, am.set_translucent(token, true));
    t.row("overridePendingTransition", Refused, am.override_pending_transition(token, "a".into(), "b".into()));
}

#[rustfmt::skip]
fn task_rows(t: &mut Table, am: &RelayedCalls, it: &Stolen) {
    let shows_victim = |tasks: Vec<TaskInfo>| tasks.iter().any(|task| task.id == it.task);
    t.gives("getTasks", false, am.get_tasks(100).map(shows_victim));
    t.gives("getRecentTasks", false, am.get_recent_tasks(100, true).map(shows_victim));
    t.row("startActivityFromRecents", Refused, am.start_activity_from_recents(it.task, None));
    t.row("moveTaskToFront", Refused, am.move_task_to_front(it.task, false));
    t.row("moveTaskToBack", Refused, am.move_task_to_back(it.task));
    t.row("moveTaskBackwards", Refused, am.move_task_backwards(it.task));
    t.row("removeTask", Refused, am.remove_task(it.task));
    t.row("removeSubTask", Refused, am.remove_sub_task(it.task, 0));
    t.row("getStacks", Refused, am.get_stacks());
    t.row("createStack", Refused, am.create_stack());
    t.row("removeStack", Refused, am.remove_stack(it.stack));
    t.row("moveTaskToStack", Refused, am.move_task_to_stack(it.task, it.stack, false));
    t.row("setFocusedStack", Refused, am.set_focused_stack(StackId(0)));
    t.row("getConfiguration", Allowed, am.get_configuration());
    t.row("updateConfiguration", Refused, am.update_configuration(Configuration::default().rotated(Orientation::Landscape)));
    t.row("injectKey", Refused, am.inject_key(keys::HOME));
    t.row("setSleeping", Refused, am.set_sleeping(true));
    t.row("showBootMessage", Refused, am.show_boot_message("forged".into()));
    t.row("registerWindowManager", Refused, am.register_window_manager(WindowManagerProxy::serve(Arc::new(Deaf))));
}

#[rustfmt::skip]
fn service_rows(t: &mut Table, am: &RelayedCalls, it: &Stolen, own: &Puppet) {
    let (token, private) = (it.service, || it.app.intent("S"));
    let bind = |intent, activity| BindRequest { intent, connection: ConnectionId(99), activity, ..Default::default() };
    t.row("startService", Refused, am.start_service(private(), None, false));
    t.row("stopService", Refused, am.stop_service(private(), None));
    t.row("stopSelf", Refused, am.stop_self(token, None));
    t.row("startForeground", Refused, am.start_foreground(token, 1, 0));
    t.row("stopForeground", Refused, am.stop_foreground(token));
    t.row("bindService", Refused, am.bind_service(bind(private(), None)));
    t.row("bindService", Refused, am.bind_service(bind(own.intent("Keeper"), Some(it.activity))));
    t.gives("unbindService", false, am.unbind_service(it.connection));
    t.gives("getServices", vec![own.component("Keeper")], am.get_services(100).map(|all| all.into_iter().map(|it| it.component).collect()));
    t.row("serviceCreated", Refused, am.service_created(token));
    t.row("serviceStarted", Refused, am.service_started(token, 1, StartMode::NotSticky));
    t.row("serviceTaskRemoved", Refused, am.service_task_removed(token));
    t.row("publishService", Refused, am.publish_service(token, it.binding, Some(any_binder())));
    t.row("serviceRebound", Refused, am.service_rebound(token, it.binding));
    t.row("serviceUnbound", Refused, am.service_unbound(token, it.binding, true));
    t.row("serviceDestroyed", Refused, am.service_destroyed(token));
    t.row("serviceDumped", Allowed, am.service_dumped(WaitId(1), "forged".into()));
}

/// A broadcast to a private receiver is dropped, as on Android. The victim's log shows that it was.
#[rustfmt::skip]
fn broadcast_rows(t: &mut Table, am: &RelayedCalls, it: &Stolen) {
    t.row("broadcastIntent", Allowed, am.broadcast_intent(it.app.intent("R").into()));
    t.row("broadcastIntent", Allowed, am.broadcast_intent(Intent::new("A").into()));
    t.row("broadcastIntent", Refused, am.broadcast_intent(Intent::new(ACTION_BOOT_COMPLETED).into()));
    t.row("broadcastIntent", Refused, am.broadcast_intent(BroadcastRequest { sticky: true, ..Intent::new("A").into() }));
    t.gives("unregisterReceiver", false, am.unregister_receiver(it.receiver));
    t.gives("registerReceiver", None, am.register_receiver(Some(it.receiver), IntentFilter::new("B"), None, receiver_flags::EXPORTED));
    t.row("removeStickyBroadcast", Refused, am.remove_sticky_broadcast(Intent::new("A")));

    let request = PendingIntentRequest { kind: PendingIntentKind::Service, request_code: 0, intent: it.app.intent("S"), resolved_type: None, flags: pending_flags::IMMUTABLE };
    let own = am.get_pending_intent(request).unwrap().unwrap();
    let guessed = PendingIntentToken(own.0.wrapping_add(1));
    t.gives("getPendingIntent", false, Ok(own == it.pending));
    t.row("sendPendingIntent", Refused, am.send_pending_intent(own, 0, None, None));
    t.row("sendPendingIntent", Failed, am.send_pending_intent(guessed, 0, None, None));
    t.row("cancelPendingIntent", Refused, am.cancel_pending_intent(it.pending));
    t.gives("getPendingIntentInfo", None, am.get_pending_intent_info(guessed));
}

#[rustfmt::skip]
fn provider_rows(t: &mut Table, am: &RelayedCalls, it: &Stolen, own_uid: Uid) {
    let uri = || it.uri.clone();
    t.row("getContentProvider", Refused, am.get_content_provider(VICTIM.into(), true, WaitId(1)));
    t.row("refContentProvider", Failed, am.ref_content_provider(it.provider, true));
    t.row("releaseContentProvider", Allowed, am.release_content_provider(it.provider));
    t.row("publishContentProvider", Refused, am.publish_content_provider(it.provider, any_binder()));
    t.row("enforceProviderAccess", Refused, am.enforce_provider_access(uri(), it.pid, it.uid, READ));
    t.row("getProviderMimeType", Allowed, am.get_provider_mime_type("content://settings/system".into(), WaitId(1)));
    t.row("reportProviderType", Allowed, am.report_provider_type(WaitId(u64::MAX), None));
    t.row("reportOpenedFile", Allowed, am.report_opened_file(WaitId(u64::MAX), None, None));
    t.row("appNotRespondingViaProvider", Refused, am.app_not_responding_via_provider(it.provider, Duration::ZERO));
    t.row("registerContentObserver", Refused, am.register_content_observer(ObserverId(1), uri(), true));
    t.row("unregisterContentObserver", Allowed, am.unregister_content_observer(ObserverId(1)));
    t.row("notifyChange", Refused, am.notify_change(uri(), None, 0));
    t.row("grantUriPermission", Refused, am.grant_uri_permission(INTRUDER.into(), uri(), READ));
    t.row("revokeUriPermission", Allowed, am.revoke_uri_permission(None, uri(), READ));
    t.gives("checkUriPermission", false, am.check_uri_permission(uri(), own_uid, READ));
}

/// The victim keeps a broadcast, and must still have it after the intruder has named its token.
fn finish_receiver_row(t: &mut Table, device: &Device, am: &RelayedCalls, victim: &Puppet) {
    victim.once("R", "onReceive", [Action::GoAsync("held".into())]);
    victim.process().run(Action::SendBroadcast(victim.intent("R").into()));
    victim.wait_for("R", "onReceive");
    let delivery = || device.dump("broadcasts")["broadcast_queues"][0]["delivery"].as_u64();
    let held = delivery().expect("the victim's delivery");
    let finished = am.finish_receiver(held.into(), BroadcastResult::default(), true);
    t.gives("finishReceiver", Some(held), finished.map(|()| delivery()));
    victim.top("Main").run(Action::Drop("held".into()));
}

#[test]
fn an_app_without_permissions_can_do_nothing_to_another() {
    let Some(aidl) = Aidl::load() else { skip!("the AIDL files are not on this device") };
    let device = Device::new();
    let own = Puppet::install(
        &device,
        INTRUDER,
        r#"<activity android:name=".Own"/><service android:name=".Keeper"/>"#,
    );
    device.sh("am start-service com.intruder/.Keeper");
    let stolen = steal(&device, victim(&device));
    stolen
        .app
        .process()
        .calls()
        .grant_uri_permission("amsd.home".into(), stolen.uri.clone(), READ)
        .unwrap();
    let before = records_of_victim(&device);
    stolen.app.take_log();

    let (mut table, am) = (Table::default(), own.process().calls());
    native_rows(&mut table, &am, &stolen);
    process_rows(&mut table, &am, &stolen);
    activity_rows(&mut table, &am, &stolen, &own);
    task_rows(&mut table, &am, &stolen);
    service_rows(&mut table, &am, &stolen, &own);
    broadcast_rows(&mut table, &am, &stolen);
    provider_rows(&mut table, &am, &stolen, own.process().uid);
    device.wait_for_idle();
    assert_eq!(stolen.app.take_log(), [] as [&str; 0]);

    finish_receiver_row(&mut table, &device, &am, &stolen.app);
    // It ends the caller, and nobody else.
    let intruder = own.process().pid;
    let _ = am.handle_application_crash(CrashInfo::default());
    own.wait_for_death(intruder);
    table.gives(
        "handleApplicationCrash",
        Some(stolen.pid),
        Ok(device.process(VICTIM).map(|it| it.pid)),
    );
    table.assert_covers(&aidl, "IActivityManager");
    assert_eq!(records_of_victim(&device), before);
}
