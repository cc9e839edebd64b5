//! `amsd upgrade` keeps everything, whether it succeeds or not.

use std::fs::{self, File};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use amsd_app::intent::flags::GRANT_READ_URI_PERMISSION;
use amsd_app::*;
use amsd_e2e::puppet::{Action, Outcome};
use amsd_e2e::{build_of, make_other_build, wait_until, wait_until_true, Device, WAIT_TIMEOUT};
use amsd_sys::{builds, PidFd};
use nix::sys::signal::Signal;
use nix::sys::stat::Mode;
use nix::unistd::mkfifo;

use crate::{install, kill, manager, restart_server, server_pid};

/// The build that the system was started from, and another.
pub struct Builds {
    pub first: PathBuf,
    pub other: PathBuf,
}

impl Builds {
    pub fn new(device: &Device) -> Self {
        let first = fs::read_link(format!("/proc/{}/exe", device.daemon_pid("init"))).unwrap();
        let other = device.scratch().join("amsd");
        make_other_build(&first, &other);
        Self { first, other }
    }
}

/// Upgrades to `file`, and checks that the server, the zygote and the tools are of that build.
pub fn upgrade_to(device: &Device, file: &Path) {
    let id = builds::id_of(file).unwrap();
    let report = device.sh(&format!("amsd upgrade {}", file.display()));
    assert_eq!(report, format!("The system runs build {id}.\n"));
    assert_eq!(build_of(server_pid()), id);
    assert_eq!(build_of(device.daemon_pid("zygote")), id);
    assert_eq!(builds::id_of(&Path::new(&device.config().run_dir).join("bin/am")).unwrap(), id);
}

#[test]
fn apps_keep_their_pids_tasks_bindings_and_grants() {
    let device = Device::new();
    let builds = Builds::new(&device);
    let (a, b) = (install(&device, "com.a"), install(&device, "com.b"));
    device.start("com.a/.A");
    a.process().run(Action::Bind("held".into(), b.intent("S"), bind_flags::AUTO_CREATE));
    a.wait_for("held", "onServiceConnected");
    let (client, host, uri) = (a.process(), b.process(), Uri::parse("content://com.b/1"));
    host.calls().grant_uri_permission("com.a".into(), uri, GRANT_READ_URI_PERMISSION).unwrap();
    device.tune("limit.receivers", "77");
    let state = || {
        manager().wait_for_idle().unwrap();
        let pids = ["com.a", "com.b"].map(|name| device.process(name).unwrap().pid);
        let clients = manager().get_services(9).unwrap()[0].client_count;
        (pids, clients, device.tasks(), device.dump("permissions"), device.dump("settings"))
    };
    let before = state();

    upgrade_to(&device, &builds.other);
    assert_eq!(state(), before);
    assert_eq!(client.run(Action::CallService("held".into())), Outcome::Number(host.pid.into()));

    // The supervisor knows only the first file, and the second one need not stay.
    let id = builds::id_of(&builds.other).unwrap();
    fs::remove_file(&builds.other).unwrap();
    restart_server(&device);
    assert_eq!((build_of(server_pid()), state()), (id.clone(), before));

    // The new reaper learns how an old app ends, and the new zygote starts it again.
    host.run(Action::Exit(42));
    let exits = || manager().get_historical_process_exit_reasons("com.b".into(), 1).unwrap();
    let exit = wait_until("the exit is recorded", || exits().pop());
    assert_eq!((exit.pid, exit.status), (host.pid, 42));
    device.start("com.b/.A");
    assert_eq!(build_of(device.process("com.b").unwrap().pid), id);
    upgrade_to(&device, &builds.first);
}

#[test]
fn a_file_that_cannot_take_over_is_refused_and_the_server_runs_on() {
    let device = Device::new();
    let builds = Builds::new(&device);
    let a = install(&device, "com.a");
    device.start("com.a/.A");
    let (app, build) = (a.process().pid, build_of(server_pid()));
    let refusal = |file: &Path| device.fails(&format!("amsd upgrade {}", file.display()));

    assert!(device.sh("amsd upgrade").contains("already"));
    assert!(device.run_as(2000, "amsd upgrade").failed().contains("only root"));
    assert!(refusal("/etc/passwd".as_ref()).contains("it is not an amsd binary"));
    assert!(refusal("/bin/sh".as_ref()).contains("it is not an amsd binary"));
    let file = File::options().write(true).open(&builds.other).unwrap();
    // With its entry point at address 0, it crashes in the trial.
    file.write_all_at(&0usize.to_ne_bytes(), 24).unwrap();
    let crashed = refusal(&builds.other);
    assert!(crashed.contains("the new build cannot take over (signal: "), "{crashed}");
    file.write_all_at(&[0, 0], 18).unwrap();
    assert!(refusal(&builds.other).contains("for another machine"));

    assert_eq!(build_of(server_pid()), build);
    assert_eq!(device.process("com.a").unwrap().pid, app);
}

#[test]
fn the_old_build_carries_on_if_the_new_server_dies_or_hangs() {
    let device = Device::new();
    let builds = Builds::new(&device);
    let a = install(&device, "com.a");
    device.start("com.a/.A");
    let (app, tasks, old) = (a.process().pid, device.tasks(), build_of(server_pid()));
    let init = PidFd::open(device.daemon_pid("init")).unwrap();
    let run_dir = Path::new(&device.config().run_dir);
    let (hub_pid, aside) = (run_dir.join("hub.pid"), run_dir.join("hub.aside"));
    let saved_journal = run_dir.join(format!("recovery/upgrade/state.{old}"));

    for signal in ["KILL", "ALRM"] {
        if signal == "ALRM" {
            device.set_timeout("timeout.watchdog", Duration::from_secs(8));
        }
        device.expect_server_exit(signal);
        let pid = server_pid();
        let server = PidFd::open(pid).unwrap();
        // The trial does not read this file. The new server does, after it has written its journal.
        fs::rename(&hub_pid, &aside).unwrap();
        mkfifo(&hub_pid, Mode::S_IRUSR).unwrap();
        init.signal(Signal::SIGSTOP).unwrap();
        let path = builds.other.display().to_string();
        let call = std::thread::spawn(|| manager().upgrade(path));
        if signal == "KILL" {
            wait_until_true("the new server has replaced the journal", || {
                saved_journal.metadata().is_ok_and(|file| file.nlink() == 1)
            });
            kill(pid);
        }
        let ended = server.exits_within(WAIT_TIMEOUT);
        fs::rename(&aside, &hub_pid).unwrap();
        init.signal(Signal::SIGCONT).unwrap();
        assert!(ended);
        assert_eq!(call.join().unwrap().unwrap_err().kind, ErrorKind::DeadObject);

        assert_eq!(build_of(server_pid()), old);
        device.restore("timeout.watchdog");
        device.wait_for_idle();
        assert_eq!((device.process("com.a").unwrap().pid, &device.tasks()), (app, &tasks));
    }
}
