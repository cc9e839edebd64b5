//! What is kept of packages from one boot to the next.

use amsd_model::protocol::{EnabledState, ExitReason};

use super::*;
use crate::{Core, Stored};

macro_rules! sample {
    ($file:literal) => {
        include_str!(concat!("../../../tests/stored/format-1/", $file, ".json"))
    };
}

/// The files of a real system. They are never edited: every later version has to open them.
fn format_1() -> [(Stored, &'static str); 6] {
    [
        (Stored::Package("a.b".into()), sample!("packages/a.b")),
        (Stored::Package("a.c".into()), sample!("packages/a.c")),
        (Stored::Package("a.d".into()), sample!("packages/a.d")),
        (Stored::PackageSettings, sample!("package-settings")),
        (Stored::Recents, sample!("recents")),
        (Stored::ExitHistory, sample!("exit-history")),
    ]
}

fn assert_has_the_state_of_the_samples(core: &Core) {
    let package = core.package("a.b").unwrap();
    assert_eq!(
        (package.uid, package.stopped, package.info.components().count()),
        (10_001, true, 5)
    );
    assert_eq!(package.info.code.path(), Some("/var/lib/amsd/app/a.b-1/libapp.so"));
    assert_eq!(package.info.activities[0].launch_mode, LaunchMode::SingleTask);
    assert_eq!(package.component_states["x.y.Sync"], EnabledState::Disabled);
    assert!(core.base.packages.permissions().uid_holds(10_001, "a.b.RISKY"));
    assert!(core.base.packages.resolver().provider_by_authority("a.two").is_some());

    let preferred = core.resolve_intent(SHELL, Intent::new("a.VIEW").with_data("s://h/2")).unwrap();
    assert_eq!(Vec::from_iter(preferred.iter().map(|it| it.component.short())), ["a.d/.Main"]);
    assert_eq!(core.get_recent_tasks(SHELL, 9, false).unwrap().len(), 2);
    let exits = core.get_historical_process_exit_reasons(SHELL, "a.c".into(), 9).unwrap();
    assert_eq!(Vec::from_iter(exits.iter().map(|it| it.reason)), [ExitReason::Crash]);
}

fn fresh() -> Core {
    Sim::new(Default::default()).core
}

#[test]
fn format_1_opens_and_is_stored_again_without_loss() {
    let (mut first, mut second) = (fresh(), fresh());
    for (part, text) in format_1() {
        first.restore(&part, text.as_bytes()).unwrap();
        second.restore(&part, &first.stored(&part).unwrap().encode().unwrap()).unwrap();
    }
    assert_has_the_state_of_the_samples(&first);
    assert_has_the_state_of_the_samples(&second);
}

#[test]
fn code_is_found_in_a_state_directory_that_was_moved() {
    let mut core = Sim::new(config::Config { state_dir: "/srv".into(), ..Default::default() }).core;
    core.restore(&Stored::Package("a.b".into()), sample!("packages/a.b").as_bytes()).unwrap();
    assert_eq!(core.package("a.b").unwrap().info.code.path(), Some("/srv/app/a.b-1/libapp.so"));
}

#[test]
fn a_record_that_cannot_be_trusted_is_refused_with_the_cause() {
    for (from, to, cause) in [
        (r#""format":1"#, r#""format":2"#, "it has format 2"),
        (r#""format":1,"content":{"info""#, r#""format":2,"content":{"new""#, "it has format 2"),
        (r#""uid":10001"#, r#""uid":"#, "it is damaged"),
        (r#""uid":10001"#, r#""uid":0"#, "cannot have the system's uid"),
        (r#""uid":10001"#, r#""uid":10000"#, "uid 10000 belongs to amsd.home"),
        (r#""name":"a.b","#, r#""name":"a.x","#, "it describes another package"),
        (r#""package":"a.b""#, r#""package":"android""#, "is not its own"),
        ("app/a.b-1/", "app/../", "its code is not its own"),
        ("a.two", "settings", "already used by android"),
    ] {
        let (mut core, record) = (fresh(), sample!("packages/a.b").replace(from, to));
        let refusal = core.restore(&Stored::Package("a.b".into()), record.as_bytes());
        assert!(refusal.as_ref().is_err_and(|it| it.contains(cause)), "{to}: {refusal:?}");
        assert!(core.package("a.b").is_none());
    }
}
