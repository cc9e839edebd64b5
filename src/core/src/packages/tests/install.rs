//! Installing, replacing and removing packages.

use amsd_model::config::Config;
use amsd_model::intent::*;
use amsd_model::protocol::{EnabledState, InstallOptions};

use super::*;
use crate::InstallRequest;

fn install(sim: &mut Sim, request: InstallRequest) -> Result<Uid> {
    sim.call(|core| core.install_package(SHELL, request))
}

fn uninstall(sim: &mut Sim, package: &str) -> Result<()> {
    sim.call(|core| core.uninstall_package(SHELL, package.into(), false))
}

fn sharing(package: &str, process: &str, code_digest: u64) -> InstallRequest {
    let info = PackageInfo {
        shared_user: Some("shared.user".into()),
        process: process.into(),
        code: Code::Library("a.so".into()),
        ..PackageInfo::new(package)
    };
    let options = InstallOptions { allow_shared_uid: true, ..Default::default() };
    InstallRequest { options, code_digest, ..info.into() }
}

fn with_leftover(package: &str, left_by: &str, uid: Uid) -> InstallRequest {
    InstallRequest { leftovers: [(left_by.into(), uid)].into(), ..PackageInfo::new(package).into() }
}

#[test]
fn replacing_keeps_the_uid_and_what_was_decided_and_nothing_of_the_old_manifest() {
    const CAMERA: &str = "android.permission.CAMERA";
    let mut sim = booted();
    let provider = ProviderInfo::new(name("p.one/.P"), "old");
    let uid = sim
        .pm_install(accepting("p.one", viewing("old")).with(provider).requesting(CAMERA))
        .unwrap();
    sim.call(|core| core.grant_runtime_permission(SHELL, "p.one".into(), CAMERA.into())).unwrap();
    for class in ["p.one/.A", "p.one/.P"] {
        sim.call(|core| {
            core.set_component_enabled_setting(SHELL, name(class), EnabledState::Enabled, false)
        })
        .unwrap();
    }

    assert_eq!(sim.pm_install(accepting("p.one", viewing("new")).requesting(CAMERA)), Ok(uid));
    let found = |uri| {
        sim.core.resolve_intent(SHELL, Intent::new(ACTION_VIEW).with_data(uri)).unwrap().len()
    };
    assert_eq!((found("old:"), found("new:")), (0, 1));
    assert!(
        sim.core.base.packages.resolver().provider_by_authority("old").is_none()
            && sim.core.base.packages.permissions().uid_holds(uid, CAMERA)
    );
    let states = &sim.core.package("p.one").unwrap().component_states;
    assert_eq!(Vec::from_iter(states.keys().map(|class| &**class)), ["p.one.A"]);

    sim.pm_install(PackageInfo::new("p.one")).unwrap();
    sim.pm_install(PackageInfo::new("p.one").requesting(CAMERA)).unwrap();
    assert!(!sim.core.base.packages.permissions().uid_holds(uid, CAMERA));
}

#[test]
fn receivers_hear_of_each_change() {
    let mut sim = booted();
    let mut watcher = PackageInfo { target_sdk: 25, ..PackageInfo::new("p.watcher") };
    for action in [
        ACTION_PACKAGE_ADDED,
        ACTION_PACKAGE_REPLACED,
        ACTION_PACKAGE_REMOVED,
        ACTION_PACKAGE_FULLY_REMOVED,
    ] {
        let receiver = ReceiverInfo::new(ComponentName::new("p.watcher", action));
        watcher =
            watcher.with(receiver.with_filter(IntentFilter::new(action).with_scheme("package")));
    }
    sim.install(watcher);
    let heard = |sim: &mut Sim| {
        sim.advance(std::time::Duration::from_secs(1));
        let lines = std::mem::take(&mut sim.broadcasts.log);
        Vec::from_iter(
            lines.iter().filter_map(|line| Some(line.rsplit_once("PACKAGE_")?.1.to_owned())),
        )
    };
    sim.pm_install(PackageInfo::new("p.one")).unwrap();
    assert_eq!(heard(&mut sim), ["ADDED"]);
    sim.pm_install(PackageInfo::new("p.one")).unwrap();
    assert_eq!(heard(&mut sim), ["REMOVED", "ADDED", "REPLACED"]);
    uninstall(&mut sim, "p.one").unwrap();
    assert_eq!(heard(&mut sim), ["REMOVED", "FULLY_REMOVED"]);
}

