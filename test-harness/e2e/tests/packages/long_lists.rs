//! Lists that are too long for one Binder reply.

use std::collections::BTreeSet;

use amsd_e2e::{manifest, Device};
use amsd_ipc::backend::check_service;
use amsd_ipc::call_types::*;
use amsd_ipc::PackageManagerProxy;

/// With names of 500 characters, each list takes more than a process's whole Binder buffer.
const COUNT: usize = 1100;

fn service() -> PackageManagerProxy {
    PackageManagerProxy::from_binder(check_service("package").unwrap().unwrap()).unwrap()
}

#[test]
fn components_permissions_and_runners_are_listed_whole() {
    let device = Device::new();
    // The package's name is in every entry, and keeps the manifest short.
    let package = format!("com.{}", "a".repeat(210));
    let (mut outside, mut inside) = (String::new(), String::new());
    for n in 0..COUNT {
        let class = format!(".{}{n}", "C".repeat(40));
        outside += &format!(
            r#"<permission android:name="{package}{class}"/>
            <instrumentation android:name="{class}" android:targetPackage="{package}"/>"#
        );
        inside += &format!(
            r#"<activity android:name="{class}"><intent-filter><action android:name="a.LONG"/>
            <category android:name="android.intent.category.DEFAULT"/></intent-filter></activity>"#
        );
    }
    device.install_path(&device.package_folder(&manifest(&package, &outside, &inside), None));

    let (packages, intent) = (amsd_e2e::manager().package_manager(), Intent::new("a.LONG"));
    let in_one_reply = service().query_intent(&ComponentKind::Activity, &intent);
    assert_eq!(in_one_reply.unwrap_err().kind, ErrorKind::Transport);
    let found = packages.query_intent(ComponentKind::Activity, intent.clone()).unwrap();
    assert_eq!(BTreeSet::from_iter(found.iter().map(|it| &it.component)).len(), COUNT);
    assert_eq!(packages.resolve_intent(intent).unwrap(), found);
    assert_eq!(packages.get_instrumentation().unwrap().len(), COUNT);
    let permissions = packages.get_permissions().unwrap();
    assert_eq!(permissions.iter().filter(|it| it.package == package).count(), COUNT);
}

#[test]
fn slices_of_packages_hold_what_the_plain_calls_return() {
    let device = Device::new();
    device.install("com.a", "");
    let (all, uid) = (
        amsd_e2e::manager().package_manager().get_installed_packages().unwrap(),
        device.uid_of("com.a"),
    );
    let before = service().get_list_slice(&ListQuery::InstalledPackages, &1).unwrap();
    assert_eq!((before.items, before.total), (ListItems::Packages(all[1..].to_vec()), all.len()));
    let names = service().get_list_slice(&ListQuery::PackagesForUid(uid), &0).unwrap();
    assert_eq!(names.items, ListItems::Names(vec!["com.a".into()]));

    device.install("com.b", "");
    let after = service().get_list_slice(&ListQuery::InstalledPackages, &99).unwrap();
    assert_eq!(after.items, ListItems::Packages(vec![]));
    assert_ne!(after.fingerprint, before.fingerprint);
}
