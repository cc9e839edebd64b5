//! Started and foreground services, and the timeouts of callbacks.

use super::*;

#[test]
fn a_service_is_created_once_and_gets_every_start() {
    let (mut sim, _) = world();
    sim.try_start_service(SHELL, to(".S").with_action("A")).unwrap();
    sim.try_start_service(SHELL, to(".S").with_action("B")).unwrap();
    sim.expect_calls(&[
        ".S onCreate",
        ".S onStartCommand A id=1 flags=0",
        ".S onStartCommand B id=2 flags=0",
    ]);
    assert!(sim.stop_s());
    assert!(!sim.stop_s());
    sim.expect_calls(&[".S onDestroy"]);
    sim.expect_no_services();
}

#[test]
fn a_service_that_is_stopped_before_its_process_attaches_is_never_created() {
    let (mut sim, _) = world();
    sim.call(|core| core.start_service(SHELL, to(".S"), None, true)).unwrap();
    assert!(sim.stop_s());
    sim.expect_calls(&[]);
    assert!(sim.process(HOST).is_some());
    sim.expect_no_services();
}

#[test]
fn stop_self_stops_only_with_the_latest_start_id() {
    let (mut sim, _) = world();
    sim.start_s("A");
    sim.start_s("B");
    sim.services.log.clear();
    let (host, token) = (sim.caller(HOST), sim.token_of_s());
    for stale in [1, 3, i32::MAX] {
        assert_eq!(sim.call(|core| core.stop_self(host, token, Some(stale))), Ok(false));
    }
    sim.expect_calls(&[]);
    assert_eq!(sim.call(|core| core.stop_self(host, token, Some(2))), Ok(true));
    assert_eq!(sim.call(|core| core.stop_self(host, token, None)), Ok(false));
    sim.expect_calls(&[".S onDestroy"]);
}

#[test]
fn a_service_that_is_started_again_while_it_is_destroyed_is_a_new_one() {
    let (mut sim, _) = world();
    sim.start_s("A");
    let old = sim.token_of_s();
    sim.services.log.clear();
    sim.stop_s();
    sim.start_s("B");
    sim.expect_calls(&[".S onDestroy", ".S onCreate", ".S onStartCommand B id=1 flags=0"]);
    assert_ne!(sim.token_of_s(), old);
}

#[test]
fn services_are_found_by_package_and_filter_and_run_in_their_own_process() {
    let (mut sim, user) = world();
    let found = sim.try_start_service(user, Intent::new("SYNC").with_package(HOST));
    assert_eq!(found, Ok(Some(ComponentName::new(HOST, ".S"))));
    assert_eq!(sim.try_start_service(user, to(".Missing")), Ok(None));
    sim.try_start_service(user, to(".Remote")).unwrap();
    sim.run();
    let services = sim.core.get_services(SHELL, 10).unwrap();
    let places: Vec<_> = services.iter().map(|it| (&*it.process, it.pid)).collect();
    let pid = |name| Some(sim.caller(name).pid);
    assert_eq!(places, [(HOST, pid(HOST)), ("com.host:remote", pid("com.host:remote"))]);
}

#[test]
fn an_isolated_service_has_a_uid_and_a_process_that_end_with_it() {
    let (mut sim, user) = world();
    sim.try_bind(user, to(".Isolated"), 1, AUTO_CREATE).unwrap();
    sim.run();
    let pid = sim.core.get_services(SHELL, 1).unwrap()[0].pid.unwrap();
    let isolated = sim.processes.values().map(|it| it.caller).find(|it| it.pid == pid).unwrap();
    assert!(isolated.uid >= sim.core.config().first_isolated_uid);
    assert_eq!(sim.try_start_service(isolated, to(".S")).unwrap_err().kind, ErrorKind::Security);
    sim.unbind(user, 1);
    assert_eq!(sim.services.log.last().unwrap(), ".Isolated onDestroy");
    assert_eq!(sim.core.process_of(isolated), None);
}

#[test]
fn removing_a_task_stops_or_tells_the_started_services() {
    let (mut sim, user) = world();
    sim.start_s("A");
    sim.try_start_service(SHELL, to(".T")).unwrap();
    sim.try_bind(user, to(".Remote"), 1, AUTO_CREATE).unwrap();
    sim.run();
    sim.services.log.clear();
    sim.call(|core| {
        core.services.on_task_removed(&mut core.base.context(), HOST, &Intent::launcher())
    });
    sim.expect_calls(&[".S onTaskRemoved", ".T onDestroy"]);
}

