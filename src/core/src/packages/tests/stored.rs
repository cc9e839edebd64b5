//! What is kept of packages from one boot to the next.

use amsd_model::protocol::{EnabledState, ExitReason};
use amsd_stored::Format;

use super::*;
use crate::{Core, Stored};

macro_rules! sample {
    ($format:literal, $file:literal) => {
        include_str!(concat!("../../../tests/stored/format-", $format, "/", $file, ".json"))
    };
    ($file:literal) => {
        sample!(1, $file)
    };
}

/// The files of one system. They are never edited: every later version has to open them.
macro_rules! samples {
    ($format:literal) => {
        [
            (Stored::Package("a.b".into()), sample!($format, "packages/a.b")),
            (Stored::Package("a.c".into()), sample!($format, "packages/a.c")),
            (Stored::Package("a.d".into()), sample!($format, "packages/a.d")),
            (Stored::PackageSettings, sample!($format, "package-settings")),
            (Stored::Recents, sample!($format, "recents")),
            (Stored::ExitHistory, sample!($format, "exit-history")),
        ]
    };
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
    for (part, text) in samples!(1) {
        assert_eq!(first.restore(&part, text.as_bytes()), Ok(Format::Legacy));
        let migrated = first.stored(&part).unwrap().encode().unwrap();
        assert_eq!(second.restore(&part, &migrated), Ok(Format::Current));
    }
    assert_has_the_state_of_the_samples(&first);
    assert_has_the_state_of_the_samples(&second);
}

#[test]
fn format_2_opens() {
    let mut core = fresh();
    for (part, text) in samples!(2) {
        assert_eq!(core.restore(&part, text.as_bytes()), Ok(Format::Current));
    }
    assert_eq!(core.drop_dangling_references(), []);
    assert_has_the_state_of_the_samples(&core);
    let kept = crate::KeptManifest { checksum: 0x1234_abcd, reader: 1 };
    assert_eq!(core.package("a.b").unwrap().manifest, Some(kept));
}

#[test]
fn every_flipped_bit_of_every_file_is_noticed() {
    let mut core = fresh();
    for (part, text) in samples!(2) {
        let mut bytes = text.as_bytes().to_vec();
        for bit in 0..bytes.len() * 8 {
            bytes[bit / 8] ^= 1 << (bit % 8);
            assert!(core.restore(&part, &bytes).is_err(), "bit {bit} of {part:?}");
            bytes[bit / 8] ^= 1 << (bit % 8);
        }
        core.restore(&part, &bytes).unwrap();
    }
    assert_has_the_state_of_the_samples(&core);
}

#[test]
fn a_preference_for_a_package_whose_record_is_gone_is_dropped() {
    let mut core = fresh();
    for (part, text) in samples!(2) {
        if part != Stored::Package("a.d".into()) {
            core.restore(&part, text.as_bytes()).unwrap();
        }
    }
    assert_eq!(core.drop_dangling_references(), [Stored::PackageSettings]);
    assert!(core.base.packages.preferred.0.is_empty());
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
        ("read_permission", "read_permissioo", "the unknown key"),
        ("a.two", "settings", "already used by android"),
    ] {
        let (mut core, record) = (fresh(), sample!("packages/a.b").replace(from, to));
        let refusal = core.restore(&Stored::Package("a.b".into()), record.as_bytes());
        assert!(
            refusal.as_ref().is_err_and(|it| it.to_string().contains(cause)),
            "{to}: {refusal:?}"
        );
        assert!(core.package("a.b").is_none());
    }
}
