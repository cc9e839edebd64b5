//! Limits on cached processes, the freezer, trimming and pressure.

use amsd_model::protocol::bind_flags::WAIVE_PRIORITY;
use amsd_model::protocol::keys::HOME;
use amsd_model::protocol::{trim, ExitReason, ExitSubreason, Message, ProcessMessage};
use amsd_model::{ErrorKind, Intent};

use crate::testing::world::Step::*;
use crate::testing::world::{app_info, assert_refused, component, World, APPS, KEPT};
use crate::testing::SHELL;
use crate::{Effect, Event, Pressure};

/// onLowMemory is 0.
fn trims(world: &mut World, app: &str) -> Vec<i32> {
    world.heard(app, |message| match message {
        Message::Process(ProcessMessage::TrimMemory(level)) => Some(level),
        Message::Process(ProcessMessage::LowMemory) => Some(0),
        _ => None,
    })
}

fn running(world: &World) -> Vec<&'static str> {
    APPS.into_iter().filter(|app| world.is_running(app)).collect()
}

#[test]
fn the_seventeenth_empty_process_costs_the_least_recently_used_its_life() {
    let mut world = World::after(&[Ping("a"), Ping("b"), Ping("a")]);
    for number in 0..15 {
        assert_eq!(running(&world), ["a", "b"]);
        let app = format!("more{number}");
        world.install(app_info(&app));
        let intent = Intent::explicit(component(&app, "Receiver"));
        world.call(|core| core.broadcast_intent(SHELL, intent.into())).unwrap();
        world.run();
    }
    assert_eq!(running(&world), ["a"]);
    assert_eq!(world.app("a").adj, 999);
    assert_eq!(world.exits("b")[0].subreason, ExitSubreason::TooManyEmpty);
}

#[test]
fn cached_and_empty_processes_have_a_limit_each() {
    let mut world =
        World::after(&[Open("a"), Open("b"), Open("c"), Open("d"), Ping("e"), Start("f")]);
    world.tune("process.max_cached", "4");
    assert_eq!(running(&world), APPS);
    world.tune("process.max_cached", "2");
    assert_eq!(running(&world), ["b", "c", "d", "e", "f"]);
    let exit = &world.exits("a")[0];
    assert_eq!((exit.reason, exit.subreason), (ExitReason::Other, ExitSubreason::TooManyCached));
    assert!(exit.description.contains("process.max_cached"), "{exit:?}");
    world.tune("process.max_cached", "0");
    assert_eq!(running(&world), ["c", "d", "f"]);
}

#[test]
fn a_cached_process_is_frozen_after_ten_seconds_and_thawed_for_a_broadcast() {
    let mut world = World::after(&[Ping("a"), Wait(9)]);
    assert!(!world.app("a").frozen);
    world.play(&[Wait(2)]);
    assert!(world.app("a").frozen);

    let process = world.living("a").unwrap();
    world.effects.clear();
    world.play(&[Ping("a")]);
    let at = |wanted: fn(&Effect) -> bool| world.effects.iter().position(wanted).unwrap();
    assert!(at(|it| matches!(it, Effect::Thaw(_))) < at(|it| matches!(it, Effect::Deliver(..))));
    world.play(&[Wait(11)]);
    assert_eq!(world.effects.last(), Some(&Effect::Freeze(process)));
}

#[test]
fn a_settled_system_has_no_timer() {
    let world = World::after(&[
        Open("a"),
        Hold("a", "b"),
        Release("a", "b"),
        Ping("c"),
        Press(HOME),
        Wait(200),
    ]);
    assert_eq!(world.core.next_deadline(), None, "{}", world.text("timers"));
}

#[test]
fn a_cached_process_that_a_running_client_may_call_is_not_frozen() {
    let mut world =
        World::after(&[Open("a"), Bind("a", "b", WAIVE_PRIORITY), Bind("b", "c", 0), Wait(30)]);
    assert!(["b", "c"].iter().all(|app| world.app(app).adj >= 900 && !world.app(app).frozen));
    world.play(&[Open("d"), Open("e"), Wait(30)]);
    assert!(["a", "b", "c"].iter().all(|app| world.app(app).frozen));
    world.play(&[Open("a")]);
    assert!(["a", "b", "c"].iter().all(|app| !world.app(app).frozen));
}

#[test]
fn a_failed_freeze_is_tried_again_and_a_missing_freezer_is_not() {
    let mut world = World::after(&[Ping("a"), Wait(11)]);
    let process = world.living("a").unwrap();
    world.event(Event::FreezeFailed(process));
    assert!(!world.app("a").frozen);
    world.play(&[Wait(11)]);
    assert!(world.app("a").frozen);
    world.event(Event::FreezerUnavailable);
    world.play(&[Ping("b"), Wait(60)]);
    assert!(!world.app("a").frozen && !world.app("b").frozen);
}

