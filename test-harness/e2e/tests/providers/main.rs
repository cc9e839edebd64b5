//! Content providers and URI grants between real apps.

mod access;
mod lifetime;

use amsd_app::{ActivityManager, ExitInfo};
use amsd_e2e::puppet::Puppet;
use amsd_e2e::{wait_until, Device};

const ACTIVITY: &str = r#"<activity android:name=".A" android:exported="true"/>"#;

/// An app whose activity is on top.
fn client(device: &Device, package: &str, outside: &str) -> Puppet {
    let app = Puppet::install_with(device, package, outside, ACTIVITY);
    device.start(&format!("{package}/.A"));
    app
}

/// How the latest process of `package` ended, once one has.
fn exit_of(package: &str) -> ExitInfo {
    let manager = ActivityManager::connect().expect("the activity manager");
    wait_until("an exit is recorded", || {
        manager.get_historical_process_exit_reasons(package.into(), 1).unwrap().pop()
    })
}
