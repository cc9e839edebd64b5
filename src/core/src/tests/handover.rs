//! A handover of each released format still loads.
//!
//! A sample is the state in the middle of a game. When the format is raised, add one with
//! `cargo test -p amsd-core write_sample -- --ignored`, and keep the old ones.

use amsd_handover::{Handover, FORMAT};

use super::Game;
use crate::testing::Sim;

/// The lists of the JSON dump that a sample must have something in.
const LISTS: [&str; 7] = [
    "processes",
    "services",
    "receivers",
    "sticky_broadcasts",
    "pending_intents",
    "providers",
    "uri_grants",
];

fn lengths(sim: &Sim) -> [usize; 7] {
    let dump: serde_json::Value = serde_json::from_str(&sim.dump("--json")).unwrap();
    LISTS.map(|list| dump[list].as_array().unwrap().len())
}

#[test]
fn format_1_loads_whole() {
    let sample = Handover::decode(include_bytes!("../../tests/handover/format-1.cbor")).unwrap();
    let mut sim = Game::new(0).sim;
    sim.core = sim.core_from_disk();
    sim.core.take_handover(sample.core).unwrap();
    assert_eq!(lengths(&sim), [7, 3, 1, 1, 5, 7, 2]);
}

#[test]
#[ignore = "it writes a file into the source tree"]
fn write_sample() {
    for seed in 0.. {
        let mut game = Game::new(seed);
        for _ in 0..200 {
            game.play();
            if !lengths(&game.sim).contains(&0) {
                let path = format!("tests/handover/format-{FORMAT}.cbor");
                std::fs::write(path, game.sim.handover()).unwrap();
                println!("{:?}", lengths(&game.sim));
                return;
            }
        }
    }
}
