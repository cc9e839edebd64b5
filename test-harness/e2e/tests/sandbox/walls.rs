//! What an app cannot reach. Each attempt is made from inside a real app process.

use std::fs;

use amsd_e2e::{wait_until_true, Device};
use amsd_sys::cgroup::Cgroup;

use crate::{act, device};

/// Runs each line in the app, and asserts that the kernel refuses it.
#[track_caller]
fn assert_refused(device: &Device, lines: &[String]) {
    let script: String =
        lines.iter().map(|line| format!("echo \"$( ({line}) 2>&1 | head -n 1)\"\n")).collect();
    let answers = act(device, "sh", script);
    assert_eq!(answers.len(), lines.len(), "{answers:#?}");
    for (line, answer) in lines.iter().zip(answers) {
        assert!(
            answer.contains("Permission denied") || answer.contains("not permitted"),
            "`{line}` gave {answer:?}"
        );
    }
}

#[test]
fn it_has_its_own_files_and_nobody_elses() {
    let device = device();
    assert_eq!(act(&device, "sh", "echo mine > note && cat $AMSD_DATA_DIR/note"), ["mine"]);

    let (state, run) = (&device.config().state_dir, &device.config().run_dir);
    let (peer, server) = (device.process("test.peer").unwrap().pid, device.server_pid());
    fs::write(device.data_dir("test.peer").join("secret"), "x").unwrap();
    let code = device.sh(&format!("echo -n {state}/app/test.rogue-*"));
    assert_refused(
        &device,
        &[
            format!("cat {state}/data/test.peer/secret"),
            format!("cat /proc/{peer}/cwd/secret"),
            format!("cat /proc/{peer}/mem"),
            format!("ls {state}/data"),
            format!("ls {state}/system"),
            format!("ls {run}/recovery"),
            format!("ls /proc/{server}/fd"),
            format!("echo >> {run}/amsd.conf"),
            format!("echo >> {run}/hub.toml"),
            format!("touch {run}/bin/am"),
            format!("rm -f {run}/log/write"),
            format!("chmod 777 {code}/rogue"),
            format!("mv {code}/rogue {code}/other"),
        ],
    );
}

#[test]
fn it_cannot_reach_the_zygote_or_the_supervisor() {
    let device = device();
    for socket in ["zygote/socket", "notify/server"] {
        let path = format!("{}/{socket}", device.config().run_dir);
        assert!(fs::exists(&path).unwrap());
        assert_eq!(act(&device, "connect", path), ["connect: Permission denied (os error 13)"]);
    }
}

#[test]
fn it_cannot_register_or_replace_a_service() {
    let device = device();
    let names = ["activity", "package", "meminfo", "manager", "window"];
    assert_eq!(
        act(&device, "register", names.join(" ")),
        names.map(|name| format!("{name}: Security"))
    );
}

#[test]
fn it_cannot_signal_renice_or_freeze_another_process() {
    let device = device();
    let pids = [
        device.process("test.peer").unwrap().pid,
        device.server_pid(),
        device.daemon_pid("zygote"),
    ];
    let attempts = |pid| {
        [
            format!("kill -CONT {pid}"),
            format!("renice 19 -p {pid}"),
            format!("echo 1000 > /proc/{pid}/oom_score_adj"),
        ]
    };
    assert_refused(&device, &pids.map(attempts).concat());
    assert_eq!(act(&device, "freeze", pids[1]), ["freeze: EPERM: Operation not permitted"]);
}

#[test]
fn it_cannot_regain_privilege() {
    let device = device();
    let id = device.data_dir("test.rogue").join("rogue-id");
    act(&device, "sh", "true");
    // The shell's tools may drop a set-uid bit by themselves, so the kernel is asked what it gave.
    device.sh(&format!(
        "cp /proc/{}/exe {id} && chmod 4755 {id}",
        device.daemon_pid("init"),
        id = id.display()
    ));
    let answer = act(&device, "sh", "./rogue-id zygote");
    assert_eq!(answer, ["amsd zygote: only root can give apps their uids"]);
    assert_eq!(act(&device, "unshare", ""), ["unshare: EPERM: Operation not permitted"]);
}

#[test]
fn it_cannot_leave_or_change_its_cgroup_or_better_its_rank() {
    let device = device();
    let root = Cgroup::root().unwrap().path().display().to_string();
    let own = format!("{root}$(sed -n s/^0:://p /proc/self/cgroup)");
    assert_refused(
        &device,
        &[
            format!("echo 0 > {root}/cgroup.procs"),
            format!("echo 0 > {own}/../cgroup.procs"),
            format!("mkdir {own}/inner"),
            format!("echo 10000 > {own}/cpu.weight"),
            format!("echo max > {own}/pids.max"),
            "echo -1 > /proc/self/oom_score_adj".into(),
        ],
    );
}

#[test]
fn its_tasks_are_limited_and_all_end_with_it() {
    let device = device();
    let script = "until [ -e go ]; do sleep 0.1; done; i=0; while [ $i -lt 40 ]; do setsid sleep 1000 & i=$((i+1)); done";
    crate::begin(&device, "sh", &format!("echo waiting; {script}"));
    device.wait_for_log("stdio", "waiting");
    let pid = device.process("test.rogue").unwrap().pid;
    let cgroup = Cgroup::for_apps(device.config().run_dir.as_ref()).unwrap().of_process(pid);
    assert_eq!(cgroup.get("pids.max").unwrap().trim(), device.config().limit_tasks.to_string());
    // A thousand processes take minutes in emulation, so the same control is turned down.
    cgroup.set("pids.max", "20").unwrap();
    fs::write(device.data_dir("test.rogue").join("go"), "").unwrap();
    device.wait_for_log("stdio", "can't fork");
    assert!((10..=20).contains(&cgroup.pids().len()), "{:?}", cgroup.pids());
    device.sh("am force-stop test.rogue");
    wait_until_true("its cgroup is gone", || !cgroup.path().exists());
}
