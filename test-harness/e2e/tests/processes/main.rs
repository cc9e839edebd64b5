//! Processes on the real driver: ranks, limits, failures, observers and Android's native calls.

mod failures;
// It builds raw parcels with rsbinder.
#[cfg(not(soong))]
mod native;
mod observers;
mod ranks;
// On Android, debuggerd makes them.
#[cfg(not(soong))]
mod tombstones;

use amsd_app::ExitInfo;
use amsd_e2e::puppet::Puppet;
use amsd_e2e::{manager, wait_until, Device};

const COMPONENTS: &str = r#"
    <activity android:name=".A" android:exported="true"/>
    <service android:name=".S" android:exported="true"/>
    <receiver android:name=".R" android:exported="true"/>"#;

/// An app with one component of each kind. Its provider's authority is its package.
fn install(device: &Device, package: &str) -> Puppet {
    let provider = format!(
        r#"<provider android:name=".P" android:authorities="{package}" android:exported="true"/>"#
    );
    Puppet::install(device, package, &format!("{COMPONENTS}{provider}"))
}

/// Sends the receiver a broadcast, which leaves the app with an empty process.
fn ping(device: &Device, package: &str) {
    device.sh(&format!("am broadcast --include-stopped-packages -n {package}/.R"));
    device.wait_for_idle();
}

/// How the process `pid` of `package` ended, once it has.
#[track_caller]
fn exit_of(package: &str, pid: i32) -> ExitInfo {
    wait_until("the exit is recorded", || {
        let exits = manager().get_historical_process_exit_reasons(package.into(), 0).unwrap();
        exits.into_iter().find(|exit| exit.pid == pid)
    })
}
