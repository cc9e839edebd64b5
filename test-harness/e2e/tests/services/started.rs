//! Started and foreground services, from apps and from the shell.

use std::time::Duration;

use super::*;

#[test]
fn an_app_starts_and_stops_a_service_of_another_uid() {
    let device = Device::new();
    let (host, (_, user)) = (host(&device), user(&device));
    for n in 1..=2 {
        user.run(Action::StartService(host.intent("S").with_extra("n", n)));
        let start = host.wait_for("S", "onStartCommand");
        assert_eq!(start.args.get_int("start_id"), Some(n));
        assert_eq!(start.intent.unwrap().extras.get_int("n"), Some(n));
    }
    assert_ne!(host.process().uid, user.uid);
    assert_eq!(user.run(Action::StopService(host.intent("S"))), Outcome::Bool(true));
    assert_eq!(user.run(Action::StopService(host.intent("S"))), Outcome::Bool(false));
    assert_eq!(
        callbacks(&host, "S"),
        ["onCreate", "onStartCommand", "onStartCommand", "onDestroy"]
    );
}

#[test]
fn stop_self_counts_only_with_the_latest_start_id() {
    let device = Device::new();
    let host = host(&device);
    (0..2).for_each(|_| start_s(&host));
    let service = host.service("S");
    assert_eq!(service.run(Action::StopSelf(Some(1))), Outcome::Bool(false));
    assert_eq!(services(&device)[0]["started"], true);
    assert_eq!(service.run(Action::StopSelf(Some(2))), Outcome::Bool(true));
    host.wait_for("S", "onDestroy");
}

#[test]
fn the_shell_drives_a_service_that_the_tracer_plays() {
    let device = Device::new();
    device.install_manifest(&amsd_e2e::manifest("com.host", HOST_PERMISSIONS, HOST_COMPONENTS));
    assert_eq!(
        device.sh("am startservice -a com.host.SYNC"),
        "Starting service: Intent { act=com.host.SYNC }\n"
    );
    device.sh("am start-foreground-service -n com.host/.S && am wait-for-idle");
    assert_eq!(services(&device)[0]["foreground"], true);
    assert!(device.sh("dumpsys activity services").contains(" u0 com.host/.S}"));
    assert_eq!(device.run("am stop-service -n com.host/.S").stderr, "Service stopped\n");
    assert!(device
        .fails("am stopservice -n com.host/.S")
        .contains("Service not stopped: was not running."));
    assert!(device
        .fails("am start-service -n com.host/.Gone")
        .contains("Error: Not found; no service started."));
    manager().wait_for_idle().unwrap();
    assert_eq!(
        device.lifecycle(),
        ["S.onCreate", "S.onStartCommand", "S.onStartCommand", "S.onDestroy"]
    );
}

#[test]
fn a_service_is_closed_to_an_app_without_the_right() {
    let device = Device::new();
    let (host, (_, user)) = (host(&device), user(&device));
    for (class, cause) in [("Private", "not exported"), ("Guarded", "requires com.host.USE")] {
        let error = user.try_run(Action::StartService(host.intent(class))).unwrap_err();
        assert_eq!(error.kind, ErrorKind::Security);
        assert!(
            ["com.user", class, cause].iter().all(|word| error.message.contains(word)),
            "{error}"
        );
    }
    device.sh("pm grant com.user com.host.USE");
    user.run(Action::StartService(host.intent("Guarded")));
    host.wait_for("Guarded", "onStartCommand");
}

#[test]
fn get_services_shows_an_app_its_own() {
    let device = Device::new();
    let (host, (_, user)) = (host(&device), user(&device));
    user.run(Action::StartService(host.intent("Remote")));
    let remote = host.service("Remote").process;
    let [service] = &remote.calls().get_services(10).unwrap()[..] else {
        panic!("not one service")
    };
    assert_eq!(
        (&*service.process, service.pid, service.started),
        ("com.host:remote", Some(remote.pid), true)
    );
    assert_eq!(user.calls().get_services(10), Ok(Vec::new()));
}

#[test]
fn removing_the_task_stops_one_service_and_tells_the_other() {
    let device = Device::new();
    let host = host(&device);
    host.on("S", "onStartCommand", [Action::StartForeground]);
    device.start("com.host/.Main");
    device.sh("am start-foreground-service com.host/.S && am start-service com.host/.WithTask && am wait-for-idle");
    manager().remove_task(TaskId(device.tasks()[0].id)).unwrap();
    let removed = host.wait_for("S", "onTaskRemoved");
    assert_eq!(removed.intent.unwrap().component, Some(host.component("Main")));
    host.wait_for("WithTask", "onDestroy");
    manager().wait_for_idle().unwrap();
    assert_eq!(services(&device)[0]["pid"], removed.pid);
}

#[test]
fn a_foreground_service_is_perceptible_until_it_leaves_the_foreground() {
    let device = Device::new();
    let (host, (_, user)) = (host(&device), user(&device));
    host.on("S", "onStartCommand", [Action::StartForeground]);
    user.run(Action::StartForegroundService(host.intent("S")));
    manager().wait_for_idle().unwrap();
    assert_eq!(device.process("com.host").unwrap().adj, 200);
    host.service("S").run(Action::StopForeground);
    assert_eq!(device.process("com.host").unwrap().adj, 500);
}

#[test]
fn a_service_that_never_calls_start_foreground_is_not_responding() {
    let device = Device::new();
    let host = host(&device);
    // Stretched by the multiplier, since the app has to start within this time.
    device.tune("timeout.start_foreground", "1s");
    device.sh("am start-foreground-service com.host/.S");
    host.wait_for_death(host.wait_for("Application", "onCreate").pid);
    let report = exit_info(&device);
    assert!(
        report.contains("ANR") && report.contains("did not then call Service.startForeground()"),
        "{report}"
    );
    assert_eq!(services(&device), [] as [Json; 0]);
}

#[test]
fn a_service_that_stops_before_start_foreground_crashes_its_app() {
    let device = Device::new();
    let host = host(&device);
    host.on("S", "onStartCommand", [Action::StopSelf(None)]);
    device.sh("am start-foreground-service com.host/.S");
    host.wait_for_death(host.wait_for("S", "onStartCommand").pid);
    let report = exit_info(&device);
    assert!(
        report.contains("CRASH") && report.contains("com.host/.S was stopped first"),
        "{report}"
    );
}

#[test]
fn a_callback_that_hangs_is_reported_with_its_timer() {
    let device = Device::new();
    let host = host(&device);
    host.on("S", "onStartCommand", [Action::ReturnMode(StartMode::NotSticky)]);
    start_s(&host);
    let pid = host.process().pid;
    host.once("S", "onStartCommand", [Action::Hang]);
    device.set_timeout("timeout.service", Duration::from_secs(1));
    device.sh("am start-service com.host/.S");
    host.wait_for_death(pid);
    let report = exit_info(&device);
    assert!(
        report.contains("executing service com.host/.S (onStartCommand, timeout.service)"),
        "{report}"
    );
}
