//! Apps that break the protocol. Others keep starting and switching, and the server keeps nothing.

use std::fs::{self, File};
use std::io::Write;
use std::os::fd::AsFd;
use std::time::Duration;

use amsd_e2e::{wait_until, wait_until_true, Device};
use amsd_ipc::{backend, ApplicationThread};
use amsd_sys::procfs;
use nix::fcntl::{fcntl, FcntlArg};
use nix::mount::{mount, umount, MsFlags};

use crate::{act, begin, device};

const SLACK_KB: u64 = 1024;

/// What the server and the zygote hold.
#[derive(Debug, PartialEq)]
struct Holdings {
    server_descriptors: usize,
    binder_references: usize,
    cgroups: usize,
}

impl Holdings {
    fn of(device: &Device) -> Self {
        let server = device.server_pid();
        let apps = amsd_sys::cgroup::Cgroup::for_apps(device.config().run_dir.as_ref()).unwrap();
        Self {
            server_descriptors: procfs::numbered(format!("/proc/{server}/fd")).len(),
            binder_references: binder_references(device, server),
            cgroups: apps.children().len(),
        }
    }
}

/// The driver's own count. A second binderfs shows the state of every device, as debugfs does.
fn binder_references(device: &Device, pid: i32) -> usize {
    let (kind, options, file) = match amsd_sys::binder::has_binderfs() {
        true => ("binder", Some("stats=global"), "binder_logs/state"),
        false => ("debugfs", None, "binder/state"),
    };
    let dir = device.scratch().join("driver");
    fs::create_dir_all(&dir).unwrap();
    mount(Some(kind), &dir, Some(kind), MsFlags::empty(), options).unwrap();
    let state = fs::read_to_string(dir.join(file));
    umount(&dir).unwrap();
    let (state, heading) = (state.unwrap(), format!("{pid}\n"));
    let sections = state.split("\nproc ").filter(|section| section.starts_with(&heading));
    let count = sections.map(|section| section.matches("\n  ref ").count()).sum();
    assert!(count > 0, "the server holds at least home's thread:\n{state}");
    count
}

fn anonymous_kb(pid: i32) -> u64 {
    procfs::kilobytes(&fs::read_to_string(format!("/proc/{pid}/status")).unwrap(), "RssAnon")
        .unwrap()
}

/// The server's memory, once no timer of its own is about to give it more work.
fn resting_kb(device: &Device) -> u64 {
    let server = device.server_pid();
    let rings_soon = |fd: &i32| {
        let info = fs::read_to_string(format!("/proc/{server}/fdinfo/{fd}")).unwrap_or_default();
        ["it_value: (0,", "it_value: (1,"].iter().any(|soon| info.contains(soon))
            && !info.contains("it_value: (0, 0)")
    };
    wait_until("the server rests", || {
        let descriptors = procfs::numbered(format!("/proc/{server}/fd"));
        (!descriptors.iter().any(rings_soon)).then(|| anonymous_kb(server))
    })
}

/// A cold start, and a switch there and back.
#[track_caller]
fn assert_others_work(device: &Device) {
    let report = device.sh("am start -S -W -n test.peer/.Main && input keyevent HOME && am start -W -n test.peer/.Main");
    assert_eq!(report.matches("Status: ok").count(), 2, "{report}");
}

/// Runs `misbehave` twice. The first time may grow the server's buffers and its pool of threads.
fn survives(misbehave: impl Fn(&Device)) {
    let device = device();
    let settle = || {
        device.sh("am force-stop test.rogue && am force-stop test.peer && am wait-for-idle");
        let alive = device.processes().len();
        // The system process has no cgroup, and the spare has one.
        wait_until_true("the dead are reaped", || Holdings::of(&device).cgroups == alive);
    };
    settle();
    let before = Holdings::of(&device);
    let round = || {
        device.start("test.peer/.Main");
        misbehave(&device);
        assert_others_work(&device);
        settle();
        wait_until_true(&format!("the server holds only {before:?}"), || {
            let now = Holdings::of(&device);
            now.server_descriptors <= before.server_descriptors
                && now.binder_references <= before.binder_references
        });
    };
    round();
    let memory = resting_kb(&device);
    round();
    wait_for_memory_near(&device, memory);
}

/// The server gives freed memory back a moment after its last work.
#[track_caller]
fn wait_for_memory_near(device: &Device, kb: u64) {
    let server = device.server_pid();
    wait_until_true(&format!("the server is back near {kb} kB"), || {
        anonymous_kb(server) < kb + SLACK_KB
    });
}

#[test]
fn one_that_never_answers() {
    survives(|device| drop(act(device, "never-answer", "")));
}

#[test]
fn one_that_attaches_twice() {
    survives(|device| {
        let answers = act(device, "attach-again", "");
        assert_eq!(answers.len(), 4);
        assert!(
            answers
                .iter()
                .all(|it| it.contains("attached already") || it.contains("cannot attach")),
            "{answers:#?}"
        );
    });
}

