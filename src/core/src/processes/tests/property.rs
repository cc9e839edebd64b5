//! Random histories. After every step of the core, the simulator compares each rank, each place in
//! the LRU list and each uid's state with ones computed from scratch.

use std::collections::{BTreeMap, BTreeSet};

use amsd_model::protocol::bind_flags::*;
use amsd_model::protocol::keys;
use amsd_model::rng::SeededRng;

use crate::testing::world::{Step, World, APPS, KEPT};
use crate::{Effect, Event, KernelPriority, Pressure};

const FLAGS: [u64; 13] = [
    NOT_FOREGROUND,
    ABOVE_CLIENT,
    ALLOW_OOM_MANAGEMENT,
    WAIVE_PRIORITY,
    IMPORTANT,
    ADJUST_WITH_ACTIVITY,
    NOT_PERCEPTIBLE,
    ALMOST_PERCEPTIBLE,
    SCHEDULE_LIKE_TOP_APP,
    IMPORTANT_BACKGROUND,
    FOREGROUND_SERVICE,
    TREAT_LIKE_ACTIVITY,
    NOT_VISIBLE,
];

fn random_step(rng: &mut SeededRng) -> Step {
    let mut app = || if rng.one_in(8) { KEPT } else { APPS[rng.below(APPS.len())] };
    let (a, b) = (app(), app());
    let flags = FLAGS.iter().filter(|_| rng.one_in(7)).sum();
    match rng.below(30) {
        0..=2 => Step::Open(a),
        3 => Step::OpenDialog(a),
        4..=5 => Step::Press(
            [keys::HOME, keys::BACK, keys::BACK, keys::POWER, keys::WAKEUP][rng.below(5)],
        ),
        6..=7 => Step::Wait([1, 11, 21, 61, 1801][rng.below(5)]),
        8 => Step::Ping(a),
        9 => Step::PingUrgently(a),
        10 => Step::Start(a),
        11 => Step::StartInForeground(a),
        12 => Step::Stop(a),
        13..=17 => Step::Bind(a, b, flags),
        18 => Step::BindFromActivity(a, b, flags | ADJUST_WITH_ACTIVITY),
        19 => Step::BindIsolated(a, b),
        20..=21 => Step::Unbind(a, b),
        22..=23 => Step::Hold(a, b),
        24 => Step::HoldStable(if rng.one_in(4) { "shell" } else { a }, b),
        25..=26 => Step::Release(a, b),
        _ => {
            [Step::Kill, Step::Crash, Step::ForceStop, Step::Hang, Step::Instrument][rng.below(5)](
                a,
            )
        }
    }
}

/// Replays the effects as a kernel would take them.
fn check_kernel(world: &World, seed: u64) {
    let (mut adjs, mut frozen) = (BTreeMap::new(), BTreeSet::new());
    for effect in &world.effects {
        match effect {
            Effect::SetPriority(process, rank) => _ = adjs.insert(*process, rank.adj),
            Effect::Freeze(process) => _ = frozen.insert(*process),
            Effect::Thaw(process) => _ = frozen.remove(process),
            Effect::Deliver(process, _) => {
                assert!(!frozen.contains(process), "seed {seed}: delivered to a frozen process")
            }
            _ => {}
        }
    }
    for record in world.core.base.processes.apps() {
        let process = record.id;
        let adj = adjs.get(&process).copied().unwrap_or(KernelPriority::NEW.adj);
        assert_eq!(adj, record.oom.kernel.adj, "seed {seed}: {record}");
        assert!(
            !frozen.contains(&process) || adj >= 900,
            "seed {seed}: {record} is frozen at {adj}"
        );
    }
}

#[test]
fn incremental_ranking_equals_ranking_from_scratch() {
    let mut reasons = BTreeSet::new();
    for seed in 0..24 {
        println!("seed {seed}");
        let (mut rng, mut world) = (SeededRng(seed), World::new());
        world.tune("process.max_cached", ["32", "4"][seed as usize % 2]);
        for _ in 0..150 {
            // Many steps name an app that is not running, and are refused.
            let _ = world.begin(random_step(&mut rng));
            match rng.below(40) {
                0 => world.restart_server(),
                1 => world.event(Event::MemoryPressure(Pressure::Critical)),
                2..=12 => {}
                _ => world.run(),
            }
            reasons
                .extend(world.core.running_processes().into_iter().map(|process| process.reason));
            check_kernel(&world, seed);
        }
    }
    assert!(reasons.len() >= 20, "the histories reach too few of the rules: {reasons:?}");
}

#[test]
fn the_comparison_notices_a_rank_that_was_not_updated() {
    let mut world = World::after(&[Step::Open("a"), Step::Hold("a", "b")]);
    let client = world.living("a").unwrap();
    let core = &mut world.core;
    core.providers.release_all_of(&mut core.base.context(), client);
    assert!(world.core.check_invariants().unwrap_err().contains("from scratch"));
}
