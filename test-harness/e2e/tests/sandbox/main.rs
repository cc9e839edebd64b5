//! One broken app costs only itself.

mod misbehaving;
mod walls;

use amsd_e2e::{quoted, Device};

/// The components of `test.peer`, which the rogue app calls on.
const PEER: &str = r#"
    <activity android:name=".Main" android:exported="true"/>
    <service android:name=".Service" android:exported="true"/>
    <receiver android:name=".Receiver" android:exported="true"/>
    <provider android:name=".Provider" android:authorities="test.peer" android:exported="true"/>"#;

/// A system with the rogue app, and a peer that is running.
fn device() -> Device {
    let device = Device::new();
    device.install_app("rogue");
    device.install("test.peer", PEER);
    device.start("test.peer/.Main");
    device
}

/// Starts a new process of the rogue app, which does `act`.
#[track_caller]
fn begin(device: &Device, act: &str, with: &str) {
    device.sh(&format!(
        "logcat -c && am start -S -n test.rogue/.Main -a {act} --es with {}",
        quoted(with)
    ));
}

/// As [`begin`], and returns what it printed before it was done.
#[track_caller]
fn act(device: &Device, act: &str, with: impl ToString) -> Vec<String> {
    begin(device, act, &with.to_string());
    device.wait_for_log("stdio", "done");
    device.log("stdio").into_iter().take_while(|line| line != "done").collect()
}
