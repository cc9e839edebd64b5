//! What the zygote gives a process.

use std::fs;
use std::os::unix::fs::MetadataExt;

use amsd_e2e::{wait_until, wait_until_true, Device};
use amsd_sys::procfs::{self, Stat};

use crate::MAIN;

#[test]
fn every_thread_has_the_packages_uid_and_no_privilege() {
    let device = Device::new();
    device.install_app("hello");
    device.start("com.example.hello/.Main");
    let (pid, uid) =
        (device.process("com.example.hello").unwrap().pid, device.uid_of("com.example.hello"));
    let threads = procfs::numbered(format!("/proc/{pid}/task"));
    assert!(threads.len() > 1);
    let ids = format!("{uid}\t{uid}\t{uid}\t{uid}");
    for tid in threads {
        let status = fs::read_to_string(format!("/proc/{tid}/status")).unwrap();
        let field = |name| procfs::field(&status, name).unwrap();
        assert_eq!(["Uid", "Gid", "Groups"].map(field), [&ids, &ids, ""]);
        assert_eq!(
            ["CapInh", "CapPrm", "CapEff", "CapBnd", "CapAmb"].map(field),
            ["0000000000000000"; 5]
        );
        assert_eq!(["NoNewPrivs", "Seccomp"].map(field), ["1", "2"]);
    }
}

#[test]
fn it_has_its_name_its_folder_and_nothing_of_the_zygotes() {
    let device = Device::new();
    device.install("test.with.a.long.name", MAIN);
    device.start("test.with.a.long.name/.Main");
    let process = device.process("test.with.a.long.name").unwrap();
    let dir = format!("/proc/{}", process.pid);
    assert_eq!(fs::read(format!("{dir}/cmdline")).unwrap(), b"test.with.a.long.name\0");
    assert_eq!(Stat::read(&dir).unwrap().parent, device.daemon_pid("zygote"));

    let data = device.data_dir("test.with.a.long.name");
    assert_eq!(fs::read_link(format!("{dir}/cwd")).unwrap(), data);
    let metadata = fs::metadata(data).unwrap();
    assert_eq!((metadata.uid(), metadata.mode() & 0o7777), (process.uid, 0o700));

    // Standard input, output and error, Binder, and its own socket to the log.
    let targets = |dir: &str| -> Vec<String> {
        let links =
            fs::read_dir(format!("{dir}/fd")).unwrap().map(|fd| fs::read_link(fd.unwrap().path()));
        links.flatten().map(|target| target.display().to_string()).collect()
    };
    let open = targets(&dir);
    let (sockets, files): (Vec<_>, Vec<_>) = open.iter().partition(|it| it.starts_with("socket:"));
    assert_eq!(files, ["/dev/null", &device.config().binder_device]);
    assert_eq!(sockets.len(), 3, "{open:?}");
    let zygotes = targets(&format!("/proc/{}", device.daemon_pid("zygote")));
    assert!(sockets.iter().all(|socket| !zygotes.contains(socket)), "{open:?} and {zygotes:?}");
}

fn spare(device: &Device) -> Option<i32> {
    let zygote = device.daemon_pid("zygote");
    let is_spare = |stat: Stat| stat.name == "usap" && stat.parent == zygote && stat.state == 'S';
    procfs::numbered("/proc")
        .into_iter()
        .find(|pid| Stat::read(&format!("/proc/{pid}")).is_ok_and(is_spare))
}

#[test]
fn the_spare_becomes_the_app_and_a_start_works_without_one() {
    let device = Device::new();
    device.install("test.a", MAIN);
    let first = wait_until("there is a spare", || spare(&device));
    device.start("test.a/.Main");
    assert_eq!(device.process("test.a").unwrap().pid, first);

    let second = wait_until("there is another spare", || spare(&device));
    device.sh(&format!("kill -9 {second}"));
    wait_until_true("the spare is reaped", || Stat::read(&format!("/proc/{second}")).is_err());
    device.sh("am start -S -W -n test.a/.Main");
    assert_eq!(device.top().state, "RESUMED");
}