#[test]
fn a_package_cannot_take_what_is_anothers() {
    let mut sim = booted();
    let providing = |package: &str, authority| {
        PackageInfo::new(package)
            .with(ProviderInfo::new(ComponentName::new(package, ".P"), authority))
    };
    sim.pm_install(providing("p.one", "notes").declaring("p.READ", ProtectionLevel::Signature))
        .unwrap();
    assert_fails(
        sim.pm_install(providing("p.two", "notes")),
        "CONFLICTING_PROVIDER: the authority notes is already used by p.one",
    );
    assert_fails(sim.pm_install(providing("p.two", "settings")), "already used by android");
    assert_fails(
        sim.pm_install(PackageInfo::new("p.two").declaring("p.READ", ProtectionLevel::Normal)),
        "DUPLICATE_PERMISSION",
    );
    assert_fails(sim.pm_install(PackageInfo::new("amsd.home")), "amsd.home is built in");
    assert_fails(uninstall(&mut sim, "android"), "android is built in");
    assert!(sim.core.package("p.two").is_none());
    uninstall(&mut sim, "p.one").unwrap();
    sim.pm_install(providing("p.two", "notes").declaring("p.READ", ProtectionLevel::Normal))
        .unwrap();
}

#[test]
fn a_uid_is_shared_only_where_the_installer_allows_it() {
    let mut sim = booted();
    let unasked = |request| InstallRequest { options: Default::default(), ..request };
    let uid = install(&mut sim, unasked(sharing("p.one", "p.one", 1))).unwrap();
    assert_fails(
        install(&mut sim, unasked(sharing("p.two", "p.two", 2))),
        "allow that with --allow-shared-uid",
    );
    assert_eq!(install(&mut sim, sharing("p.two", "p.two", 2)), Ok(uid));
    assert_eq!(sim.core.get_packages_for_uid(SHELL, uid).unwrap(), ["p.one", "p.two"]);
    assert_fails(sim.pm_install(PackageInfo::new("p.two")), "changes its android:sharedUserId");

    let system = PackageInfo {
        shared_user: Some("android.uid.system".into()),
        ..PackageInfo::new("p.three")
    };
    assert_eq!(sim.pm_install(system), Ok(uid + 1));
}

#[test]
fn a_process_is_shared_only_by_packages_with_the_same_code() {
    let mut sim = booted();
    let uid = install(&mut sim, sharing("p.one", "p.both", 1)).unwrap();
    assert_fails(
        install(&mut sim, sharing("p.two", "p.both", 2)),
        "would share the process p.both",
    );
    assert_eq!(install(&mut sim, sharing("p.two", "p.both", 1)), Ok(uid));
}

#[test]
fn a_uid_is_not_reused_while_files_remain_nor_sooner_than_it_must() {
    let mut sim = Sim::new(Config { last_app_uid: 10_003, ..Default::default() });
    sim.boot();
    assert_eq!(sim.pm_install(PackageInfo::new("p.one")), Ok(10_001));
    uninstall(&mut sim, "p.one").unwrap();
    assert_eq!(sim.pm_install(PackageInfo::new("p.two")), Ok(10_002));
    assert_eq!(sim.pm_install(PackageInfo::new("p.three")), Ok(10_003));
    assert_fails(install(&mut sim, with_leftover("p.four", "p.one", 10_001)), "no uid is free");
    assert_fails(
        install(&mut sim, with_leftover("p.one", "p.one", 10_002)),
        "cannot have uid 10002",
    );
    assert_fails(install(&mut sim, with_leftover("p.one", "p.one", 0)), "cannot have uid 0");
    assert_eq!(install(&mut sim, with_leftover("p.one", "p.one", 10_001)), Ok(10_001));
}

#[test]
fn packages_are_limited_but_can_still_be_replaced() {
    let mut sim = Sim::new(Config { limit_packages: 3, ..Default::default() });
    sim.boot();
    sim.pm_install(PackageInfo::new("p.one")).unwrap();
    assert_fails(sim.pm_install(PackageInfo::new("p.two")), "the limit is 3 (limit.packages)");
    sim.pm_install(PackageInfo::new("p.one")).unwrap();
}

#[test]
fn only_a_system_package_is_persistent() {
    let mut sim = booted();
    sim.install(PackageInfo { persistent: true, ..PackageInfo::new("p.one") });
    sim.install_system(PackageInfo { persistent: true, ..PackageInfo::new("p.two") });
    let persistent = sim.core.installed_packages().filter(|it| it.info.persistent);
    assert_eq!(Vec::from_iter(persistent.map(|it| &*it.info.name)), ["p.two"]);
}

#[test]
fn the_indexes_come_back_after_a_takeover() {
    let mut sim = booted();
    sim.install(
        accepting("p.one", viewing("s")).with(ProviderInfo::new(name("p.one/.P"), "notes")),
    );
    sim.restart_server();
    assert_eq!(
        sim.core.resolve_intent(SHELL, Intent::new(ACTION_VIEW).with_data("s:")).unwrap().len(),
        1
    );
    assert!(sim.core.base.packages.resolver().provider_by_authority("notes").is_some());
}
