//! Each state of the driver is brought about inside a guest, and put before the doctor there.

use amsd_e2e::kernel;
use amsd_host::Guest;

#[track_caller]
fn expect(guest: &Guest, line: &str, status: i32, findings: &[&str]) {
    let done = guest.amsd(&["shell", line]);
    for finding in findings {
        assert!(
            done.stdout.contains(finding),
            "no {finding:?} in:\n{}{}",
            done.stdout,
            done.stderr
        );
    }
    assert_eq!(done.status, status, "{}", done.stdout);
}

#[test]
fn each_state_of_the_driver_has_its_remedy() {
    const ANSWERS: &str = "answers a real Binder call";
    let guest = Guest::new();
    guest.start_with(&["--bare"]);
    let device = if kernel() == "binderfs" {
        expect(&guest, "amsd doctor", 0, &["binderfs, which is not mounted", ANSWERS]);
        guest.sh("mkdir /dev/binder && mount -t binder binder /dev/binder");
        expect(&guest, "amsd doctor", 0, &["binderfs is mounted on /dev/binder,", ANSWERS]);
        guest.sh(
            "umount /dev/binder && mkdir -p /dev/binderfs && mount -t binder binder /dev/binderfs",
        );
        expect(&guest, "amsd doctor", 0, &["no device but binder-control", ANSWERS]);
        "/dev/binderfs/binder"
    } else {
        expect(&guest, "amsd doctor", 0, &["has no binderfs", ANSWERS]);
        "/dev/binder"
    };
    // What stands in the way of the driver sends the doctor to QEMU, which a guest lacks.
    let as_nobody = format!("chmod 600 {device} && su -s /bin/sh nobody -c 'amsd doctor'");
    expect(&guest, &as_nobody, 1, &["only root may open", "missing: qemu-system-x86_64"]);
    let held = format!(
        "exec 3<{device}; sleep 1000 & exec 3<&-; amsd doctor; status=$?; kill $!; exit $status"
    );
    expect(&guest, &held, 0, &[ANSWERS]);
    // It is servicemanager once it waits in an ioctl, which is call 16.
    let served = format!(
        "rsb_hub --insecure-allow-all --device {} & until grep -q '^16 ' /proc/$!/syscall; do :; done
         amsd doctor; status=$?; kill $!; exit $status",
        device.strip_prefix("/dev/binderfs/").unwrap_or("../binder")
    );
    expect(&guest, &served, 1, &["is in use by rsb_hub", "stop the other system"]);
    let mistyped = "echo 'timeout.paws = 1s' > /etc/amsd/amsd.conf; amsd doctor";
    expect(&guest, mistyped, 1, &["/etc/amsd/amsd.conf: line 1: unknown key"]);
}

#[test]
fn on_the_host_it_makes_its_call_in_a_guest() {
    let guest = Guest::new();
    let findings = guest.amsd(&["doctor"]).succeeded();
    assert!(
        findings.contains("runs in a guest") && findings.contains("real Binder call"),
        "{findings}"
    );
    assert_eq!(guest.amsd(&["status"]).status, 3);
}
