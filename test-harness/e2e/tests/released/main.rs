//! The examples and the puppet, built from the first release, against today's server.
//!
//! The runner builds them from the repository's history, with `test-harness/released/run`.

#![cfg(not(soong))]

mod components;
mod crashes;
mod examples;
mod versions;

use std::fs;

use amsd_app::StartRequest;
use amsd_e2e::puppet::{Puppet, META_DATA};
use amsd_e2e::{app_dir, manager, manifest, Device};

/// The [`Device`], or the end of the test as skipped if there are no released apps.
macro_rules! device_or_skip {
    () => {
        match crate::why_absent() {
            Some(reason) => amsd_e2e::skip!("{reason}"),
            None => amsd_e2e::Device::new(),
        }
    };
}
pub(crate) use device_or_skip;

fn why_absent() -> Option<String> {
    fs::read_to_string(app_dir("released").join("absent")).ok()
}

/// Installs the released puppet, with one of each component. Its provider's authority is its name.
fn released(device: &Device, package: &str) -> Puppet {
    install(device, package, "released/puppet")
}

/// As [`released`], with today's puppet.
fn current(device: &Device, package: &str) -> Puppet {
    install(device, package, "puppet")
}

fn install(device: &Device, package: &str, code: &str) -> Puppet {
    let components = format!(
        r#"{META_DATA}
           <activity android:name=".A" android:exported="true"/>
           <service android:name=".S" android:exported="true"/>
           <receiver android:name=".R" android:exported="true"/>
           <provider android:name=".P" android:authorities="{package}" android:exported="true"/>"#
    );
    let puppet = Puppet::new(package);
    device.install_code(&manifest(package, "", &components), code);
    puppet
}

/// Starts the activity `A`, and waits until all has settled.
fn open(app: &Puppet) {
    manager().start_activity(StartRequest::new(app.intent("A"))).unwrap();
    manager().wait_for_idle().unwrap();
}

/// The callbacks of `class` since the last call, once all has settled.
fn callbacks(app: &Puppet, class: &str) -> Vec<String> {
    manager().wait_for_idle().unwrap();
    let events = app.events();
    app.take_log();
    // The server does not wait for onTrimMemory, so its place in the order varies.
    let own = events.into_iter().filter(|it| it.class == class && it.callback != "onTrimMemory");
    own.map(|event| event.callback).collect()
}

/// Kills the server, and waits until the next one has settled.
fn restart_server(device: &Device) {
    device.restart_server_after("KILL", |_| {});
    device.wait_for_idle();
}