#[test]
fn one_that_answers_twice_and_with_anothers_token() {
    survives(|device| {
        let peer = device.top();
        let answers = act(device, "answer-wrongly", peer.id);
        assert!(
            answers.len() == 2 && answers.iter().all(|it| !it.ends_with("allowed")),
            "{answers:#?}"
        );
        device.wait_for_idle();
        let states: Vec<_> = device
            .tasks()
            .into_iter()
            .flat_map(|task| task.activities)
            .map(|it| (it.id == peer.id, it.state))
            .collect();
        assert_eq!(states, [(false, "RESUMED".into()), (true, "STOPPED".into())]);
    });
}

#[test]
fn one_that_answers_late() {
    survives(|device| {
        begin(device, "answer-late", "");
        device.wait_for_log("stdio", "waiting");
        device.start("test.peer/.Main");
        let states: Vec<_> = device
            .tasks()
            .into_iter()
            .flat_map(|task| task.activities)
            .map(|it| it.state)
            .collect();
        assert_eq!(states, ["RESUMED", "STOPPED"]);
    });
}

#[test]
fn one_that_floods_the_server() {
    survives(|device| {
        act(device, "flood", "");
        let pid = device.process("test.rogue").unwrap().pid;
        assert_others_work(device);
        assert_eq!(device.process("test.rogue").unwrap().pid, pid);
    });
}

#[test]
fn one_that_has_the_server_keep_megabytes() {
    let device = device();
    let before = resting_kb(&device);
    act(&device, "hoard", "");
    assert_others_work(&device);
    let held = resting_kb(&device);
    assert!(held > before + 2 * SLACK_KB, "from {before} to {held} kB");
    device.sh("am force-stop test.rogue");
    wait_for_memory_near(&device, before);
}

/// Otherwise khugepaged refills the trimmed heap within ten seconds, which the test above sees only
/// if it happens before the first look.
#[test]
fn the_server_has_no_transparent_huge_pages() {
    let device = Device::new();
    let status = fs::read_to_string(format!("/proc/{}/status", device.server_pid())).unwrap();
    assert_eq!(procfs::field(&status, "THP_enabled"), Some("0"), "{status}");
}

#[test]
fn one_that_forks_children_and_exits() {
    survives(|device| {
        begin(
            device,
            "sh",
            "for i in 1 2 3; do (setsid sleep 1000 & echo $!); done; echo forked; kill -9 $PPID",
        );
        device.wait_for_log("stdio", "forked");
        let children: Vec<_> = device.log("stdio").into_iter().take(3).collect();
        let are_gone = || children.iter().all(|pid| !fs::exists(format!("/proc/{pid}")).unwrap());
        wait_until_true("its children are gone", are_gone);
    });
}

#[test]
fn one_that_dies_in_the_middle_of_each_kind_of_call() {
    survives(|device| {
        for kind in
            ["start", "bind", "broadcast", "receiver", "provider", "type", "observer", "query"]
        {
            assert_eq!(act(device, "die-during", kind), [format!("{kind}: allowed")]);
        }
    });
}

#[test]
fn one_that_never_reads_its_dump_pipes() {
    survives(|device| {
        device.set_timeout("timeout.dump", Duration::from_secs(3));
        backend::open(&device.config().binder_device, 0).unwrap();
        let server = backend::wait_for_service(&device.config().service_name).unwrap();
        let (_never_read, pipe) = nix::unistd::pipe().unwrap();
        let mut pipe = File::from(pipe);
        pipe.write_all(&vec![0; fcntl(&pipe, FcntlArg::F_GETPIPE_SZ).unwrap() as usize]).unwrap();
        std::thread::scope(|scope| {
            let dump = || backend::dump(&server, pipe.as_fd().try_clone_to_owned().unwrap(), &[]);
            let dumps: Vec<_> = (0..40).map(|_| scope.spawn(dump)).collect();
            assert_others_work(device);
            assert!(dumps.into_iter().all(|dump| dump.join().unwrap().is_err()));
        });
    });
}

#[test]
fn one_that_passes_an_object_whose_owner_never_answers() {
    survives(|device| {
        backend::open(&device.config().binder_device, 0).unwrap();
        backend::start_thread_pool();
        backend::add_service("test.stopped", ApplicationThread::new(drop).as_binder()).unwrap();
        begin(device, "pass-on", "test.stopped");
        device.wait_for_log("stdio", "waiting");
        // This process is the owner. The first start pauses the app, which sets it off.
        let report = device.sh("kill -STOP $PPID; trap 'kill -CONT $PPID' EXIT
            timeout 60 sh -c 'am start -W -n test.peer/.Main && logcat -m 1 -e ^done -s stdio &&
                am start -S -W -n test.peer/.Main'");
        assert_eq!(report.matches("Status: ok").count(), 2, "{report}");
        let refused = device.log("stdio").into_iter().filter(|line| line.ends_with("is busy"));
        assert_eq!(refused.count(), 36);
    });
}
