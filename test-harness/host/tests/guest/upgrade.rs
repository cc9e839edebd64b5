//! `amsd upgrade`, typed on the host.

use amsd_e2e::{make_other_build, Output};
use amsd_host::{amsd_binary, Guest};

#[test]
fn a_guest_is_upgraded_to_the_callers_own_binary() {
    let (guest, dir) = (Guest::new(), tempfile::tempdir().unwrap());
    let other = dir.path().join("amsd");
    let id = make_other_build(&amsd_binary(), &other);
    assert!(guest.amsd(&["upgrade"]).failed().contains("amsd start"));
    guest.start_with(&["--fresh"]);
    let home = || guest.sh("pidof amsd.home");
    let before = home();

    let refusal = guest.amsd(&["upgrade", "/etc/passwd"]).failed();
    assert!(refusal.contains("/etc/passwd: it is not an amsd binary"), "{refusal}");
    let report = Output::of(guest.command(&other).arg("upgrade")).succeeded();
    assert_eq!(report, format!("The system runs build {id}.\n"));
    assert!(guest.sh("readlink /proc/$(cat /run/amsd/server.pid)/exe").contains(&id));
    guest.sh("am start -W -n amsd.home/.Home");
    assert_eq!(home(), before);
}
