//! Process observers, uid observers and the state of uids.

use amsd_model::protocol::keys::HOME;
use amsd_model::protocol::*;
use amsd_model::{ErrorKind, ObserverId, Uid};

use crate::testing::world::Step::*;
use crate::testing::world::{assert_refused, World};

fn watching_a(events: u32, cutpoint: Option<ProcessState>) -> (World, Uid) {
    let mut world = World::new();
    let (shell, uid) = (world.shell, world.core.package_uid("app.a").unwrap());
    let watch =
        UidWatch { events, cutpoint: cutpoint.map(ProcessState::code), uids: Some([uid].into()) };
    world.call(|core| core.watch_uids(shell, ObserverId(1), watch)).unwrap();
    (world, uid)
}

fn uid_events(world: &mut World) -> Vec<UidEvent> {
    world.heard("shell", |message| match message {
        Message::Process(ProcessMessage::UidObserved { event, .. }) => Some(event),
        _ => None,
    })
}

#[test]
fn a_process_observer_follows_a_process_through_its_life_and_a_takeover() {
    use ProcessChange::*;
    let mut world = World::new();
    let shell = world.shell;
    world.call(|core| core.register_process_observer(shell, ObserverId(1))).unwrap();
    world.play(&[Open("a"), StartInForeground("a")]);
    world.restart_server();
    world.play(&[Press(HOME), Stop("a"), Kill("a")]);
    world.call(|core| core.unregister_observer(shell, ObserverId(1))).unwrap();
    world.play(&[Open("a")]);
    let changes = world.heard("shell", |message| match message {
        Message::Process(ProcessMessage::ProcessObserved { event, .. })
            if event.name == "app.a" =>
        {
            Some(event.change)
        }
        _ => None,
    });
    let (activities, services) = (ForegroundActivities, ForegroundServices);
    assert_eq!(
        changes,
        [Started, activities(true), services(true), activities(false), services(false), Died]
    );
}

#[test]
fn a_uid_is_active_until_a_minute_after_it_leaves_the_foreground() {
    let (mut world, uid) =
        watching_a(uid_events::ACTIVE | uid_events::IDLE | uid_events::GONE, None);
    let active = |world: &World| world.core.is_uid_active(world.shell, uid, None).unwrap();
    world.play(&[Ping("a")]);
    assert!(!active(&world));
    world.play(&[Open("a"), Press(HOME), Wait(59)]);
    assert!(active(&world));
    assert_eq!(uid_events(&mut world), [UidEvent::Active(uid)]);
    world.play(&[Wait(2)]);
    assert!(!active(&world));
    world.play(&[Kill("a")]);
    assert_eq!(uid_events(&mut world), [UidEvent::Idle(uid), UidEvent::Gone(uid)]);
}

#[test]
fn a_cutpoint_lets_only_crossings_through() {
    let (mut world, _) = watching_a(uid_events::STATE, Some(ProcessState::ForegroundService));
    world.play(&[
        Open("a"),
        StartInForeground("a"),
        Press(HOME),
        Stop("a"),
        Wait(100),
        Ping("a"),
        Open("a"),
    ]);
    let told = uid_events(&mut world).into_iter().map(|event| match event {
        UidEvent::State { state, sequence, .. } => {
            (state <= ProcessState::ForegroundService, sequence)
        }
        other => panic!("{other:?} was not asked for"),
    });
    let (above, sequence): (Vec<_>, Vec<_>) = told.unzip();
    assert_eq!(above, [true, false, true]);
    assert!(sequence.is_sorted_by(|a, b| a < b));
}

#[test]
fn an_observer_of_adj_hears_of_each_change() {
    let (mut world, uid) = watching_a(uid_events::ADJ, None);
    world.play(&[Start("a"), Stop("a")]);
    assert_eq!(uid_events(&mut world), [0, 500, 0, 905].map(|adj| UidEvent::Adj { uid, adj }));
}

#[test]
fn an_app_may_ask_about_its_own_uid_only() {
    let mut world = World::after(&[Open("a")]);
    let a = world.who("a").unwrap();
    assert_eq!(world.core.get_uid_process_state(a, a.uid, None), Ok(ProcessState::Top));
    assert_eq!(
        world.core.get_uid_process_state(world.shell, 12345, None),
        Ok(ProcessState::Nonexistent)
    );
    assert_refused(
        world.core.get_uid_process_state(a, 0, None),
        ErrorKind::Security,
        "PACKAGE_USAGE_STATS",
    );
    let watched = world.call(|core| core.watch_uids(a, ObserverId(1), UidWatch::default()));
    assert_refused(watched, ErrorKind::Security, "PACKAGE_USAGE_STATS");
}

#[test]
fn observers_are_limited_and_end_with_their_process() {
    let mut world = World::new();
    world.tune("limit.observers", "3");
    let (first, second) = (world.client(0), world.shell);
    let mut register =
        |caller, id| world.call(|core| core.register_process_observer(caller, ObserverId(id)));
    [1, 2, 3, 3].into_iter().for_each(|id| register(first, id).unwrap());
    assert_refused(register(second, 1), ErrorKind::LimitExceeded, "limit.observers");
    let process = world.core.process_of(first).unwrap();
    world.kill(process);
    world.call(|core| core.register_process_observer(second, ObserverId(1))).unwrap();
}
