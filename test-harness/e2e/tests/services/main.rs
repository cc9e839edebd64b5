//! Services and pending intents, between real processes of different uids.

mod bound;
mod pending_intents;
mod restarts;
mod started;

use amsd_app::*;
use amsd_e2e::puppet::{Action, Outcome, Puppet, PuppetProcess};
use amsd_e2e::{manager, wait_until_true, Device};
use serde_json::Value as Json;

const HOST_PERMISSIONS: &str = r#"
    <uses-permission android:name="android.permission.FOREGROUND_SERVICE"/>
    <permission android:name="com.host.USE" android:protectionLevel="dangerous"/>"#;

const HOST_COMPONENTS: &str = r#"
    <activity android:name=".Main" android:exported="true"/>
    <service android:name=".S" android:exported="true">
        <intent-filter><action android:name="com.host.SYNC"/></intent-filter>
    </service>
    <service android:name=".WithTask" android:exported="true" android:stopWithTask="true"/>
    <service android:name=".Remote" android:exported="true" android:process=":remote"/>
    <service android:name=".Isolated" android:exported="true" android:isolatedProcess="true"/>
    <service android:name=".Guarded" android:exported="true" android:permission="com.host.USE"/>
    <service android:name=".Private"/>
    <receiver android:name=".PrivateReceiver"/>
    <activity android:name=".PrivateActivity"/>"#;

/// `com.host`, which has the services and is not running.
fn host(device: &Device) -> Puppet {
    Puppet::install_with(device, "com.host", HOST_PERMISSIONS, HOST_COMPONENTS)
}

/// `com.user`, in front, and its process.
fn user(device: &Device) -> (Puppet, PuppetProcess) {
    let outside = r#"<uses-permission android:name="com.host.USE"/>"#;
    let main = r#"<activity android:name=".Main" android:exported="true"/>"#;
    let app = Puppet::install_with(device, "com.user", outside, main);
    manager().start_activity(StartRequest::new(app.intent("Main"))).unwrap();
    manager().wait_for_idle().unwrap();
    let process = app.process();
    (app, process)
}

/// The callbacks of `class` since the last time, once everything has settled.
fn callbacks(app: &Puppet, class: &str) -> Vec<String> {
    manager().wait_for_idle().unwrap();
    let prefix = format!("{class}.");
    app.take_log().iter().filter_map(|name| name.strip_prefix(&prefix)).map(String::from).collect()
}

fn services(device: &Device) -> Vec<Json> {
    device.dump("services")["services"].as_array().expect("a list").clone()
}

/// What the server has recorded of the ends of `com.host`'s processes.
fn exit_info(device: &Device) -> String {
    device.sh("dumpsys activity exit-info com.host")
}

/// Starts `.S` as root, and waits until it has answered.
fn start_s(host: &Puppet) {
    manager().start_service(host.intent("S"), None, false).unwrap();
    manager().wait_for_idle().unwrap();
}
