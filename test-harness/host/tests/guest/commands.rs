//! The host's commands.

use std::fs::{self, Permissions};
use std::os::unix::fs::{chown, symlink, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::process::Command;

use amsd_e2e::{skip, wait_until_true, Output};
use amsd_host::{amsd_binary, Guest};
use nix::sys::signal::{kill, Signal};
use nix::unistd::{geteuid, Pid};

/// The processes of this machine whose command line names the guest's folder: its relay and QEMU.
pub fn processes(guest: &Guest) -> Vec<i32> {
    let pids = fs::read_dir("/proc")
        .unwrap()
        .flatten()
        .filter_map(|e| e.file_name().to_str()?.parse().ok());
    let folder = format!("{}/", guest.home().display());
    pids.filter(|pid| {
        fs::read_to_string(format!("/proc/{pid}/cmdline")).is_ok_and(|line| line.contains(&folder))
    })
    .collect()
}

#[test]
fn the_shell_passes_everything_through_and_stop_leaves_nothing() {
    let (guest, share) = (Guest::new(), tempfile::tempdir().unwrap());
    let shared = share.path().join("a, b");
    fs::create_dir(&shared).unwrap();
    assert_eq!(guest.amsd(&["status"]).status, 3);
    guest.start_with(&[
        "--fresh",
        "--share",
        shared.to_str().unwrap(),
        "--set",
        "timeout.multiplier=7",
    ]);
    assert!(guest.amsd(&["status"]).succeeded().starts_with("running in a guest"));
    assert!(guest.amsd(&["start", "--fresh"]).failed().contains("running already"));
    assert_eq!(guest.sh("grep multiplier /run/amsd/amsd.conf"), "timeout.multiplier = 7\n");
    assert_eq!(guest.sh("ls /sys/class/net"), "lo\n");

    let done = guest.amsd(&["shell", "id", "-u;", "echo", "no", ">&2;", "exit", "42"]);
    assert_eq!((done.status, &*done.stdout, &*done.stderr), (42, "0\n", "no\n"));
    assert_eq!(
        guest.amsd(&["shell", "-n", "-t", "tty"]).succeeded().replace("^D", "").trim(),
        "/dev/pts/0"
    );
    // Every byte value, there and back, and then into the shared folder.
    let there_and_back =
        r#"head -c 3000000 /dev/urandom > sent && "$0" shell tee shared < sent > back"#;
    Output::of(
        guest.command("sh").args(["-c", there_and_back]).arg(amsd_binary()).current_dir(&shared),
    )
    .succeeded();
    let [sent, back, written] =
        ["sent", "back", "shared"].map(|name| fs::read(shared.join(name)).unwrap());
    assert!(sent == back && sent == written);

    assert_eq!(processes(&guest).len(), 2);
    guest.stop();
    assert_eq!(processes(&guest), [0; 0]);
    assert_eq!(
        fs::read_dir(guest.home())
            .unwrap()
            .filter(|e| e.as_ref().unwrap().path().extension().is_some_and(|x| x != "log"))
            .count(),
        0
    );
    assert_eq!(guest.amsd(&["shell", "true"]).status, 255);
}

/// A guest has the driver, so this is what `amsd start` and `stop` do on a host that has one.
#[test]
fn on_its_own_driver_stop_leaves_no_process_or_mount() {
    let guest = Guest::new();
    guest.start_with(&["--bare"]);
    let census = || {
        guest.sh("cat /proc/mounts; ls /run /var/lib /sys/fs/cgroup/*/ 2>&1; ps -o args | grep -v -e '^\\[' -e grep -e 'ps -o'")
    };
    let before = census();
    assert!(guest
        .amsd(&["shell", "amsd start --set timeout.pause=soon"])
        .failed()
        .contains("timeout.pause must be"));
    guest.sh("amsd start --fresh && amsd demo && amsd status | grep 'running on this host'");
    guest.sh("amsd stop");
    assert_eq!(census(), before);
    assert_eq!(guest.sh("ls /var/lib/amsd"), "lost+found\n");
}

#[test]
fn the_tour_boots_plays_and_stops() {
    let guest = Guest::new();
    let tour = guest.amsd(&["demo"]).succeeded();
    for line in
        ["  activity\n", "LaunchState: COLD", "Uid:\t100", "RESUMED", "STOPPED", "onDestroy"]
    {
        assert!(tour.contains(line), "no {line:?} in:\n{tour}");
    }
    assert_eq!(processes(&guest), [0; 0]);
}

#[test]
fn a_guest_whose_relay_is_killed_shuts_down() {
    let guest = Guest::new();
    guest.start();
    guest.sh("echo kept > /var/lib/amsd/note");
    guest.assert_no_server_crash();
    let qemu: i32 = fs::read_to_string(guest.home().join("qemu.pid")).unwrap().parse().unwrap();
    let relay = processes(&guest).into_iter().find(|pid| *pid != qemu).unwrap();
    kill(Pid::from_raw(relay), Signal::SIGKILL).unwrap();
    wait_until_true("QEMU has exited", || processes(&guest).is_empty());
    guest.start_with(&["--bare"]);
    assert_eq!(guest.sh("cat /var/lib/amsd/note"), "kept\n");
}

#[test]
fn only_the_user_who_started_a_guest_reaches_its_shell() {
    const NOBODY: u32 = 65534;
    if !geteuid().is_root() {
        skip!("only root can act as another user");
    }
    let open = tempfile::tempdir().unwrap();
    let loosen = |path: &std::path::Path, mode| {
        fs::set_permissions(path, Permissions::from_mode(mode)).unwrap()
    };
    loosen(open.path(), 0o755);
    let (amsd, theirs) = (open.path().join("amsd"), open.path().join("theirs"));
    fs::copy(amsd_binary(), &amsd).unwrap();
    let guest = Guest::at(open.path().join("ours"));
    guest.start_with(&["--bare"]);
    let as_nobody = |home: &std::path::Path| {
        let mut shell = Command::new(&amsd);
        shell.args(["shell", "touch /reached"]).env("AMSD_HOME", home);
        Output::of(shell.uid(NOBODY).gid(NOBODY).current_dir("/")).failed()
    };
    let refusal = as_nobody(guest.home());
    assert!(refusal.contains("belongs to another user"), "{refusal}");

    // With the files' modes out of the way, the relay still turns the other user away.
    let socket = guest.home().join("shell.sock");
    assert_eq!(socket.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    loosen(guest.home(), 0o755);
    loosen(&socket, 0o777);
    fs::create_dir(&theirs).unwrap();
    chown(&theirs, Some(NOBODY), None).unwrap();
    symlink(&socket, theirs.join("shell.sock")).unwrap();
    let refusal = as_nobody(&theirs);
    assert!(refusal.contains("the guest has gone away"), "{refusal}");
    guest.sh("test ! -e /reached");
}

#[test]
fn the_binder_device_can_be_kept_to_a_group_which_apps_are_given() {
    let guest = Guest::new();
    guest.start_with(&["--set", "binder_group=4321"]);
    assert_eq!(guest.sh("stat -L -c '%a %u %g' /dev/binderfs/binder"), "660 0 4321\n");
    let home =
        "dumpsys activity processes | grep -o '[0-9]*:amsd.home' | head -n 1 | cut -d : -f 1";
    let groups = guest.sh(&format!("grep Groups /proc/$({home})/status"));
    assert_eq!(groups.split_whitespace().collect::<Vec<_>>(), ["Groups:", "4321"]);
}
