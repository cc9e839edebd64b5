//! Native crashes of apps on the SDK. A host test covers plain executables.

use std::fs;
use std::io::Read;
use std::os::unix::net::UnixStream;

use amsd_e2e::puppet::Action;
use amsd_e2e::{wait_until, Device};

use crate::{exit_of, install, ping};

#[test]
fn an_abort_leaves_a_tombstone_with_every_thread_and_only_crashes_are_in_the_crash_log() {
    let device = Device::new();
    device.tune("timeout.unwind", "10s");
    let app = install(&device, "com.a");
    ping(&device, "com.a");
    assert_eq!(device.sh("logcat -d -b crash"), "");
    let process = app.process();
    process.run(Action::Signal(6));
    let trace = exit_of("com.a", process.pid).trace;
    let path = trace.lines().next().and_then(|line| line.strip_prefix("The tombstone is in "));
    let path = path.expect(&trace);
    let tombstone = wait_until("the tombstone is written", || fs::read_to_string(path).ok());
    let crash_log = device.sh("logcat -d -b crash");
    for text in [&trace, &tombstone, &crash_log] {
        for part in ["signal 6 (SIGABRT)", "libpuppet.so (", "puppet::", "(BuildId: "] {
            assert!(text.contains(part), "no {part:?} in:\n{text}");
        }
    }
    assert!(tombstone.matches("backtrace of ").count() > 1, "{tombstone}");

    ping(&device, "com.a");
    let process = app.process();
    process.run(Action::Panic("out of cheese".into()));
    exit_of("com.a", process.pid);
    let (crashes, rest) = (device.sh("logcat -d -b crash"), device.sh("logcat -d -b main"));
    assert!(
        crashes.contains("FATAL EXCEPTION") && !crashes.contains("Installed package"),
        "{crashes}"
    );
    assert!(rest.contains("Installed package") && !rest.contains("FATAL EXCEPTION"), "{rest}");
    device.sh("logcat -b crash -c");
    assert_eq!(device.sh("logcat -d -b crash"), "");
    assert!(device.sh("logcat -d").starts_with(&rest));
}

#[test]
fn the_server_hangs_up_on_a_process_that_is_no_app() {
    let device = Device::new();
    let mut socket = UnixStream::connect(format!("{}/log/crash", device.config().run_dir)).unwrap();
    assert_eq!(socket.read(&mut [0]).unwrap(), 0);
    assert_eq!(device.sh("logcat -d -b crash"), "");
}
