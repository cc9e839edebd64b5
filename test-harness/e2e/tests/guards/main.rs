//! What the server refuses: calls without the right, malformed parcels, and data that is too large.

// These tests build raw parcels with rsbinder.
#![cfg(not(soong))]

mod activity_calls;
mod aidl;
mod package_calls;
mod parcels;
mod sizes;
mod table;

use amsd_e2e::puppet::{Action, Puppet};
use amsd_e2e::{quoted, Device};

const VICTIM: &str = "com.victim";
const INTRUDER: &str = "com.intruder";

/// `com.victim`, in front, with one of each component in use and nothing that another app may touch.
fn victim(device: &Device) -> Puppet {
    let outside = r#"
        <permission android:name="com.victim.USE" android:protectionLevel="dangerous"/>
        <instrumentation android:name=".Runner" android:targetPackage="com.victim"/>"#;
    let components = r#"
        <activity android:name=".Main"/>
        <service android:name=".S"/>
        <receiver android:name=".R"/>
        <provider android:name=".P" android:authorities="com.victim" android:grantUriPermissions="true"/>"#;
    let app = Puppet::install_with(device, VICTIM, outside, components);
    device.start("com.victim/.Main");
    app.process().run(Action::StartService(app.intent("S")));
    app.process().run(Action::Bind("c".into(), app.intent("S"), 0));
    app.wait_for("c", "onServiceConnected");
    device.wait_for_idle();
    app
}

/// Everything that the server keeps about the victim, but for times.
fn records_of_victim(device: &Device) -> String {
    let sections = ["services", "providers", "intents", "permissions"];
    let mut records = Vec::from_iter(
        sections.map(|name| device.dump(&format!("{name} -p {VICTIM}")).to_string()),
    );
    let tasks =
        device.tasks().into_iter().filter(|task| task.activities[0].component.starts_with(VICTIM));
    records.push(format!("{:?}", Vec::from_iter(tasks)));
    records.push(device.dump(&format!("broadcasts -p {VICTIM}"))["receivers"].to_string());
    records.push(device.sh(&format!("pm dump {VICTIM}")));
    records.join("\n")
}

/// Whether this is the run of a test that [`rerun_as_intruder`] has started.
fn is_intruder() -> bool {
    std::env::var_os("AMSD_INTRUDER").is_some()
}

/// Runs the test `name` of this program again, with the uid of `com.intruder`.
#[track_caller]
fn rerun_as_intruder(device: &Device, name: &str) {
    let program = std::env::current_exe().unwrap();
    let line = format!("AMSD_INTRUDER=1 {} --exact {name} --nocapture", quoted(program.display()));
    let output = device.run_as(device.uid_of(INTRUDER), &line).succeeded();
    assert!(output.contains("1 passed"), "{output}");
    println!("{output}");
}
