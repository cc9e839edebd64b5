//! The settings provider.

use amsd_app::*;
use amsd_e2e::puppet::{Action, Outcome, Puppet, PuppetProcess};
use amsd_e2e::Device;

use crate::{assert_has, exported, manager, start};

fn put(app: &PuppetProcess, namespace: &str, name: &str, value: &str) -> Result<Outcome> {
    let (method, extras) = (format!("PUT_{namespace}"), Bundle::new().with("value", value));
    app.try_run(Action::Call("content://settings".into(), method, Some(name.into()), extras))
}

#[test]
fn the_tables_answer_as_androids_do() {
    let device = Device::new();
    device
        .sh("content insert --uri content://settings/secure --bind name:s:sdk_a --bind value:i:1");
    device.sh("content update --uri content://settings/secure --bind value:s:two --where \"name='sdk_a'\"");
    let rows =
        device.sh("content query --uri content://settings/secure/sdk_a --projection name:value");
    assert_eq!(rows, "Row: 0 name=sdk_a, value=two\n");
    let resolver = manager().content_resolver();
    assert_eq!(resolver.get_setting("secure", "sdk_a"), Ok(Some("two".into())));
    assert_eq!(resolver.get_setting("global", "sdk_a"), Ok(None));
    assert!(resolver.list_settings("secure").unwrap().contains(&("sdk_a".into(), "two".into())));
    assert_has(resolver.put_setting("other", "sdk_a", "1").unwrap_err(), &["Invalid namespace"]);
    assert_eq!([(); 2].map(|()| resolver.delete_setting("secure", "sdk_a")), [Ok(true), Ok(false)]);
}

#[test]
fn an_app_reads_freely_and_writes_with_the_permission_up_to_its_limit() {
    let device = Device::new();
    let asks = r#"<uses-permission android:name="android.permission.WRITE_SETTINGS"/>"#;
    let app = Puppet::install_with(&device, "com.a", asks, &exported(&["activity A"]));
    start("com.a/.A");
    let (process, uri) = (app.process(), Uri::parse("content://settings/system/sdk_b"));
    assert_eq!(process.run(Action::Query(uri.clone())), Outcome::Rows(vec![]));
    assert_has(put(&process, "system", "sdk_b", "1").unwrap_err(), &["WRITE_SETTINGS"]);

    device.sh("pm grant com.a android.permission.WRITE_SETTINGS");
    process.run(Action::Observe("o".into(), uri.clone(), false));
    let fitting = "x".repeat(device.config().limit_settings_bytes - "sdk_b".len());
    put(&process, "system", "sdk_b", &fitting).unwrap();
    app.wait_for("o", "onChange");
    assert_has(
        put(&process, "system", "sdk_b", &(fitting + "x")).unwrap_err(),
        &["limit.settings_bytes"],
    );
    assert_has(put(&process, "secure", "sdk_b", "1").unwrap_err(), &["WRITE_SECURE_SETTINGS"]);
    let columns = [("name", "sdk_b"), ("value", "1")].map(|(a, b)| (a.into(), b.into())).to_vec();
    let insert = Action::Insert("content://settings/global".into(), columns);
    assert_has(process.try_run(insert).unwrap_err(), &["WRITE_SECURE_SETTINGS"]);
    assert_eq!(process.run(Action::Delete(uri)), Outcome::Number(1));
}
