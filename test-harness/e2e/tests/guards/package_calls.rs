//! Every call of the server's other interfaces, made with the uid of an app that has no permission.

use amsd_app::content::{ContentValues, FileMode, Selection};
use amsd_e2e::{skip, Device};
use amsd_ipc::backend::{check_service, list_services};
use amsd_ipc::call_types::*;
use amsd_ipc::{PackageManagerProxy, PermissionControllerProxy};

use crate::aidl::Aidl;
use crate::table::Table;
use crate::table::Verdict::*;
use crate::{is_intruder, records_of_victim, rerun_as_intruder, victim, INTRUDER, VICTIM};

/// The interfaces that have a table. IDumpable has no calls.
const TABLES: [&str; 4] =
    ["IActivityManager", "IPackageManager", "IPermissionController", "IDumpable"];

fn service(name: &str) -> amsd_ipc::Binder {
    check_service(name).unwrap().unwrap()
}

#[rustfmt::skip]
fn package_table() -> Table {
    let (mut t, pm) = (Table::default(), PackageManagerProxy::from_binder(service("package")).unwrap());
    let (name, main, needed) = (VICTIM.to_owned(), ComponentName::new(VICTIM, ".Main"), "com.victim.USE".to_owned());
    let (intent, empty) = (Intent::explicit(main.clone()), std::fs::File::open("/dev/null").unwrap());
    t.row("install", Refused, pm.install(&Some(empty.into()), &None, &InstallOptions::default()));
    t.row("uninstall", Refused, pm.uninstall(&name, &false));
    t.row("clearData", Refused, pm.clear_data(&name));
    t.row("getInstalledPackages", Allowed, pm.get_installed_packages());
    t.row("getPackage", Allowed, pm.get_package(&name));
    t.row("getPackagesForUid", Allowed, pm.get_packages_for_uid(&0));
    t.row("getInstrumentation", Allowed, pm.get_instrumentation());
    t.row("getListSlice", Allowed, pm.get_list_slice(&ListQuery::InstalledPackages, &0));
    t.row("queryIntent", Allowed, pm.query_intent(&ComponentKind::Activity, &intent));
    t.row("resolveIntent", Allowed, pm.resolve_intent(&intent));
    t.row("explainIntent", Allowed, pm.explain_intent(&ComponentKind::Activity, &intent));
    t.row("setPreferredActivity", Refused, pm.set_preferred_activity(&Intent::home(), &main));
    t.row("clearPreferredActivities", Refused, pm.clear_preferred_activities(&name));
    t.row("setApplicationEnabledSetting", Refused, pm.set_application_enabled_setting(&name, &EnabledState::Disabled));
    t.row("setComponentEnabledSetting", Refused, pm.set_component_enabled_setting(&main, &EnabledState::Disabled, &false));
    t.row("getComponentEnabledSetting", Allowed, pm.get_component_enabled_setting(&main));
    t.row("getPermissions", Allowed, pm.get_permissions());
    t.gives("getMissingPermission", None, pm.get_missing_permission(&ComponentKind::Service, &main));
    t.row("grantRuntimePermission", Refused, pm.grant_runtime_permission(&INTRUDER.into(), &needed));
    t.row("revokeRuntimePermission", Refused, pm.revoke_runtime_permission(&name, &needed));
    t.gives("checkPermission", false, pm.check_package_permission(&needed, &INTRUDER.into()));
    t
}

#[rustfmt::skip]
fn permission_table() -> Table {
    let (mut t, it) = (Table::default(), PermissionControllerProxy::from_binder(service("permission")).unwrap());
    let uid = it.get_package_uid(&INTRUDER.into(), &0);
    t.gives("getPackageUid", true, uid.clone().map(|uid| uid.is_some()));
    let uid = uid.unwrap().unwrap();
    t.gives("checkPermission", false, it.check_uid_permission(&permission::DUMP.into(), &0, &uid));
    t.gives("getPackagesForUid", vec![INTRUDER.to_owned()], it.get_packages_for_uid(&uid));
    t.gives("isRuntimePermission", true, it.is_runtime_permission(&"com.victim.USE".into()));
    t
}

/// The settings provider, which the server hosts.
#[rustfmt::skip]
fn settings_table() -> Table {
    let (mut t, it) = (Table::default(), amsd_app::ActivityManager::connect().unwrap().content_resolver());
    let (uri, all) = (Uri::from("content://settings/secure"), Selection::all());
    let values = ContentValues::new().with("name", "forged").with("value", "1");
    t.row("query", Allowed, it.query(&uri, &amsd_app::content::Query::all()));
    t.row("insert", Refused, it.insert(&uri, &values));
    t.row("update", Refused, it.update(&uri, &values, &all));
    t.row("deleteRows", Refused, it.delete(&uri, &all));
    t.row("call", Refused, it.call(&uri, "PUT_secure", Some("forged"), &Bundle::new().with("value", "1")));
    t.row("openFile", Refused, it.open_file(&uri, FileMode::WriteTruncate));
    t
}

#[test]
fn an_app_without_permissions_changes_no_package_and_no_setting() {
    let Some(aidl) = Aidl::load() else { skip!("the AIDL files are not on this device") };
    if is_intruder() {
        amsd_app::ActivityManager::connect().unwrap();
        package_table().assert_covers(&aidl, "IPackageManager");
        permission_table().assert_covers(&aidl, "IPermissionController");
        return settings_table().assert_covers(&aidl, "IContentProvider");
    }
    let device = Device::new();
    let _victim = victim(&device);
    device.install_manifest(&amsd_e2e::manifest(
        INTRUDER,
        r#"<uses-permission android:name="com.victim.USE"/>"#,
        "",
    ));
    let before = records_of_victim(&device);
    rerun_as_intruder(
        &device,
        "package_calls::an_app_without_permissions_changes_no_package_and_no_setting",
    );
    assert_eq!(records_of_victim(&device), before);
    assert!(!device.sh("settings list secure").contains("forged"));
}

#[test]
fn every_service_of_the_server_has_a_table_and_refuses_an_apps_dump() {
    let Some(aidl) = Aidl::load() else { skip!("the AIDL files are not on this device") };
    let device = Device::new();
    amsd_app::ActivityManager::connect().unwrap();
    device.install(INTRUDER, "");
    let mut ours = list_services().unwrap();
    ours.retain(|name| aidl.methods(service(name).descriptor()).is_some());
    assert!(ours.len() >= 4, "{ours:?}");
    for name in ours {
        assert!(
            TABLES.iter().any(|table| service(&name).descriptor().ends_with(table)),
            "{name} has no table"
        );
        let refusal = device.run_as(device.uid_of(INTRUDER), &format!("dumpsys {name}")).failed();
        assert!(refusal.contains(permission::DUMP), "{name}: {refusal}");
    }
}
