//! What each element and attribute means, and Android's defaults.

use amsd_model::configuration::changes;
use amsd_model::*;

use crate::compiled::SOURCE;
use crate::{application, assert_refused, manifest, read};

const FILTER: &str = r#"<intent-filter><action android:name="A"/></intent-filter>"#;

fn component(class: &str) -> ComponentInfo {
    let name = ComponentName::new("a.b", class);
    ComponentInfo {
        process: "a.process".into(),
        permission: Some("a.b.OWN".into()),
        ..ComponentInfo::new(name)
    }
}

#[test]
fn every_attribute_is_read() {
    use PatternKind::{Literal, Prefix, SimpleGlob};
    let mut filter = IntentFilter::new("a.VIEW").with_category("a.CATEGORY").with_priority(-5);
    filter = filter.with_scheme("s").with_authority("h", Some(80)).with_type("x/*");
    filter =
        filter.with_path(Literal, "/a").with_path(Prefix, "/b").with_path(SimpleGlob, r".*\.pdf");
    filter.ssps = vec![
        Pattern::new(Literal, "c"),
        Pattern::new(Prefix, "d"),
        Pattern::new(SimpleGlob, "e.*"),
    ];
    let main = ActivityInfo {
        base: ComponentInfo {
            process: "a.b:ui".into(),
            filters: vec![filter],
            ..component(".Main")
        },
        target_activity: None,
        task_affinity: Some("a.b:task".into()),
        launch_mode: LaunchMode::SingleTask,
        document_launch_mode: DocumentLaunchMode::Never,
        config_changes: changes::LOCALE | changes::ORIENTATION | changes::MNC,
        translucent: true,
        allow_task_reparenting: true,
        always_retain_task_state: true,
        auto_remove_from_recents: true,
        clear_task_on_launch: true,
        exclude_from_recents: true,
        finish_on_task_launch: true,
        no_history: true,
        relinquish_task_identity: true,
        resume_while_pausing: true,
        state_not_needed: true,
    };
    let alias = ActivityInfo {
        base: ComponentInfo { process: "a.b:ui".into(), permission: None, ..component(".Alias") },
        target_activity: Some(main.name.clone()),
        ..main.clone()
    };
    let service = ServiceInfo {
        base: component("x.y.Sync"),
        isolated_process: true,
        stop_with_task: true,
        foreground_service_type: 0x9,
    };
    let receiver = ReceiverInfo {
        base: ComponentInfo { permission: None, enabled: false, ..component(".Receiver") },
    };
    let provider = ProviderInfo {
        base: ComponentInfo { permission: None, ..component(".Provider") },
        authorities: vec!["a.one".into(), "a.two".into()],
        read_permission: Some("a.b.RISKY".into()),
        write_permission: Some("a.b.OWN".into()),
        grant_uri_permissions: true,
        grant_uri_patterns: vec![Pattern::new(Prefix, "/shared")],
        path_permissions: vec![PathPermission {
            path: Pattern::new(Literal, "/open"),
            read_permission: None,
            write_permission: Some("a.b.RISKY".into()),
        }],
        init_order: 3,
    };
    let runner = InstrumentationInfo {
        name: ComponentName::new("a.b", ".Runner"),
        target_package: "a.c".into(),
    };
    let expected = PackageInfo {
        version_code: 7,
        version_name: Some("1.0 é".into()),
        target_sdk: 29,
        application_class: Some("a.b.App".into()),
        process: "a.process".into(),
        enabled: false,
        persistent: true,
        debuggable: true,
        code: Code::Library("lib/libapp.so".into()),
        shared_user: Some("a.shared".into()),
        instrumentation: vec![runner],
        ..PackageInfo::new("a.b")
    };
    let expected = expected.with(main).with(alias).with(service).with(receiver).with(provider);
    let expected =
        expected.requesting("a.b.RISKY").declaring("a.b.RISKY", ProtectionLevel::Dangerous);
    assert_eq!(read(SOURCE).info, expected.declaring("a.b.OWN", ProtectionLevel::Signature));
}

