//! What becomes of a system when its supervisor, its log or its run directory fails.

use amsd_e2e::{manifest, quoted, wait_until, wait_until_true};
use amsd_host::Guest;

const MAIN: &str = r#"<activity android:name=".Main" android:exported="true"/>"#;
/// Wraps an app, and prints each line of the pipe `/tmp/say` on that app's standard output.
const WRAPPER: &str = "#!/bin/sh\nwhile :; do cat /tmp/say; done &\nexec \"$@\"";
const CENSUS: &str = "cat /proc/mounts; ls /run /var/lib /sys/fs/cgroup/*/ 2>&1
    ps -o args | grep -v -e '^\\[' -e grep -e 'ps -o'";

fn pid(guest: &Guest, name: &str) -> String {
    guest.sh(&format!("cat /run/amsd/{name}.pid")).trim().to_owned()
}

/// Kills the processes, and waits until they are gone.
fn kill(guest: &Guest, names: &[&str]) {
    let pids: Vec<String> = names.iter().map(|name| pid(guest, name)).collect();
    guest.sh(&format!("kill -KILL {}", pids.join(" ")));
    for pid in pids {
        let gone = format!("test ! -e /proc/{pid}");
        wait_until_true("it is gone", || guest.amsd(&["shell", &gone]).status == 0);
    }
}

fn expect_output_in_log(guest: &Guest, word: &str) {
    guest.sh(&format!("echo {word} > /tmp/say"));
    wait_until_true("the line is logged", || guest.amsd(&["logcat", "-d"]).stdout.contains(word));
}

#[test]
fn the_system_outlives_its_supervisor_and_its_log() {
    let guest = Guest::new();
    guest.start_with(&["--fresh", "--bare"]);
    let before = guest.sh(&format!("mount -o remount,size=64m /run; {CENSUS}"));
    guest.sh(&format!(
        "amsd start --fresh && echo {} | pm install - && echo {} > /tmp/wrap && chmod 755 /tmp/wrap &&
        mkfifo -m 666 /tmp/say && am start -W --invoke-with /tmp/wrap -n test.a/.Main",
        quoted(manifest("test.a", "", MAIN)),
        quoted(WRAPPER)
    ));
    let apps =
        || guest.sh("dumpsys activity processes | grep -oE '[0-9]+:(test.a|amsd.home)' | sort -u");
    let daemons = || ["server", "zygote", "hub"].map(|name| pid(&guest, name));
    let (first_apps, first_daemons) = (apps(), daemons());
    assert_eq!(first_apps.lines().count(), 2, "{first_apps}");

    kill(&guest, &["logd"]);
    expect_output_in_log(&guest, "after-the-log");

    kill(&guest, &["init", "logd"]);
    assert!(guest.amsd(&["status"]).succeeded().contains("`amsd init` has died"));
    assert!(guest.amsd(&["shell", "amsd start --fresh"]).failed().contains("running already"));
    guest.amsd(&["start"]).succeeded();
    assert!(!guest.amsd(&["status"]).succeeded().contains("has died"));
    assert_eq!(daemons(), first_daemons);
    expect_output_in_log(&guest, "after-the-supervisor");

    // An adopted process is restarted too, even while there is no room for a new file.
    guest.sh("mount -o remount,size=2m /run; cat /dev/zero > /run/fill; true");
    kill(&guest, &["hub", "reaper"]);
    wait_until("the server has registered again", || {
        guest.amsd(&["shell", "rsb_service list"]).stdout.find("batterystats")
    });
    guest.sh("rm /run/fill; mount -o remount,size=64m /run");
    wait_until_true("the zygote's pid is known", || {
        pid(&guest, "zygote") == guest.sh("pidof zygote; true").trim()
    });

    // With no supervisor, nothing restarts the server until the next start.
    guest.assert_no_server_crash();
    kill(&guest, &["init", "server"]);
    assert_eq!(guest.amsd(&["status"]).status, 3);
    guest.amsd(&["start"]).succeeded();
    assert_eq!(apps(), first_apps);

    kill(&guest, &["init"]);
    guest.sh("kill -STOP $(cat /run/amsd/server.pid /run/amsd/hub.pid /run/amsd/reaper.pid)");
    let stopped = guest.amsd(&["shell", "amsd stop"]);
    assert_eq!((stopped.status, &*stopped.stderr), (0, ""));
    assert_eq!(guest.sh(CENSUS), before);
}
