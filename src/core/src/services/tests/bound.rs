//! Bound services.

use super::*;

#[test]
fn clients_of_one_intent_share_one_bind() {
    let (mut sim, user) = world();
    sim.bind_s(user, 1, AUTO_CREATE);
    sim.expect_calls(&[".S onCreate", ".S onBind", "connection 1 connected"]);
    sim.bind_s(user, 2, AUTO_CREATE);
    sim.expect_calls(&["connection 2 connected"]);
    assert!(sim.unbind(user, 1));
    assert!(!sim.unbind(user, 1));
    sim.expect_calls(&[]);
    sim.unbind(user, 2);
    sim.expect_calls(&[".S onUnbind", ".S onDestroy"]);
    sim.expect_no_services();
}

#[test]
fn intents_that_differ_in_more_than_extras_are_bound_apart() {
    let (mut sim, user) = world();
    sim.bind_s(user, 1, AUTO_CREATE);
    sim.services.log.clear();
    sim.try_bind(user, to(".S").with_extra("k", 1), 2, 0).unwrap();
    sim.expect_calls(&["connection 2 connected"]);
    sim.try_bind(user, to(".S").with_action("A"), 3, 0).unwrap();
    sim.expect_calls(&[".S onBind", "connection 3 connected"]);
}

#[test]
fn a_warm_bind_takes_one_message_and_none_to_the_service() {
    let (mut sim, user) = world();
    sim.start_s("A");
    sim.bind_s(user, 1, AUTO_CREATE);
    sim.unbind(user, 1);
    sim.handled.clear();
    sim.bind_s(user, 2, AUTO_CREATE);
    let [(_, Message::Service(ServiceMessage::Connected { binder, .. }))] = &sim.handled[..] else {
        panic!("{:?}", sim.handled);
    };
    assert!(binder.object::<BindingId>().is_some());
}

#[test]
fn on_rebind_comes_only_if_on_unbind_asked_for_it() {
    for (rebind, expected) in [(false, &[][..]), (true, &[".S onRebind", ".S onUnbind"])] {
        let (mut sim, user) = world();
        sim.script(".S").rebind = rebind;
        sim.start_s("A");
        sim.bind_s(user, 1, 0);
        sim.unbind(user, 1);
        sim.services.log.clear();
        sim.bind_s(user, 2, 0);
        sim.unbind(user, 2);
        sim.services.log.retain(|line| line != "connection 2 connected");
        sim.expect_calls(expected);
    }
}

#[test]
fn a_client_that_arrives_during_on_unbind_causes_the_rebind() {
    let (mut sim, user) = world();
    sim.script(".S").rebind = true;
    sim.start_s("A");
    sim.bind_s(user, 1, 0);
    sim.services.log.clear();
    sim.call(|core| core.unbind_service(user, ConnectionId(1))).unwrap();
    sim.bind_s(user, 2, 0);
    sim.expect_calls(&["connection 2 connected", ".S onUnbind", ".S onRebind"]);
}

#[test]
fn a_service_with_no_object_gives_a_null_binding() {
    let (mut sim, user) = world();
    sim.script(".S").null_binding = true;
    sim.bind_s(user, 1, AUTO_CREATE);
    sim.bind_s(user, 2, AUTO_CREATE);
    sim.kill_host();
    sim.expect_calls(&[".S onCreate", ".S onBind", "connection 1 null", "connection 2 null"]);
}

#[test]
fn without_auto_create_a_connection_waits_for_the_service_and_dies_with_it() {
    let (mut sim, user) = world();
    sim.bind_s(user, 1, 0);
    assert_eq!(sim.process(HOST), None);
    assert!(!sim.stop_s());
    sim.start_s("A");
    sim.expect_calls(&[
        ".S onCreate",
        ".S onBind",
        "connection 1 connected",
        ".S onStartCommand A id=1 flags=0",
    ]);
    sim.stop_s();
    sim.expect_calls(&[
        "connection 1 disconnected",
        ".S onUnbind",
        "connection 1 died",
        ".S onDestroy",
    ]);
    sim.expect_no_services();
}

#[test]
fn a_service_lives_while_it_is_started_or_bound() {
    let (mut sim, user) = world();
    sim.start_s("A");
    sim.bind_s(user, 1, AUTO_CREATE);
    sim.services.log.clear();
    assert!(sim.stop_s());
    sim.expect_calls(&[]);
    sim.unbind(user, 1);
    sim.expect_calls(&[".S onUnbind", ".S onDestroy"]);
}

#[test]
fn a_dead_client_is_unbound() {
    let (mut sim, user) = world();
    sim.bind_s(user, 1, AUTO_CREATE);
    sim.services.log.clear();
    sim.kill(sim.core.process_of(user).unwrap());
    sim.expect_calls(&[".S onUnbind", ".S onDestroy"]);
    sim.expect_no_services();
}

#[test]
fn a_process_that_is_its_own_client_leaves_nothing_when_it_dies() {
    let (mut sim, _) = world();
    sim.start_s("A");
    sim.bind_s(sim.caller(HOST), 1, AUTO_CREATE);
    sim.stop_s();
    sim.kill_host();
    sim.expect_no_services();
}

#[test]
fn a_client_is_connected_again_when_the_service_returns() {
    let (mut sim, user) = world();
    sim.bind_s(user, 1, AUTO_CREATE);
    sim.services.log.clear();
    sim.kill_host();
    sim.expect_calls(&["connection 1 disconnected"]);
    sim.advance(secs(2));
    sim.expect_calls(&[".S onCreate", ".S onBind", "connection 1 connected"]);
}

#[test]
fn replacing_the_package_kills_the_binding() {
    let (mut sim, user) = world();
    sim.bind_s(user, 1, AUTO_CREATE);
    sim.services.log.clear();
    sim.pm_install(host_package()).unwrap();
    sim.advance(secs(60));
    sim.expect_calls(&["connection 1 disconnected", "connection 1 died"]);
    sim.expect_no_services();
}

#[test]
fn a_process_that_never_attaches_kills_the_binding() {
    let (mut sim, user) = world();
    sim.try_bind(user, to(".S"), 1, AUTO_CREATE).unwrap();
    sim.fork();
    sim.hung.insert(sim.process(HOST).unwrap());
    sim.advance(secs(11));
    sim.expect_calls(&["connection 1 died"]);
    sim.expect_no_services();
}

#[test]
fn after_a_takeover_the_object_is_named_for_the_new_server_to_fetch() {
    let (mut sim, user) = world();
    sim.bind_s(user, 1, AUTO_CREATE);
    sim.restart_server();
    sim.run();
    sim.handled.clear();
    sim.bind_s(user, 2, AUTO_CREATE);
    let named = sim.handled.iter_mut().find_map(|(_, message)| message.binder_mut()?.missing());
    assert_eq!(named, Some((sim.process(HOST).unwrap(), Publication::Service(BindingId(1)))));
}
