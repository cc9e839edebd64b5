//! A wall clock that is set, a suspend, and time in which the server did not run.

use std::time::Duration;

use crate::testing::world::Step::*;
use crate::testing::world::{package, World, APPS};
use crate::{ClockOffsets, Event};

const DAY: u64 = 86_400;

fn set_clocks(world: &mut World, suspended: u64, wall: u64) {
    let (boot, wall) = (Duration::from_secs(suspended), Duration::from_secs(wall));
    world.event(Event::ClocksChanged(ClockOffsets { boot, wall }));
}

fn last_used(world: &World, package: &str) -> u64 {
    world.core.usage_stats(world.now)[package].last_used.as_secs()
}

#[test]
fn exits_and_usage_follow_the_wall_clock_also_after_a_takeover() {
    let mut world = World::after(&[Open("a"), Wait(5), Open("b"), ForceStop("a")]);
    set_clocks(&mut world, 0, DAY);
    world.restart_server();
    world.play(&[Wait(1), ForceStop("b")]);
    assert_eq!(["a", "b"].map(|app| world.exits(app)[0].timestamp_ms / 1000), [5, DAY + 6]);
    assert_eq!([last_used(&world, "app.a"), last_used(&world, "app.b")], [DAY + 5, DAY + 6]);
}

#[test]
fn a_suspend_moves_what_follows_it_and_uses_up_no_timeout() {
    let mut world = World::after(&[Open("a"), Wait(5), Open("b"), Hang("b"), PingUrgently("b")]);
    world.play(&[Wait(1)]);
    set_clocks(&mut world, DAY, DAY);
    world.assert_handover_is_whole();
    world.play(&[Wait(8)]);
    assert_eq!([last_used(&world, "app.a"), last_used(&world, "app.b")], [5, DAY + 14]);
    world.play(&[Wait(2)]);
    let exit = &world.exits("b")[0];
    assert_eq!(exit.timestamp_ms / 1000, DAY + 15);
    assert!(exit.trace.contains("began at 1970-01-01 00:00:05."), "{}", exit.trace);
}

/// Lets time pass in which nothing runs, and has the server find that out.
fn stall(world: &mut World, seconds: u64) {
    let since = world.now;
    world.now += Duration::from_secs(seconds);
    world.event(Event::Stalled(since));
    world.event(Event::Deadline);
}

#[test]
fn a_stall_counts_against_no_timeout_and_a_hung_app_is_still_found_out() {
    let key = Press(amsd_model::protocol::keys::BACK);
    for (question, timeout) in [(PingUrgently("a"), 10), (Start("a"), 20), (key, 5)] {
        let mut world = World::after(&[Open("a"), Hang("a"), question, Wait(2)]);
        stall(&mut world, 300);
        world.play(&[Wait(timeout - 3)]);
        assert!(world.is_running("a"), "{question:?}");
        world.play(&[Wait(2)]);
        assert!(!world.is_running("a"), "{question:?}");
        world.play(&[Wait(60)]);
        assert!(!world.core.has_timeouts());
    }
}

#[test]
fn an_answer_that_has_waited_out_a_stall_comes_before_a_timeout_with_nothing_left() {
    let mut world = World::after(&[Ping("a"), Hang("a"), PingUrgently("a")]);
    world.advance(Duration::from_millis(9999));
    stall(&mut world, 1);
    world.advance(Duration::from_millis(100));
    world.hung.clear();
    world.play(&[Wait(60)]);
    assert_eq!(world.exits("a"), []);
}

#[test]
fn a_long_queue_to_reattach_kills_only_who_never_comes() {
    let mut world = World::after(&APPS.map(Ping));
    world.play(&[Hang("e"), PingUrgently("e"), Wait(9)]);
    let mut queue = Vec::new();
    for app in APPS {
        let id = world.process(&package(app)).unwrap();
        queue.push((id, world.processes.remove(&id).unwrap()));
    }
    queue.pop();
    world.restart_server();
    world.hung.clear();
    // `e` comes after 12 s, which is beyond both of its deadlines.
    for (id, process) in queue {
        world.advance(Duration::from_millis(2400));
        world.call(|core| core.reattach(process.caller)).unwrap();
        world.processes.insert(id, process);
    }
    world.assert_handover_is_whole();
    world.play(&[Wait(9)]);
    assert!(APPS.iter().all(|app| world.exits(app).is_empty()));
    world.play(&[Wait(2)]);
    assert_eq!(APPS.map(|app| world.exits(app).len()), [0, 0, 0, 0, 0, 1]);
}

#[test]
fn the_wait_for_the_zygote_is_not_the_apps() {
    for (waited, starts) in [(30, true), (71, false)] {
        let mut world = World::new();
        world.begin(Ping("a")).unwrap();
        world.now += Duration::from_secs(waited);
        world.event(Event::Deadline);
        world.run();
        assert_eq!(world.is_running("a"), starts);
        assert!(starts || world.exits("a")[0].description.contains("no zygote has answered"));
    }
}
