//! The queue of each process.

use super::*;
use crate::Effect;

/// `com.a`, whose receiver `.A` takes every action of `actions`, and is at work on the first.
fn busy_with(actions: &[&str]) -> Sim {
    let filter =
        actions.iter().fold(IntentFilter::default(), |filter, action| filter.with_action(*action));
    let mut sim = booted([listener("com.a", ".A", filter)]);
    sim.broadcasts.going_async.insert(".A");
    sim.broadcast(Intent::new(actions[0]));
    sim.broadcasts.going_async.clear();
    sim.broadcasts.log.clear();
    sim
}

#[test]
fn run_time_receivers_of_a_normal_broadcast_cost_one_message_and_no_answer() {
    let mut sim = booted([]);
    (1..=3).for_each(|id| _ = sim.listen(id, ping(0)));
    sim.effects.clear();
    let timers = sim.core.base.env.timers.pending().count();
    sim.try_send(SHELL, Intent::new(PING)).unwrap();
    assert!(matches!(
        sim.effects[..],
        [Effect::Deliver(..), Effect::Deliver(..), Effect::Deliver(..)]
    ));
    assert!(sim.core.broadcasts.is_idle());
    assert_eq!(sim.core.base.env.timers.pending().count(), timers);
    sim.expect_received(&["#1", "#2", "#3"]);
}

#[test]
fn a_bulky_broadcast_goes_to_one_receiver_of_a_process_at_a_time() {
    let mut sim = booted([]);
    let listener = sim.listen(1, ping(0));
    sim.try_listen(listener, 2, ping(0), EXPORTED).unwrap();
    sim.broadcasts.going_async.insert("#1");
    sim.broadcast(Intent::new(PING).with_extra("photo", vec![0u8; 20_000]));
    sim.expect_received(&["#1"]);
    sim.finish_async();
    sim.expect_received(&["#2"]);
}

#[test]
fn a_slow_receiver_holds_up_only_its_own_process() {
    let mut sim = busy_with(&["FIRST", PING]);
    sim.try_listen(sim.caller("com.a"), 1, ping(0), EXPORTED).unwrap();
    sim.listen(2, ping(0).with_action("OTHER"));
    sim.broadcast(Intent::new(PING));
    sim.broadcast(ordered(Intent::new("OTHER")));
    sim.expect_received(&["#2", "#2 OTHER"]);
    sim.finish_async();
    sim.expect_received(&["#1", ".A"]);
}

#[test]
fn a_foreground_broadcast_goes_before_those_that_wait() {
    let mut sim = busy_with(&["FIRST", "X", "Y", "URGENT"]);
    sim.broadcast(Intent::new("X"));
    sim.broadcast(Intent::new("Y"));
    sim.broadcast(Intent::new("URGENT").with_flags(flags::RECEIVER_FOREGROUND));
    sim.finish_async();
    sim.expect_received(&[".A URGENT", ".A X", ".A Y"]);
}

#[test]
fn replace_pending_takes_the_place_of_the_same_senders_equal_broadcast() {
    let mut sim = busy_with(&["FIRST", "X", "Y"]);
    let other = sim.app_with(PackageInfo::new("com.other"));
    let x = |n| Intent::new("X").with_flags(flags::RECEIVER_REPLACE_PENDING).with_extra("n", n);
    sim.broadcast(ordered(x(1)));
    sim.broadcast(Intent::new("Y"));
    sim.broadcast(ordered(x(2)));
    sim.expect_results(&[""]);
    sim.try_send(other, ordered(x(3))).unwrap();
    sim.handled.clear();
    sim.finish_async();
    let numbers = sim.handled.iter().filter_map(|(_, message)| match message {
        Message::Broadcast(BroadcastMessage::Receive(it)) => Some(it.intent.extras.get_int("n")),
        _ => None,
    });
    assert_eq!(Vec::from_iter(numbers), [Some(2), None, Some(3)]);
}

#[test]
fn what_waited_for_a_process_that_died_goes_to_the_next() {
    let mut sim = busy_with(&["FIRST", PING]);
    sim.try_listen(sim.caller("com.a"), 1, ping(0), EXPORTED).unwrap();
    sim.broadcast(Intent::new(PING));
    sim.advance(secs(61));
    sim.expect_received(&[".A"]);
    assert_eq!(crate::broadcasts::charges(&sim.core.broadcasts).count(), 0);
}

#[test]
fn a_force_stop_empties_the_queue() {
    let mut sim = busy_with(&["FIRST", PING]);
    sim.broadcast(ordered(Intent::new(PING)));
    sim.stop_package("com.a");
    sim.expect_received(&[]);
    sim.expect_results(&[""]);
    assert_eq!(sim.process("com.a"), None);
}

#[test]
fn processes_start_four_at_a_time_and_a_slow_receiver_takes_no_place() {
    let mut sim = booted((0..10).map(|n| listener(&format!("com.p{n}"), ".R", ping(0))));
    sim.broadcasts.going_async.insert(".R");
    sim.effects.clear();
    sim.try_send(SHELL, Intent::new(PING)).unwrap();
    assert_eq!(sim.effects.iter().filter(|effect| matches!(effect, Effect::Spawn(_))).count(), 4);
    sim.expect_received(&[".R"; 10]);
}
