//! What several fuzz targets do with what they have parsed.

use std::io::Cursor;
use std::time::Duration;

use amsd_core::{Core, Stored};
use amsd_dump::DumpOptions;
use amsd_model::protocol::Caller;
use amsd_model::text::is_active;
use amsd_model::{ComponentKind, Intent};

/// A system with only the built-in packages.
pub fn new_core() -> Core {
    thread_local!(static FRESH: Core = Core::new(Default::default(), Duration::ZERO));
    FRESH.with(Core::clone)
}

/// Reads a manifest. If that succeeds, its package must be safe to install, use and store.
pub fn read_and_install(bytes: &[u8]) {
    let mut info = match amsd_manifest::read(Cursor::new(bytes), &Default::default()) {
        Ok(manifest) => manifest.info,
        Err(error) => return assert!(!error.in_file("file").contains(is_active)),
    };
    let name = info.name.clone();
    assert!(!name.contains('/') && !name.starts_with('.'));
    assert!(!info
        .code
        .path()
        .is_some_and(|it| it.split('/').any(|part| matches!(part, "" | ".."))));
    info.code.move_to(&format!("/var/lib/amsd/app/{name}-1"));
    let mut core = new_core();
    let install = |core: &mut Core| core.install_package(Caller::SYSTEM, info.into());
    if core.step(Duration::ZERO, install).0.is_ok() {
        use_package(&mut core, &name);
    }
}

/// Stores, restores, queries, dumps and uninstalls the package `name`.
pub fn use_package(core: &mut Core, name: &str) {
    let (part, mut next_boot) = (Stored::Package(name.into()), new_core());
    let file = core.stored(&part).unwrap().encode().unwrap();
    next_boot.restore(&part, &file).unwrap();
    assert_eq!(next_boot.package(name), core.package(name));

    let intent = Intent::new("a.VIEW").with_data("s://h:80/a.pdf").with_type("x/y");
    let told = core.explain_resolution(ComponentKind::Activity, &intent, None);
    assert!(!told.concat().contains(is_active));
    let options = DumpOptions { package: Some(name.into()), ..Default::default() };
    let text = core.dump_packages(&options).unwrap().to_string();
    assert!(!text.contains(|c| c != '\n' && is_active(c)));

    let uninstall = |core: &mut Core| core.uninstall_package(Caller::SYSTEM, name.into(), false);
    core.step(Duration::ZERO, uninstall).0.unwrap();
    core.check_invariants().unwrap();
}