#[test]
fn a_bare_activity_has_androids_defaults() {
    let name = ComponentName::new("a.b", ".A");
    let expected =
        ActivityInfo { config_changes: changes::MCC | changes::MNC, ..ActivityInfo::new(name) };
    assert_eq!(
        read(application(r#"<activity android:name="A"/>"#)).info,
        PackageInfo::new("a.b").with(expected)
    );
}

#[test]
fn a_filter_exports_all_but_providers_which_old_targets_export() {
    let exported = |sdk: u32, filter: &str| {
        let parts = ["activity", "service", "receiver", "provider"].map(|tag| {
            format!(r#"<{tag} android:name="C" android:authorities="c">{filter}</{tag}>"#)
        });
        let body = format!(
            r#"<uses-sdk android:targetSdkVersion="{sdk}"/><application>{}</application>"#,
            parts.concat()
        );
        Vec::from_iter(read(manifest(&body)).info.components().map(|(_, it)| it.exported))
    };
    assert_eq!(exported(17, FILTER), [true, true, true, false]);
    assert_eq!(exported(16, ""), [false, false, false, true]);
}

#[test]
fn activities_inherit_from_the_application_unless_they_say_otherwise() {
    let info = read(manifest(
        r#"<application android:taskAffinity="x.y" android:allowTaskReparenting="true"
               android:theme="@android:style/Theme.Translucent.NoTitleBar">
           <activity android:name="A"/>
           <activity android:name="B" android:taskAffinity="" android:allowTaskReparenting="false"
               android:theme="@android:style/Theme.Holo.DialogWhenLarge"/>
           </application>"#,
    ))
    .info;
    let traits = info
        .activities
        .iter()
        .map(|it| (it.task_affinity.as_deref(), it.allow_task_reparenting, it.translucent));
    assert_eq!(Vec::from_iter(traits), [(Some("x.y"), true, true), (None, false, false)]);
}

#[test]
fn the_target_sdk_falls_back_on_the_minimum_and_then_on_the_platform() {
    for (uses_sdk, expected) in [
        ("", 34),
        (r#"<uses-sdk android:minSdkVersion="21"/>"#, 21),
        (r#"<uses-sdk android:minSdkVersion="21" android:targetSdkVersion="Baklava"/>"#, 34),
        (r#"<uses-sdk android:minSdkVersion="21" android:targetSdkVersion="${sdk}"/>"#, 34),
    ] {
        assert_eq!(read(manifest(uses_sdk)).info.target_sdk, expected, "{uses_sdk}");
    }
}

#[test]
fn a_bad_manifest_gets_its_line_and_cause() {
    let filter = |data: &str| {
        format!(r#"<service android:name="S"><intent-filter>{data}</intent-filter></service>"#)
    };
    for (body, cause) in [
        ("\n<activity/>".into(), "line 3: <activity> has no android:name"),
        (r#"<activity name="A"/>"#.into(), "its name is not in the namespace"),
        (
            r#"<activity android:name="A" android:launchMode="singletop"/>"#.into(),
            "must be one of standard, singleTop",
        ),
        (
            r#"<activity android:name="A" android:exported="yes"/>"#.into(),
            r#"android:exported is "yes", but must be true or false"#,
        ),
        (
            r#"<activity android:name="A" android:process="remote"/>"#.into(),
            "android:process \"remote\" is neither like :name",
        ),
        (
            r#"<activity-alias android:name="A" android:targetActivity="B"/>"#.into(),
            "names a.b.B, but no such <activity>",
        ),
        (r#"<provider android:name="P"/>"#.into(), "<provider> has no android:authorities"),
        (filter(r#"<data android:mimeType="image"/>"#), "bad MIME type \"image\""),
        (filter(r#"<data android:host="h" android:port="http"/>"#), "must be a port number"),
        (filter(r#"<data android:pathAdvancedPattern="[a"/>"#), "a set is not closed"),
        ("\n\n<activity android:name=A/>".into(), "line 4: malformed XML"),
        ("</application><application>".into(), "<application> occurs a second time"),
    ] {
        assert_refused(application(&body), cause);
    }
    assert_refused("<resources/>", "must be <manifest>");
    assert_refused(" \n", "the file is empty");
    assert_refused("{}", "neither XML");
    assert_refused(manifest("").replace("</manifest>", ""), "malformed XML");
}

#[test]
fn no_name_or_path_leads_out_of_the_package() {
    for package in ["../a.b", "a.b/..", "a..b", ".a.b", "ab", "a.1b", "a.b c", "a.b&#10;c"] {
        assert_refused(
            manifest("").replace("\"a.b\"", &format!("\"{package}\"")),
            "is not like com.example.app",
        );
    }
    for class in ["../A", "a/A", "..A", "A.", r"A\nB", "A B"] {
        assert_refused(
            application(&format!(r#"<service android:name="{class}"/>"#)),
            "is not the name of a class",
        );
    }
    for path in ["../a.so", "/lib/a.so", "lib/../../a.so", "lib/", "."] {
        let code = format!(r#"<meta-data android:name="amsd.executable" android:value="{path}"/>"#);
        assert_refused(application(&code), "is not the path of a file inside the package");
    }
}

#[test]
fn what_android_ignores_is_a_warning() {
    let found = read(manifest(
        r#"<service android:name="S"/><application><receiver android:name="R"><intent-filter/></receiver></application>"#,
    ));
    assert_eq!(
        found.info,
        PackageInfo::new("a.b").with(ReceiverInfo::new(ComponentName::new("a.b", ".R")))
    );
    let expected = [
        "<service> is outside <application>, and is ignored",
        "<intent-filter> has no <action>, and is ignored",
    ];
    assert_eq!(Vec::from_iter(found.warnings.iter().map(|it| &it.message)), expected);
}
