//! Starting, publishing, references, deaths, and what the server asks of a provider.

use std::time::Duration;

use amsd_model::protocol::{ExitReason, Message, ProcessMessage};
use amsd_model::{BinderHandle, ErrorKind, ProviderInfo, Uri, WaitId};

use super::news;
use crate::testing::world::Step::*;
use crate::testing::world::{app_info, assert_refused, component, World, KEPT};
use crate::{Effect, Event, ExitStatus};

#[test]
fn a_process_creates_all_its_providers_in_init_order_whatever_starts_it() {
    let mut world = World::new();
    let provider = |class, init_order| ProviderInfo {
        init_order,
        ..ProviderInfo::new(component("g", class), class)
    };
    let mut remote = provider("Remote", 9);
    remote.process = "app.g:remote".into();
    world.install(app_info("g").with(provider("Late", -1)).with(provider("Early", 5)).with(remote));
    world.play(&[Hold("shell", "Late")]);
    let created = world.heard("g", |message| match message {
        Message::Process(ProcessMessage::BindApplication(bind)) => Some(bind.providers),
        _ => None,
    });
    let classes: Vec<_> = created[0].iter().map(|start| start.name.short_class()).collect();
    assert_eq!(classes, [".Early", ".Provider", ".Late"]);
    assert_eq!(news(&mut world, "shell"), ["acquired"]);
}

#[test]
fn no_app_starts_before_the_settings_provider_is_published() {
    let mut sim = crate::testing::Sim::new(Default::default());
    sim.providers.withhold = true;
    sim.boot();
    assert_eq!(sim.process("amsd.home"), None);
    let system = sim.caller("system");
    sim.call(|core| core.publish_content_provider(system, 1.into(), BinderHandle::new(())))
        .unwrap();
    sim.run();
    assert!(sim.process("amsd.home").is_some());
}

#[test]
fn a_providers_death_kills_stable_clients_and_only_tells_the_others() {
    let mut world = World::after(&[Ping("a"), Ping("b"), HoldStable("a", "c"), Hold("b", "c")]);
    world.play(&[HoldStable(KEPT, "c"), HoldStable("shell", "c"), Kill("c")]);
    let exit = &world.exits("a")[0];
    assert_eq!(exit.reason, ExitReason::DependencyDied);
    assert!(exit.description.contains("app.c/.Provider"), "{exit:?}");
    for survivor in ["b", KEPT, "shell"] {
        assert_eq!(news(&mut world, survivor), ["acquired", "died"]);
    }
}

#[test]
fn a_reference_that_is_made_unstable_or_released_costs_nothing() {
    let mut world = World::after(&[
        Ping("a"),
        Ping("b"),
        Ping("d"),
        HoldStable("a", "c"),
        HoldStable("b", "c"),
        Hold("d", "c"),
    ]);
    let (a, d, provider) = (world.who("a").unwrap(), world.who("d").unwrap(), world.provider("c"));
    world.call(|core| core.ref_content_provider(a, provider, false)).unwrap();
    world.call(|core| core.ref_content_provider(d, provider, true)).unwrap();
    world.play(&[Release("b", "c"), Release("b", "c"), Kill("c")]);
    assert_eq!(["a", "b", "d"].map(|app| world.is_running(app)), [true, true, false]);
    assert_refused(
        world.call(|core| core.ref_content_provider(a, provider, true)),
        ErrorKind::IllegalArgument,
        "no reference",
    );
}

#[test]
fn a_cycle_of_stable_references_dies_once_each() {
    let world = World::after(&[
        Ping("a"),
        HoldStable("a", "b"),
        HoldStable("b", "c"),
        HoldStable("c", "a"),
        Kill("a"),
    ]);
    let reasons = ["a", "b", "c"]
        .map(|app| world.exits(app).iter().map(|exit| exit.reason).collect::<Vec<_>>());
    assert_eq!(
        reasons,
        [[ExitReason::Signaled], [ExitReason::DependencyDied], [ExitReason::DependencyDied]]
    );
}

#[test]
fn a_provider_that_is_not_published_in_ten_seconds_fails_its_waiters_and_spares_them() {
    let mut world = World::after(&[Open("a")]);
    world.providers.withhold = true;
    world.play(&[HoldStable("a", "b"), Wait(9)]);
    assert!(news(&mut world, "a").is_empty() && !world.core.is_idle());
    world.play(&[Wait(2)]);
    assert!(
        news(&mut world, "a")[0].contains("timeout publishing content provider app.b/.Provider")
    );
    assert_eq!(world.exits("b")[0].reason, ExitReason::InitializationFailure);
    assert!(world.text("lastanr").contains("ANR in app.b") && world.core.is_idle());
}

