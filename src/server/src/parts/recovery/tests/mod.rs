//! Random histories go through the real journal, and what a new server would recover from the file
//! must equal the live state byte for byte.
//!
//! `AMSD_SEEDS` sets how many histories are played, and `AMSD_FIRST_SEED` where they begin.

mod actions;
mod device;

use std::collections::BTreeSet;

use amsd_model::rng::SeededRng;

use self::device::Device;

const ACTIONS_PER_SEED: usize = 300;

/// Inputs that only a history which has got deep into each area gives. The core must have accepted
/// each, and each must have been replayed.
const REQUIRED_INPUTS: [&str; 24] = [
    "install_package",
    "uninstall_package",
    "set_component_enabled_setting",
    "attach_application",
    "reattach",
    "start_activity",
    "activity_resumed",
    "activity_paused",
    "activity_stopped",
    "activity_destroyed",
    "service_created",
    "service_started",
    "publish_service",
    "service_unbound",
    "service_destroyed",
    "register_receiver",
    "finish_receiver",
    "publish_content_provider",
    "report_provider_type",
    "release_content_provider",
    "send_pending_intent",
    "force_stop_package",
    "Exited",
    "Deadline",
];

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().expect(name))
}

#[test]
fn a_snapshot_and_its_replay_equal_the_live_state() {
    let first = setting("AMSD_FIRST_SEED", 0);
    let (mut replayed, mut anrs) = (BTreeSet::<&str>::new(), 0);
    for seed in first..first + setting("AMSD_SEEDS", 12) {
        let mut random = SeededRng(seed);
        let mut device = Device::boot();
        for action in 0..ACTIONS_PER_SEED {
            actions::act(&mut device, &mut random);
            if action + 1 < ACTIONS_PER_SEED && !random.one_in(12) {
                continue;
            }
            let (journal, recovered) = device.recover();
            assert!(device.equals(&recovered), "seed {seed} differs after action {action}");
            replayed.append(&mut device.accepted_since_snapshot);
            if random.one_in(8) {
                device.take_over(journal, recovered);
            }
        }
        assert!(device.ready, "seed {seed} never finished booting");
        anrs += device.anrs;
    }
    let missed = Vec::from_iter(REQUIRED_INPUTS.iter().filter(|name| !replayed.contains(*name)));
    assert!(missed.is_empty(), "no history replayed {missed:?}");
    assert!(anrs > 0, "no history reached an ANR");
}

/// Shows that the comparison above can fail.
#[test]
fn a_state_that_lacks_one_input_differs() {
    let mut device = Device::boot();
    let (_, before) = device.recover();
    assert!(device.equals(&before));
    device.apply(actions::install("com.late"));
    assert!(!device.equals(&before));
    assert!(device.equals(&device.recover().1));
}
