//! Who holds which permission.

use amsd_model::protocol::EnabledState;
use ProtectionLevel::*;

use super::*;

fn defining() -> PackageInfo {
    let info = PackageInfo::new("p.owner").declaring("p.NORMAL", Normal);
    info.declaring("p.DANGEROUS", Dangerous).declaring("p.SIGNATURE", Signature)
}

const ALL: [&str; 5] =
    ["p.NORMAL", "p.DANGEROUS", "p.SIGNATURE", "p.UNDEFINED", permission::FORCE_STOP_PACKAGES];

fn asking_for_all(info: PackageInfo) -> PackageInfo {
    ALL.into_iter().fold(info, PackageInfo::requesting)
}

fn grant(sim: &mut Sim, package: &str, permission: &str) -> Result<()> {
    sim.call(|core| core.grant_runtime_permission(SHELL, package.into(), permission.into()))
}

#[test]
fn the_level_decides_who_holds_a_permission() {
    let mut sim = booted();
    let early = sim.install(asking_for_all(PackageInfo::new("p.early")));
    let owner = sim.install(asking_for_all(defining()));
    let system = sim.install_system(asking_for_all(PackageInfo::new("p.system")));
    let silent = sim.install_system(PackageInfo::new("p.silent"));
    let held = |caller| {
        ALL.map(|permission| sim.core.base.packages.permissions().holds(caller, permission))
    };
    assert_eq!(held(app(early)), [true, false, false, false, false]);
    assert_eq!(held(app(owner)), [true, false, true, false, false]);
    assert_eq!(held(app(system)), [true, false, true, false, true]);
    assert_eq!(held(app(silent)), [false; 5]);
    assert_eq!(held(app(1000)), [false; 5]);
    assert_eq!(held(Caller { shell: true, ..app(1000) }), [true; 5]);
}

#[test]
fn an_app_cannot_define_the_platforms_permissions() {
    let mut sim = booted();
    let mut info = PackageInfo::new("a.greedy");
    for permission in [permission::FORCE_STOP_PACKAGES, permission::DUMP] {
        info = info.declaring(permission, Normal).requesting(permission);
    }
    let uid = sim.pm_install(info).unwrap();
    assert!(!sim.core.base.packages.permissions().uid_holds(uid, permission::FORCE_STOP_PACKAGES));
    assert!(!sim.core.base.packages.permissions().uid_holds(uid, permission::DUMP));
}

#[test]
fn only_a_dangerous_permission_that_was_asked_for_is_granted() {
    let mut sim = booted();
    sim.install(defining());
    let uid = sim.install(asking_for_all(PackageInfo::new("p.app")));
    assert_fails(grant(&mut sim, "p.app", "p.SIGNATURE"), "is not a changeable permission type");
    assert_fails(grant(&mut sim, "p.app", "p.UNDEFINED"), "Unknown permission: p.UNDEFINED");
    assert_fails(grant(&mut sim, "p.owner", "p.DANGEROUS"), "has not requested");
    assert_fails(grant(&mut sim, "p.gone", "p.DANGEROUS"), "Unknown package: p.gone");
    grant(&mut sim, "p.app", "p.DANGEROUS").unwrap();
    assert!(sim.core.base.packages.permissions().uid_holds(uid, "p.DANGEROUS"));
    sim.call(|core| core.revoke_runtime_permission(SHELL, "p.app".into(), "p.DANGEROUS".into()))
        .unwrap();
    assert!(!sim.core.base.packages.permissions().uid_holds(uid, "p.DANGEROUS"));
}

#[test]
fn a_grant_outlives_an_update_of_its_definer_but_not_its_removal() {
    let mut sim = booted();
    sim.install(defining());
    let uid = sim.install(asking_for_all(PackageInfo::new("p.app")));
    grant(&mut sim, "p.app", "p.DANGEROUS").unwrap();
    sim.pm_install(defining()).unwrap();
    assert!(sim.core.base.packages.permissions().uid_holds(uid, "p.DANGEROUS"));
    sim.call(|core| core.uninstall_package(SHELL, "p.owner".into(), false)).unwrap();
    sim.pm_install(defining()).unwrap();
    assert!(!sim.core.base.packages.permissions().uid_holds(uid, "p.DANGEROUS"));
}

#[test]
fn a_refusal_names_the_caller_the_target_and_the_cause() {
    let mut sim = booted();
    let (owner, other) = (sim.install(defining()), sim.install(PackageInfo::new("p.other")));
    let mut component = ComponentInfo {
        permission: Some("p.NORMAL".into()),
        ..ComponentInfo::new(name("p.owner/.S"))
    };
    let access = |uid, it: &ComponentInfo| {
        sim.core.base.packages.permissions().enforce_component_access(
            app(uid),
            it,
            "binding p.owner/.S",
        )
    };
    assert_eq!(access(owner, &component), Ok(()));
    let start = "Permission Denial: binding p.owner/.S from pid=77, uid=10002 (p.other)";
    assert_eq!(
        access(other, &component),
        Err(Error::security(format!("{start} not exported from uid 10001")))
    );
    component.exported = true;
    assert_eq!(
        access(other, &component),
        Err(Error::security(format!("{start} requires p.NORMAL")))
    );
    component.permission = None;
    assert_eq!(access(other, &component), Ok(()));
}

#[test]
fn an_app_switches_its_own_components_and_no_others() {
    let mut sim = booted();
    let (own, other) =
        (sim.install(accepting("p.one", viewing("s"))), sim.install(PackageInfo::new("p.two")));
    let mut disable = |uid| {
        sim.call(|core| {
            core.set_component_enabled_setting(
                app(uid),
                name("p.one/.A"),
                EnabledState::Disabled,
                true,
            )
        })
    };
    assert_fails(disable(other), "requires android.permission.CHANGE_COMPONENT_ENABLED_STATE");
    disable(own).unwrap();
    assert_eq!(
        sim.core.get_component_enabled_setting(SHELL, name("p.one/.A")),
        Ok(EnabledState::Disabled)
    );
}