#[test]
fn a_client_that_comes_as_the_provider_dies_gets_its_successor() {
    let mut world = World::after(&[Open("a"), Ping("b")]);
    let old = world.living("b").unwrap();
    world.event(Event::BinderDied(old));
    world.play(&[HoldStable("a", "b")]);
    world.event(Event::Exited(old, ExitStatus::Signal(9)));
    assert_eq!(news(&mut world, "a"), ["acquired"]);
    assert_ne!(world.living("b").unwrap(), old);
}

#[test]
fn references_outlive_a_takeover_even_those_to_the_settings() {
    let mut world = World::after(&[Open("a"), HoldStable("a", "settings"), HoldStable("a", "b")]);
    let before = world.json("providers");
    world.restart_server();
    assert_eq!(news(&mut world, "a"), ["acquired", "acquired", "republished"]);
    assert_eq!(world.json("providers"), before);
}

#[test]
fn only_the_host_can_publish_or_answer() {
    let mut world = World::after(&[Ping("a"), Ping("b"), Hang("b")]);
    let (a, provider) = (world.who("a").unwrap(), world.provider("b"));
    let published =
        world.call(|core| core.publish_content_provider(a, provider, BinderHandle::new(())));
    assert_refused(published, ErrorKind::Security, "does not host");
    let request = world.call(|core| core.begin_open_file(a, Uri::parse("content://b/x"))).unwrap();
    assert_refused(
        world.call(|core| core.finish_open_file(a, request)),
        ErrorKind::Security,
        "was not put to",
    );
    assert_refused(
        world.call(|core| core.report_provider_type(a, request, None)),
        ErrorKind::Security,
        "was not put to",
    );
}

#[test]
fn a_type_comes_from_the_provider_or_is_none_if_that_is_unknown_hung_or_dead() {
    let mut world = World::new();
    let ask = |world: &mut World, uri: &str| {
        let shell = world.shell;
        world.call(|core| core.get_provider_mime_type(shell, Uri::parse(uri), WaitId(1))).unwrap();
        news(world, "shell")
    };
    assert_eq!(ask(&mut world, "content://a/note"), ["sim/note"]);
    assert_eq!(ask(&mut world, "content://nobody/note"), ["no type"]);
    world.play(&[Hang("a")]);
    for end in [Wait(4), Kill("a")] {
        assert!(ask(&mut world, "content://a/note").is_empty());
        assert_eq!(world.app("a").reason, "ext-provider");
        world.play(&[end]);
        assert_eq!(news(&mut world, "shell"), ["no type"]);
    }
}

#[test]
fn a_file_that_does_not_come_is_reported_to_the_server() {
    let mut world = World::after(&[Ping("a"), Hang("a")]);
    let shell = world.shell;
    let request =
        world.call(|core| core.begin_open_file(shell, Uri::parse("content://a/x"))).unwrap();
    world.play(&[Wait(4)]);
    assert!(world
        .effects
        .contains(&Effect::OpenFailed(request, "the provider did not answer in time".into())));
}

#[test]
fn a_privileged_client_can_report_a_hung_provider() {
    let mut world = World::after(&[Hold("shell", "a"), Ping("b"), Hold("b", "a")]);
    let (b, shell, provider) = (world.who("b").unwrap(), world.shell, world.provider("a"));
    let mut report = |caller| {
        world.call(|core| core.app_not_responding_via_provider(caller, provider, Duration::ZERO))
    };
    assert_refused(report(b), ErrorKind::Security, "REMOVE_TASKS");
    report(shell).unwrap();
    assert_eq!(world.exits("a")[0].reason, ExitReason::Anr);
}

#[test]
fn waits_are_limited_and_given_back() {
    let mut world = World::new();
    let (shell, limit) = (world.shell, world.core.config().limit_provider_waits as u64);
    let get = |world: &mut World, wait| {
        world.call(|core| core.get_content_provider(shell, "a".into(), false, WaitId(wait)))
    };
    (0..limit).for_each(|wait| get(&mut world, wait).unwrap());
    assert_refused(get(&mut world, limit), ErrorKind::LimitExceeded, "limit.provider_waits");
    assert_eq!(news(&mut world, "shell").len() as u64, limit);
    get(&mut world, limit).unwrap();
}
