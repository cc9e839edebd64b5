//! The Debian package, unpacked outside the checkout, and run by this host's systemd in a guest.

use std::fs;
use std::path::Path;
use std::process::Command;

use amsd_e2e::{
    checkout, kernel, make_other_build, skip, timeout_multiplier, wait_until_true, Output,
};
use amsd_host::{amsd_binary, has_program, Guest};
use tempfile::TempDir;

const SYSTEMD: &str = "/lib/systemd/systemd";

fn unpacked_package() -> TempDir {
    let dir = tempfile::tempdir().unwrap();
    let mut build = Command::new(checkout().join("packaging/build-deb"));
    let deb = Output::of(build.arg(dir.path()).env("AMSD", amsd_binary())).succeeded();
    Output::of(Command::new("dpkg-deb").args(["--extract", deb.trim()]).arg(dir.path()))
        .succeeded();
    dir
}

#[test]
fn the_package_sets_up_and_plays_the_tour() {
    let (root, guest) = (unpacked_package(), Guest::new());
    let amsd = |word| {
        Output::of(guest.command(root.path().join("usr/bin/amsd")).arg(word).current_dir("/"))
            .succeeded()
    };
    amsd("setup");
    assert!(amsd("demo").contains("LaunchState: COLD"));
    assert!(amsd("doctor").contains("/usr/libexec/amsd/rsb_hub"));
}

#[test]
fn systemd_starts_restarts_and_stops_it() {
    if !Path::new(SYSTEMD).exists() || !has_program("systemctl") {
        skip!("this host has no systemd to put into the guest");
    }
    let (root, guest) = (unpacked_package(), Guest::new());
    let units = root.path().join("lib/systemd/system");
    for target in ["sysinit", "basic", "shutdown", "multi-user"] {
        fs::write(units.join(format!("{target}.target")), "[Unit]\nDefaultDependencies=no\n")
            .unwrap();
    }
    let next_build = make_other_build(&amsd_binary(), &root.path().join("next"));
    let place = |dir: &str, at: &str| format!("{}=/{at}", root.path().join(dir).display());
    let mut files = vec![
        place("usr", "usr"),
        place("etc", "opt/etc"),
        place("next", "usr/bin/amsd.next"),
        format!("{}=/opt/postinst", checkout().join("packaging/debian/postinst").display()),
        place("lib/systemd/system", "etc/systemd/system"),
    ];
    let executor = Path::new(SYSTEMD).with_file_name("systemd-executor");
    let programs = [Path::new(SYSTEMD), &executor].into_iter().filter(|file| file.exists());
    files.extend(
        programs.map(|file| format!("{0}={0}", file.display())).chain(["systemctl".into()]),
    );
    let mut options = vec!["--bare"];
    options.extend(files.iter().flat_map(|file| ["--with", file]));
    guest.start_with(&options);

    let multiplier = timeout_multiplier();
    // systemd must be process 1, which it is in a namespace of its own.
    guest.sh(&format!(
        "cp -R /opt/etc/amsd /etc && echo ann:x:1000:1000::/:/bin/sh >> /etc/passwd &&
        sed -i 's/^amsd:.*/&ann/' /etc/group && touch /etc/os-release
        echo 'timeout.multiplier = {multiplier}' >> /etc/amsd/amsd.conf
        container=test setsid unshare -p -f -m --mount-proc {SYSTEMD} --unit=basic.target >/tmp/systemd.log 2>&1 &"
    ));
    let inside = |line: &str| {
        let line = amsd_e2e::quoted(format!("PATH=$PATH:/run/amsd/bin; {line}"));
        // A child that systemd has just forked goes by the same name.
        let systemd = "$(pidof systemd | xargs -n 1 | sort -n | head -n 1)";
        guest.amsd(&["shell", &format!("nsenter -p -m -t {systemd} sh -c {line}")])
    };
    wait_until_true("systemd answers", || inside("systemctl is-active basic.target").status == 0);
    let pid_of =
        |unit: &str| inside(&format!("systemctl show --value -p MainPID amsd-{unit}")).succeeded();
    let home = || inside("dumpsys activity processes | grep -o '[0-9]*:amsd.home' | head -n 1");

    // Ready means that home is resumed, and a member of the group is as good as Android's shell.
    inside("systemctl start amsd").succeeded();
    assert!(inside("su ann -c 'dumpsys activity activities'")
        .succeeded()
        .contains("ResumedActivity"));
    inside("su ann -c 'am start -W -n amsd.home/.Home'").succeeded();
    assert!(inside("su -s /bin/sh nobody -c 'am force-stop amsd.home'")
        .failed()
        .contains("SecurityException"));
    assert_eq!(
        inside("amsd status --json | grep -c /dev/binderfs").stdout.trim() == "1",
        kernel() == "binderfs"
    );

    let before = home().succeeded();
    // Apps have their standard output connected to this socket, so it has to stay the same one.
    let log_socket = || inside("awk '$NF == \"/run/amsd/log/write\" { print $7 }' /proc/net/unix");
    let first_log_socket = log_socket().succeeded();
    assert_ne!(first_log_socket, "");
    for unit in ["server", "zygote", "hub", "log"] {
        let old = pid_of(unit);
        inside(&format!("kill -KILL {old}")).succeeded();
        wait_until_true(&format!("the {unit} is back"), || {
            let active = inside(&format!("systemctl is-active amsd-{unit}")).status == 0;
            active && ![&*old, "0\n"].contains(&&*pid_of(unit)) && home().stdout == before
        });
    }

    assert_eq!(log_socket().succeeded(), first_log_socket);

    // An upgrade of the package, as dpkg makes it. The guest has the group, and no groupadd.
    let upgraded = inside("mv /usr/bin/amsd.next /usr/bin/amsd; groupadd() { :; }; set -- configure 0; . /opt/postinst");
    assert_eq!(upgraded.succeeded(), format!("The system runs build {next_build}.\n"));
    assert_eq!(home().succeeded(), before);

    // systemd, and not `amsd init`, sees this server's crashes. The kill above is the one restart.
    assert_eq!(inside("systemctl show --value -p NRestarts amsd-server").succeeded(), "1\n");

    let server = pid_of("server");
    let environment = inside(&format!("cat /proc/{}/environ", server.trim())).succeeded();
    assert!(environment.contains("glibc.malloc.tcache_max=256"), "{environment}");

    // A server that stands still, and so cannot restart itself, is found by systemd's watchdog.
    inside("sed -i s/WatchdogSec=.*/WatchdogSec=8s/ /etc/systemd/system/amsd-server.service")
        .succeeded();
    inside("systemctl daemon-reload && systemctl restart amsd-server").succeeded();
    let stuck = pid_of("server");
    inside(&format!("kill -STOP {stuck}")).succeeded();
    wait_until_true("the watchdog has fired", || pid_of("server") != stuck);
    wait_until_true("home has attached again", || home().stdout == before);

    inside("systemctl stop amsd amsd-prepare").succeeded();
    assert_eq!(inside("ps -o comm | grep -E 'amsd|hub|zygote|usap'; ls /run/amsd").stdout, "");
    inside("echo 'timeout.paws = 1s' > /etc/amsd/amsd.conf; systemctl start amsd").failed();
}