#[test]
fn a_process_that_was_called_while_frozen_is_killed_for_that() {
    let mut world = World::after(&[Ping("a"), Wait(11)]);
    let process = world.living("a").unwrap();
    world.event(Event::CalledWhileFrozen(process));
    assert_eq!(world.exits("a")[0].reason, ExitReason::Freezer);
}

#[test]
fn a_frozen_process_is_thawed_for_a_takeover_and_frozen_again() {
    let mut world = World::after(&[Ping("a"), Wait(11)]);
    let before = world.app("a");
    world.restart_server();
    assert!(!world.app("a").frozen);
    world.play(&[Wait(11)]);
    assert_eq!(world.app("a"), before);
}

#[test]
fn an_app_is_told_once_that_its_ui_is_hidden_and_once_that_it_is_cached() {
    let mut world = World::after(&[Open("a"), OpenDialog("b")]);
    assert_eq!(trims(&mut world, "a"), [0; 0]);
    world.play(&[Press(HOME)]);
    assert_eq!(trims(&mut world, "a").first(), Some(&trim::UI_HIDDEN));
    world.play(&[Open("c"), Press(HOME)]);
    assert_eq!(trims(&mut world, "c"), [trim::UI_HIDDEN]);
    world.play(&[Wait(61), Ping("c"), Ping("c")]);
    assert_eq!(trims(&mut world, "c"), [trim::BACKGROUND]);
}

#[test]
fn pressure_kills_one_at_a_time_from_the_least_important_up_and_spares_the_top() {
    let mut world = World::after(&[
        Ping("a"),
        Ping("b"),
        StartInForeground("c"),
        Start("d"),
        Open("e"),
        Open("f"),
    ]);
    let mut press = |level| {
        world.event(Event::MemoryPressure(level));
        running(&world).concat()
    };
    assert_eq!(press(Pressure::Moderate), "abcdef");
    assert_eq!([Pressure::Low; 3].map(&mut press), ["bcdef", "cdef", "cdef"]);
    // Home goes between the previous app and the service.
    assert_eq!([Pressure::Critical; 5].map(&mut press), ["cdf", "cdf", "cf", "f", "f"]);
    assert!(world.is_running(KEPT));
    let exit = &world.exits("a")[0];
    assert_eq!(
        (exit.reason, exit.subreason),
        (ExitReason::LowMemory, ExitSubreason::MemoryPressure)
    );
}

#[test]
fn an_app_that_starts_under_pressure_hears_of_it_at_the_next_report() {
    let mut world = World::after(&[Open("a")]);
    world.event(Event::MemoryPressure(Pressure::Low));
    world.play(&[Open("b")]);
    world.handled.clear();
    for _ in 0..2 {
        world.event(Event::MemoryPressure(Pressure::Low));
    }
    assert_eq!(trims(&mut world, "b"), [trim::RUNNING_LOW]);
}

#[test]
fn apps_hear_of_each_level_of_pressure_once_and_frozen_ones_sleep_on() {
    let mut world = World::after(&[Ping("a"), Wait(11), Open("b")]);
    world.handled.clear();
    for level in [Pressure::Moderate, Pressure::Moderate] {
        world.event(Event::MemoryPressure(level));
    }
    assert_eq!(trims(&mut world, "a"), [0; 0]);
    for level in [Pressure::Critical, Pressure::Low, Pressure::Critical, Pressure::Critical] {
        world.event(Event::MemoryPressure(level));
    }
    assert_eq!(trims(&mut world, "b"), [trim::RUNNING_MODERATE, trim::RUNNING_CRITICAL, 0]);
    world.play(&[Wait(11)]);
    world.event(Event::MemoryPressure(Pressure::Low));
    assert_eq!(trims(&mut world, "b"), [trim::RUNNING_LOW]);
}

#[test]
fn send_trim_memory_takes_a_name_or_a_pid_and_refuses_what_android_does() {
    let mut world = World::after(&[Open("a")]);
    let pid = world.app("a").pid.to_string();
    let mut send =
        |target: &str, level| world.call(|core| core.send_trim_memory(SHELL, target.into(), level));
    send("app.a", trim::RUNNING_LOW).unwrap();
    send(&pid, trim::RUNNING_CRITICAL).unwrap();
    assert_refused(send("app.a", trim::COMPLETE), ErrorKind::IllegalArgument, "foreground process");
    assert_refused(send("app.a", -1), ErrorKind::IllegalArgument, "trim level");
    assert_refused(
        send("app.b", trim::COMPLETE),
        ErrorKind::IllegalArgument,
        "Unknown process: app.b",
    );
    assert_eq!(trims(&mut world, "a"), [trim::RUNNING_LOW, trim::RUNNING_CRITICAL]);
}
