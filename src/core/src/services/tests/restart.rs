//! What becomes of a service when its process dies.

use super::*;

fn started_in_mode(mode: StartMode) -> Sim {
    let (mut sim, _) = world();
    sim.script(".S").mode = mode;
    sim.start_s("A");
    sim.start_s("B");
    sim.services.log.clear();
    sim
}

/// The whole seconds until the first service is restarted, if it is to be.
fn delay(sim: &Sim) -> Option<u64> {
    let due = sim.core.get_services(SHELL, 1).unwrap().first()?.restarting?;
    Some((due - sim.now).as_secs_f64().round() as u64)
}

fn crash_host(sim: &mut Sim) {
    let host = sim.process(HOST).unwrap();
    sim.crash(host, "a test");
}

#[test]
fn each_mode_decides_what_follows_a_kill() {
    let redelivered =
        [".S onCreate", ".S onStartCommand A id=1 flags=1", ".S onStartCommand B id=2 flags=1"];
    for (mode, expected) in [
        (StartMode::StickyCompatibility, &[".S onCreate"][..]),
        (StartMode::Sticky, &[".S onCreate", ".S onStartCommand null id=3 flags=0"]),
        (StartMode::NotSticky, &[]),
        (StartMode::RedeliverIntent, &redelivered),
    ] {
        let mut sim = started_in_mode(mode);
        sim.kill_host();
        sim.advance(Duration::from_millis(900));
        sim.expect_calls(&[]);
        sim.advance(secs(1));
        sim.expect_calls(expected);
    }
}

#[test]
fn a_finished_start_is_not_redelivered() {
    let mut sim = started_in_mode(StartMode::RedeliverIntent);
    let (host, token) = (sim.caller(HOST), sim.token_of_s());
    sim.call(|core| core.stop_self(host, token, Some(1))).unwrap();
    sim.kill_host();
    sim.advance(secs(2));
    sim.expect_calls(&[".S onCreate", ".S onStartCommand B id=2 flags=1"]);
}

#[test]
fn an_unanswered_start_is_retried_even_if_the_service_is_not_sticky() {
    let mut sim = started_in_mode(StartMode::NotSticky);
    sim.try_start_service(SHELL, to(".S").with_action("C")).unwrap();
    sim.kill_host();
    sim.advance(secs(2));
    sim.expect_calls(&[".S onCreate", ".S onStartCommand C id=3 flags=2"]);
}

#[test]
fn a_start_that_always_kills_is_abandoned_at_the_third_delivery() {
    let (mut sim, _) = world();
    sim.try_start_service(SHELL, to(".S")).unwrap();
    for _ in 0..3 {
        if let Some(due) = sim.core.get_services(SHELL, 1).unwrap()[0].restarting {
            sim.now = due;
            sim.event(crate::Event::Deadline);
        }
        assert!(sim.fork());
        sim.run_one(sim.process(HOST).unwrap());
        sim.kill_host();
    }
    sim.expect_no_services();
}

#[test]
fn a_start_that_is_never_finished_is_abandoned_after_six_answers() {
    let mut sim = started_in_mode(StartMode::RedeliverIntent);
    let mut lives = 0;
    while sim.process(HOST).is_some() {
        lives += 1;
        sim.kill_host();
        sim.advance(secs(delay(&sim).unwrap_or(0) + 1));
    }
    assert_eq!(lives, 6);
    sim.expect_no_services();
}

#[test]
fn the_delay_grows_fourfold_and_starts_over_after_a_good_run() {
    let mut sim = started_in_mode(StartMode::Sticky);
    for (expected, then_runs) in [(1, 1), (4, 1), (16, 59), (64, 61), (1, 1)] {
        sim.kill_host();
        assert_eq!(delay(&sim), Some(expected));
        sim.advance(secs(expected + then_runs));
    }
}

#[test]
fn an_unfinished_start_stretches_the_delay_to_twice_its_age() {
    let mut sim = started_in_mode(StartMode::RedeliverIntent);
    sim.advance(secs(50));
    sim.kill_host();
    assert_eq!(delay(&sim), Some(100));
}

#[test]
fn a_service_that_crashes_at_every_start_waits_ever_longer_and_is_given_up() {
    let mut sim = started_in_mode(StartMode::Sticky);
    let mut delays = Vec::new();
    while sim.process(HOST).is_some() {
        crash_host(&mut sim);
        delays.extend(delay(&sim));
        sim.advance(secs(delay(&sim).unwrap_or(0) + 1));
    }
    let expected: Vec<_> = [1].into_iter().chain((1..15).map(|crashes| crashes * 1800)).collect();
    assert_eq!(delays, expected);
    sim.expect_no_services();
}

#[test]
fn a_crash_long_after_the_launch_is_the_first_again() {
    let mut sim = started_in_mode(StartMode::Sticky);
    crash_host(&mut sim);
    sim.advance(secs(130));
    crash_host(&mut sim);
    assert_eq!(delay(&sim), Some(1));
}

#[test]
fn restarts_keep_their_distance_but_a_process_brings_all_its_services_back() {
    let mut sim = started_in_mode(StartMode::StickyCompatibility);
    for class in [".T", ".Remote"] {
        sim.try_start_service(SHELL, to(class)).unwrap();
    }
    sim.run();
    sim.kill_host();
    sim.kill(sim.process("com.host:remote").unwrap());
    let services = sim.core.get_services(SHELL, 3).unwrap();
    let delays = services.iter().map(|it| (it.restarting.unwrap() - sim.now).as_secs_f64().round());
    assert_eq!(Vec::from_iter(delays), [1.0, 11.0, 21.0]);
    sim.advance(secs(2));
    let running = sim.core.get_services(SHELL, 3).unwrap().into_iter().map(|it| it.pid.is_some());
    assert_eq!(Vec::from_iter(running), [true, true, false]);
}

#[test]
fn a_start_cuts_the_wait_short_and_a_stop_ends_it() {
    let mut sim = started_in_mode(StartMode::Sticky);
    sim.kill_host();
    sim.start_s("C");
    sim.expect_calls(&[".S onCreate", ".S onStartCommand C id=3 flags=0"]);
    sim.kill_host();
    assert!(sim.stop_s());
    sim.advance(secs(100));
    sim.expect_calls(&[]);
    sim.expect_no_services();
}

#[test]
fn a_force_stopped_service_stays_down() {
    let mut sim = started_in_mode(StartMode::Sticky);
    sim.stop_package(HOST);
    sim.advance(secs(100));
    sim.expect_calls(&[]);
    sim.expect_no_services();
}

#[test]
fn a_persistent_apps_service_returns_at_once() {
    let mut sim = Sim::new(Default::default());
    sim.install_system(PackageInfo { persistent: true, ..host_package() });
    sim.boot();
    sim.start_s("A");
    sim.services.log.clear();
    sim.kill_host();
    sim.advance(Duration::from_millis(1));
    sim.expect_calls(&[".S onCreate", ".S onStartCommand null id=2 flags=0"]);
}
