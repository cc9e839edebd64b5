//! A wall clock that is set, and time in which no server ran.

use std::time::Duration;

use amsd_e2e::Device;
use amsd_sys::clock;

use crate::{manager, restart_server};

const MAIN: &str = r#"<activity android:name=".Main" android:exported="true"/>"#;
const YEAR: Duration = Duration::from_secs(365 * 86_400);

/// Sets the wall clock a year ahead, and back when it is dropped.
struct NextYear<'a>(&'a Device);

impl<'a> NextYear<'a> {
    fn begin(device: &'a Device) -> Self {
        device.sh(&format!("date -s @{}", (clock::wall() + YEAR).as_secs()));
        Self(device)
    }
}

impl Drop for NextYear<'_> {
    fn drop(&mut self) {
        self.0.run(&format!("date -s @{}", (clock::wall() - YEAR).as_secs() + 2));
    }
}

#[test]
fn timestamps_follow_the_wall_clock_in_both_directions_and_across_a_takeover() {
    let device = Device::new();
    device.install("com.a", MAIN);
    let assert_exit_is_stamped_now = || {
        device.start("com.a/.Main");
        let before = clock::wall().as_secs();
        manager().force_stop_package("com.a".into()).unwrap();
        let exits = manager().get_historical_process_exit_reasons("com.a".into(), 1).unwrap();
        let stamped = exits[0].timestamp_ms / 1000;
        assert!((before - 1..=clock::wall().as_secs() + 1).contains(&stamped), "{exits:?}");
    };
    let next_year = NextYear::begin(&device);
    assert_exit_is_stamped_now();
    drop(next_year);
    restart_server(&device);
    assert_exit_is_stamped_now();
}
