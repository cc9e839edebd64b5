//! A wall clock that is set, a suspend, and time in which the server did not run.

use std::time::Duration;

use crate::testing::world::Step::*;
use crate::testing::world::World;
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
    world.play(&[Wait(8)]);
    assert_eq!([last_used(&world, "app.a"), last_used(&world, "app.b")], [5, DAY + 14]);
    world.play(&[Wait(2)]);
    let exit = &world.exits("b")[0];
    assert_eq!(exit.timestamp_ms / 1000, DAY + 15);
    assert!(exit.trace.contains("began at 1970-01-01 00:00:05."), "{}", exit.trace);
}
