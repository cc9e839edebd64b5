//! Stored files: whatever is accepted can be booted with, dumped and stored again.
#![no_main]

use std::time::Duration;

use amsd_core::{Event, Stored};
use amsd_dump::{DumpOptions, Section};
use amsd_model::protocol::Caller;

const PACKAGE: &[u8] = include_bytes!("../../../src/core/tests/stored/format-1/packages/a.b.json");

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (mut core, package) = (amsd_fuzz::new_core(), Stored::Package("a.b".into()));
    if core.restore(&package, bytes).is_ok() {
        return amsd_fuzz::use_package(&mut core, "a.b");
    }
    core.restore(&package, PACKAGE).unwrap();
    for part in [Stored::PackageSettings, Stored::Recents, Stored::ExitHistory] {
        if core.restore(&part, bytes).is_ok() {
            core.step(Duration::ZERO, |core| core.handle(Event::Boot(1)));
            core.check_invariants().unwrap();
            for section in [Section::Packages, Section::Recents, Section::ExitInfo] {
                core.dump(Caller::SYSTEM, section, &DumpOptions::default()).unwrap().render(false);
            }
            let file = core.stored(&part).unwrap().encode().unwrap();
            amsd_fuzz::new_core().restore(&part, &file).unwrap();
            return;
        }
    }
});
