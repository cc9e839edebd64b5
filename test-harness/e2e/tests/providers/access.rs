//! Permissions on providers, and grants of single URIs.

use amsd_app::intent::flags::{
    GRANT_PREFIX_URI_PERMISSION, GRANT_READ_URI_PERMISSION, GRANT_WRITE_URI_PERMISSION,
};
use amsd_app::ErrorKind;
use amsd_e2e::puppet::{Action, Puppet};
use amsd_e2e::Device;

use crate::{client, ACTIVITY};

fn owner(device: &Device) -> Puppet {
    let permissions = r#"<permission android:name="com.owner.READ"/><permission android:name="com.owner.WRITE"/>"#;
    let providers = r#"
        <provider android:name=".Private" android:authorities="private" android:exported="false" android:grantUriPermissions="true"/>
        <provider android:name=".Guarded" android:authorities="guarded" android:exported="true"
            android:readPermission="com.owner.READ" android:writePermission="com.owner.WRITE"/>"#;
    Puppet::install_with(device, "com.owner", permissions, &format!("{ACTIVITY}{providers}"))
}

fn read(path: &str) -> Action {
    Action::Query(format!("content://{path}").as_str().into())
}

fn write(path: &str) -> Action {
    Action::Delete(format!("content://{path}").as_str().into())
}

#[track_caller]
fn assert_denied(app: &Puppet, action: Action, cause: &str) {
    let process = app.process();
    let error = process.try_run(action).unwrap_err();
    let named =
        error.message.contains(cause) && error.message.contains(&format!("uid={}", process.uid));
    assert!(error.kind == ErrorKind::Security && named, "{error:?}");
}

#[test]
fn reading_and_writing_each_need_their_permission() {
    let device = Device::new();
    let owner = owner(&device);
    let stranger = client(&device, "com.stranger", "");
    assert_denied(&stranger, read("guarded/t"), "requires com.owner.READ");
    assert_denied(&stranger, read("private/t"), "not exported");
    assert!(device.process("com.owner").is_none());

    let reader =
        client(&device, "com.reader", r#"<uses-permission android:name="com.owner.READ"/>"#);
    reader.process().run(read("guarded/t"));
    assert_denied(&reader, write("guarded/t"), "requires com.owner.WRITE");
    assert!(!owner.log().contains(&"Guarded.delete".to_owned()));
}

#[test]
fn a_grant_travels_with_an_intent_and_ends_with_the_activity() {
    let device = Device::new();
    let (owner, guest) = (owner(&device), Puppet::install(&device, "com.guest", ACTIVITY));
    device.start("com.owner/.A");
    let intent =
        guest.intent("A").with_data("content://private/1").with_flags(GRANT_READ_URI_PERMISSION);
    owner.top("A").run(Action::StartActivity(intent));
    let activity = guest.top("A");
    activity.run(Action::Acquire("kept".into(), "private".into(), false));
    activity.run(read("private/1"));
    assert_denied(&guest, read("private/2"), "grantUriPermission()");
    assert_denied(&guest, write("private/1"), "grantUriPermission()");
    assert!(device.sh("dumpsys activity permissions").contains("content://private/1"));

    // The provider's object is still in its hands, so this refusal is the provider's own.
    activity.run(Action::Finish);
    device.wait_for_idle();
    assert_denied(&guest, read("private/1"), "reading com.owner.Private");
}

#[test]
fn an_explicit_grant_covers_a_prefix_until_it_is_revoked() {
    let device = Device::new();
    let owner = owner(&device);
    device.start("com.owner/.A");
    let (calls, guest) = (owner.process().calls(), client(&device, "com.guest", ""));
    let mode = GRANT_WRITE_URI_PERMISSION;
    calls
        .grant_uri_permission(
            "com.guest".into(),
            "content://private/dir".into(),
            mode | GRANT_PREFIX_URI_PERMISSION,
        )
        .unwrap();
    guest.process().run(write("private/dir/7"));
    assert_denied(&guest, write("private/dirt"), "grantUriPermission()");
    calls.revoke_uri_permission(None, "content://private".into(), mode).unwrap();
    assert_denied(&guest, write("private/dir/7"), "not exported");
}