#[test]
fn a_later_report_stands_for_on_create() {
    let (mut sim, _) = world();
    sim.try_start_service(SHELL, to(".S")).unwrap();
    sim.fork();
    sim.run_one(sim.process(HOST).unwrap());
    let (host, token) = (sim.caller(HOST), sim.token_of_s());
    assert!(!sim.core.services.is_idle());
    sim.call(|core| core.service_started(host, token, 1, StartMode::Sticky)).unwrap();
    assert!(sim.core.services.is_idle());
}

#[test]
fn a_callback_has_twenty_seconds_for_a_foreground_caller() {
    let (mut sim, _) = world();
    sim.start_s("A");
    let host = sim.process(HOST).unwrap();
    sim.hung.insert(host);
    sim.start_s("B");
    assert_eq!(sim.core.services.executing_service(host), Some(true));
    sim.advance(secs(19));
    assert!(sim.core.base.processes.is_attached(host));
    sim.advance(secs(2));
    assert!(!sim.core.base.processes.is_attached(host));
    assert!(format!("{:?}", sim.effects)
        .contains("executing service com.host/.S (onStartCommand, timeout.service)"));
}

#[test]
fn a_callback_that_nobody_waits_for_has_two_hundred_seconds() {
    let (mut sim, _) = world();
    sim.start_s("A");
    let host = sim.process(HOST).unwrap();
    sim.hung.insert(host);
    sim.stop_s();
    assert_eq!(sim.core.services.executing_service(host), Some(false));
    sim.advance(secs(199));
    assert!(sim.core.base.processes.is_attached(host));
    sim.advance(secs(2));
    assert!(!sim.core.base.processes.is_attached(host));
    sim.expect_no_services();
}

#[test]
fn a_process_that_works_through_a_long_queue_is_responding() {
    let (mut sim, _) = world();
    sim.start_s("A");
    let host = sim.process(HOST).unwrap();
    sim.hung.insert(host);
    (0..5).for_each(|_| sim.start_s("B"));
    while !sim.core.services.is_idle() {
        sim.advance(secs(15));
        sim.run_one(host);
    }
    assert!(sim.core.base.processes.is_attached(host));
}

fn start_in_foreground(sim: &mut Sim) -> ProcessId {
    sim.call(|core| core.start_service(SHELL, to(".S"), None, true)).unwrap();
    sim.run();
    sim.process(HOST).unwrap()
}

#[test]
fn a_foreground_service_lives_on_until_it_leaves_the_foreground() {
    let (mut sim, _) = world();
    let process = start_in_foreground(&mut sim);
    sim.advance(secs(100));
    assert!(sim.core.base.processes.is_attached(process));
    assert!(sim.core.get_services(SHELL, 1).unwrap()[0].foreground);
    let (host, token) = (sim.caller(HOST), sim.token_of_s());
    sim.call(|core| core.stop_foreground(host, token)).unwrap();
    let service = &sim.core.get_services(SHELL, 1).unwrap()[0];
    assert!(service.started && !service.foreground);
}

#[test]
fn start_foreground_is_due_in_thirty_seconds() {
    let (mut sim, _) = world();
    sim.script(".S").stays_in_background = true;
    let process = start_in_foreground(&mut sim);
    sim.advance(secs(29));
    assert!(sim.core.base.processes.is_attached(process));
    sim.advance(secs(2));
    assert!(!sim.core.base.processes.is_attached(process));
    assert!(format!("{:?}", sim.effects).contains("did not then call Service.startForeground()"));
    sim.expect_no_services();
}

#[test]
fn stopping_before_start_foreground_crashes_the_app_with_the_reason() {
    let (mut sim, _) = world();
    sim.script(".S").stays_in_background = true;
    let process = start_in_foreground(&mut sim);
    let (host, token) = (sim.caller(HOST), sim.token_of_s());
    assert_eq!(sim.call(|core| core.stop_self(host, token, None)), Ok(true));
    assert!(!sim.core.base.processes.is_attached(process));
    assert!(
        format!("{:?}", sim.effects).contains("startForeground(): com.host/.S was stopped first")
    );
    sim.expect_no_services();
}
