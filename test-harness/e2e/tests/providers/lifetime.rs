//! Starting a provider, holding it, watching it, and its death.

use std::time::Duration;

use amsd_app::{notify, ExitReason, Intent, StartCode};
use amsd_e2e::puppet::{Action, Outcome, Puppet};
use amsd_e2e::{wait_until_true, Device};

use crate::{client, exit_of};

fn host(device: &Device) -> Puppet {
    let providers = r#"
        <provider android:name=".P" android:authorities="p" android:exported="true"/>
        <provider android:name=".First" android:authorities="first" android:initOrder="9" android:exported="false"/>"#;
    Puppet::install(device, "com.host", providers)
}

#[test]
fn a_query_starts_the_process_whose_providers_come_before_the_application() {
    let device = Device::new();
    let (host, app) = (host(&device), client(&device, "com.a", ""));
    let rows = app.process().run(Action::Query("content://p/t".into()));
    assert_eq!(rows, Outcome::Rows(vec![vec!["1".into(), "content://p/t".into()]]));
    assert_eq!(host.wait_for("P", "query").args.get_int("uid"), Some(app.process().uid as i32));
    host.wait_for("Application", "onCreate");
    let created: Vec<_> =
        host.log().into_iter().filter(|name| name.ends_with("onCreate")).collect();
    assert_eq!(created, ["First.onCreate", "P.onCreate", "Application.onCreate"]);
}

#[test]
fn when_a_providers_process_dies_stable_clients_are_killed_and_unstable_ones_are_not() {
    let device = Device::new();
    let host = host(&device);
    let [stable, unstable] =
        [("com.stable", true), ("com.unstable", false)].map(|(package, stable)| {
            let app = client(&device, package, "");
            app.process().run(Action::Acquire("p".into(), "p".into(), stable));
            app
        });
    let dump = device.sh("dumpsys activity providers");
    assert!(dump.contains("} stable\n") && dump.contains("} unstable\n"), "{dump}");
    let (doomed, survivor) = (stable.process(), unstable.process());
    device.sh(&format!("kill -9 {}", host.process().pid));

    stable.wait_for_death(doomed.pid);
    let exit = exit_of("com.stable");
    assert!(
        exit.reason == ExitReason::DependencyDied && exit.description.contains("com.host/.P"),
        "{exit:?}"
    );
    // The survivor may not have heard of the death yet. A read copes with that, and a write fails.
    assert!(matches!(survivor.run(Action::Query("content://p/t".into())), Outcome::Rows(_)));
    assert_eq!(survivor.run(Action::Delete("content://p/t".into())), Outcome::Number(1));
}

#[test]
fn a_provider_that_hangs_or_crashes_in_on_create_fails_the_call_and_spares_the_caller() {
    let device = Device::new();
    let (host, app) = (host(&device), client(&device, "com.a", ""));
    let acquire = || app.process().try_run(Action::Acquire("p".into(), "p".into(), true));
    host.once("P", "onCreate", [Action::Panic("no database".into())]);
    let error = acquire().unwrap_err();
    assert!(error.message.contains("no database"), "{error}");

    device.set_timeout("timeout.provider_publish", Duration::from_millis(300));
    // Not `once`: a slow process is killed before it gets this far, and the next would hang.
    host.on("P", "onCreate", [Action::Hang]);
    let error = acquire().unwrap_err();
    assert!(error.message.contains("timeout publishing content provider"), "{error}");
    assert_eq!(exit_of("com.host").reason, ExitReason::InitializationFailure);
    assert!(device.sh("dumpsys activity lastanr").contains("ANR in com.host"));

    device.restore("timeout.provider_publish");
    host.on("P", "onCreate", []);
    acquire().unwrap();
}

#[test]
fn an_observer_hears_of_writes_under_its_uri_until_it_is_dropped() {
    let device = Device::new();
    let (_host, app) = (host(&device), client(&device, "com.a", ""));
    let process = app.process();
    process.run(Action::Observe("notes".into(), "content://p/notes".into(), true));
    process.run(Action::Observe("last".into(), "content://p/last".into(), false));
    device.sh("content delete --uri content://p/other && content delete --uri content://p/notes/7");
    let change = app.wait_for("notes", "onChange").args;
    assert_eq!(
        (change.get_string("uri"), change.get_int("flags")),
        (Some("content://p/notes/7"), Some(notify::DELETE as i32))
    );

    process.run(Action::Drop("notes".into()));
    device.sh("content delete --uri content://p/notes/8 && content delete --uri content://p/last");
    app.wait_for("last", "onChange");
    assert_eq!(app.log().iter().filter(|name| *name == "notes.onChange").count(), 1);
}

#[test]
fn the_providers_type_resolves_an_intent_and_its_silence_holds_nobody_else_up() {
    let device = Device::new();
    let viewer = r#"<activity android:name=".V" android:exported="true"><intent-filter>
        <action android:name="android.intent.action.VIEW"/><category android:name="android.intent.category.DEFAULT"/>
        <data android:mimeType="x/note"/></intent-filter></activity>"#;
    device.install("com.viewer", viewer);
    let (host, app) = (host(&device), client(&device, "com.a", ""));
    host.on("P", "getType", [Action::ReturnType("x/note".into())]);
    let view = Intent::new("android.intent.action.VIEW").with_data("content://p/1");
    let Outcome::Started(result) = app.top("A").run(Action::StartActivity(view)) else {
        panic!("no result")
    };
    assert_eq!(result.code, StartCode::Success);
    device.wait_for_idle();
    assert_eq!(device.top().name(), "V");

    device.tune("timeout.provider_call", "1h");
    host.take_log();
    host.on("P", "getType", [Action::Hang]);
    let start = device.spawn("am start -W -a android.intent.action.VIEW -d content://p/2");
    host.wait_for("P", "getType");
    device.sh("am start -W -n com.a/.A && am force-stop com.host");
    start.wait_for_line("unable to resolve");
}

#[test]
fn references_and_observers_outlive_the_server() {
    let device = Device::new();
    let (host, app) = (host(&device), client(&device, "com.a", ""));
    let process = app.process();
    for authority in ["p", "settings"] {
        process.run(Action::Acquire(authority.into(), authority.into(), true));
    }
    process.run(Action::Observe("watch".into(), "content://p".into(), true));
    let references = || {
        device.dump("providers")["providers"]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| it["references"].clone())
            .collect::<Vec<_>>()
    };
    let (before, old) = (references(), device.server_pid());
    device.expect_server_restart();
    device.sh(&format!("kill -9 {old}"));
    wait_until_true("a new server runs", || device.server_pid() != old);
    device.wait_for_idle();
    assert_eq!(references(), before);
    process.run(Action::Query("content://settings/system".into()));
    device.sh("content delete --uri content://p/t");
    app.wait_for("watch", "onChange");
    device.sh(&format!("kill -9 {}", host.process().pid));
    app.wait_for_death(process.pid);
}
