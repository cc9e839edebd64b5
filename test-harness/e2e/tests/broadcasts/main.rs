//! Broadcasts, between real processes of different uids.

mod ordered;
mod reach;
mod system;

use amsd_app::intent::flags;
use amsd_app::receiver_flags::{EXPORTED, NOT_EXPORTED};
use amsd_app::*;
use amsd_e2e::puppet::{Action, Puppet, PuppetProcess};
use amsd_e2e::{manager, Device};

const PING: &str = "test.PING";
/// Lets an implicit broadcast of the shell reach every manifest receiver.
const TO_ALL: &str = "-a test.PING --receiver-include-background --include-stopped-packages";

/// A package that is not running, with a manifest receiver `.R` of [`PING`].
fn listener(device: &Device, package: &str, priority: i32) -> Puppet {
    let receiver = format!(
        r#"<receiver android:name=".R" android:exported="true">
             <intent-filter android:priority="{priority}"><action android:name="{PING}"/></intent-filter>
           </receiver>"#
    );
    Puppet::install(device, package, &receiver)
}

/// A package whose process a service keeps running, and that process.
fn running(device: &Device, package: &str, outside: &str) -> (Puppet, PuppetProcess) {
    let app =
        Puppet::install_with(device, package, outside, r#"<service android:name=".Keeper"/>"#);
    manager().start_service(app.intent("Keeper"), None, false).unwrap();
    manager().wait_for_idle().unwrap();
    let process = app.process();
    (app, process)
}

/// Registers an exported receiver `r`.
fn register(filter: IntentFilter) -> Action {
    Action::RegisterReceiver("r".into(), filter, None, EXPORTED)
}

fn set_result(code: i32, data: &str) -> Action {
    Action::SetBroadcastResult(BroadcastResult { code, data: Some(data.into()), extras: None })
}

/// Runs `am broadcast`, which waits for every receiver, and returns the result that it prints.
fn broadcast(device: &Device, arguments: &str) -> String {
    let output = device.sh(&format!("am broadcast {arguments}"));
    output.trim_end().rsplit_once("Broadcast completed: ").expect("a result").1.to_owned()
}

/// The receivers of `app` that were called since the last time.
fn receivers(app: &Puppet) -> Vec<String> {
    app.take_log()
        .iter()
        .filter_map(|name| name.strip_suffix(".onReceive"))
        .map(String::from)
        .collect()
}
