//! Ordered broadcasts.

use super::*;

#[test]
fn receivers_go_by_priority_and_hand_the_result_on() {
    let mut sim = three_listeners();
    sim.listen(1, ping(0));
    sim.listen(2, ping(5));
    sim.listen(3, ping(0));
    let extras = Some(Bundle::new().with("k", 1));
    let initial = BroadcastResult { code: 10, data: Some(">".into()), extras: extras.clone() };
    sim.broadcast(BroadcastRequest { initial, ..ordered(Intent::new(PING)) });
    let result = BroadcastResult { code: 16, data: Some(">#2.A#1#3.B.C".into()), extras };
    assert_eq!(sim.broadcasts.results, [(WaitId(1), result)]);
    assert!(sim.core.broadcasts.is_idle());
}

#[test]
fn an_abort_skips_the_rest_but_not_the_final_receiver() {
    let mut sim = three_listeners();
    sim.broadcasts.aborting.insert(".B");
    sim.broadcast(ordered(Intent::new(PING)));
    sim.expect_results(&[".A.B"]);
    assert_eq!(sim.process("com.c"), None);
    sim.broadcast(ordered(Intent::new(PING).with_flags(flags::RECEIVER_NO_ABORT)));
    sim.expect_results(&[".A.B.C"]);
}

#[test]
fn aborting_a_normal_broadcast_is_only_a_logged_error() {
    let mut sim = three_listeners();
    sim.broadcasts.aborting.insert(".A");
    sim.broadcast(BroadcastRequest { ordered: false, ..ordered(Intent::new(PING)) });
    assert_eq!(sim.broadcasts.log.len(), 3);
    sim.expect_results(&[""]);
    assert!(sim.has_logged("com.a/.A tried to abort test.PING"));
}

#[test]
fn with_no_receiver_the_final_one_gets_the_initial_result() {
    let mut sim = booted([]);
    let initial = BroadcastResult { data: Some("initial".into()), ..Default::default() };
    sim.broadcast(BroadcastRequest { initial, ..ordered(Intent::new(PING)) });
    sim.expect_results(&["initial"]);
}

#[test]
fn the_next_receiver_waits_for_one_that_went_async() {
    let mut sim = three_listeners();
    sim.broadcasts.going_async.insert(".B");
    sim.broadcast(ordered(Intent::new(PING)));
    sim.expect_received(&[".A", ".B"]);
    assert_eq!(sim.core.broadcasts.receiving_broadcast(sim.process("com.b").unwrap()), Some(false));
    sim.finish_async();
    sim.expect_results(&["late.C"]);
    assert_eq!(sim.core.broadcasts.receiving_broadcast(sim.process("com.b").unwrap()), None);
}

#[test]
fn a_receiver_that_outlasts_its_time_is_not_responding_and_the_broadcast_moves_on() {
    for (flags, seconds, timer) in [
        (flags::RECEIVER_FOREGROUND, 10, "timeout.broadcast"),
        (0, 60, "timeout.broadcast_background"),
    ] {
        let mut sim = three_listeners();
        sim.broadcasts.going_async.insert(".B");
        sim.broadcast(ordered(Intent::new(PING).with_flags(flags)));
        sim.advance(secs(seconds - 1));
        sim.expect_results(&[]);
        sim.advance(secs(2));
        sim.expect_results(&[".A.C"]);
        assert_eq!(sim.process("com.b"), None);
        assert!(sim.has_logged(&format!("to com.b/.B ({timer})")));
    }
}

#[test]
fn a_receiver_that_dies_or_never_starts_is_skipped() {
    let mut sim = three_listeners();
    sim.broadcasts.going_async.insert(".B");
    let sender = sim.client(SYSTEM_UID);
    sim.try_send(sender, ordered(Intent::new(PING))).unwrap();
    sim.fork();
    sim.kill(sim.process("com.a").unwrap());
    sim.run();
    sim.kill(sim.process("com.b").unwrap());
    sim.run();
    sim.expect_results(&[".C"]);
}

#[test]
fn a_receiver_that_is_unregistered_or_stopped_before_its_turn_is_skipped() {
    let mut sim = three_listeners();
    let listener = sim.listen(1, ping(0));
    sim.broadcasts.going_async.insert(".A");
    sim.broadcast(ordered(Intent::new(PING)));
    assert_eq!(sim.call(|core| core.unregister_receiver(listener, ReceiverId(1))), Ok(true));
    sim.stop_package("com.b");
    sim.finish_async();
    sim.expect_results(&["late.C"]);
    assert_eq!(sim.process("com.b"), None);
}

#[test]
fn a_finish_counts_once_and_only_from_the_process_that_was_asked() {
    let mut sim = booted([]);
    let (listener, other) = (sim.listen(1, ping(1)), sim.client(SYSTEM_UID));
    sim.try_listen(listener, 2, ping(0), EXPORTED).unwrap();
    sim.broadcasts.going_async.extend(["#1", "#2"]);
    sim.broadcast(ordered(Intent::new(PING)));
    let (_, first) = sim.broadcasts.unfinished[0];
    sim.call(|core| core.finish_receiver(other, first, Default::default(), true)).unwrap();
    sim.finish_async();
    sim.call(|core| core.finish_receiver(listener, first, Default::default(), true)).unwrap();
    sim.expect_received(&["#1", "#2"]);
    sim.expect_results(&[]);
}

#[test]
fn a_broadcast_outlives_its_sender_and_the_server() {
    let mut sim = three_listeners();
    sim.broadcasts.going_async.insert(".A");
    let sender = sim.client(SYSTEM_UID);
    sim.try_send(sender, ordered(Intent::new(PING))).unwrap();
    sim.run();
    sim.kill(sim.core.process_of(sender).unwrap());
    sim.restart_server();
    sim.finish_async();
    sim.expect_received(&[".A", ".B", ".C"]);
    assert!(sim.core.broadcasts.is_idle());
}
