//! The server's own failures, and delivery to processes that cannot keep up.

mod delivery;
mod soak;
mod takeover;
mod time;
mod upgrade;
mod watchdog;

use amsd_app::ErrorKind;
use amsd_e2e::puppet::Puppet;
use amsd_e2e::{manager, Device, WAIT_TIMEOUT};
use amsd_sys::PidFd;
use nix::sys::signal::Signal;

const PING: &str = "amsd.test.PING";

/// An app with one of each component. Its provider's authority is its name.
fn install(device: &Device, package: &str) -> Puppet {
    let components = format!(
        r#"<activity android:name=".A" android:exported="true"/>
           <service android:name=".S" android:exported="true"/>
           <provider android:name=".P" android:authorities="{package}" android:exported="true"
                     android:grantUriPermissions="true"/>"#
    );
    Puppet::install(device, package, &components)
}

/// Sends the server with this pid SIGKILL, and waits until it is dead.
fn kill(server: i32) {
    let server = PidFd::open(server).unwrap();
    server.signal(Signal::SIGKILL).unwrap();
    assert!(server.exits_within(WAIT_TIMEOUT));
}

/// Kills the server, and waits until the next one has settled.
fn restart_server(device: &Device) {
    device.expect_server_restart();
    kill(server_pid());
    wait_for_next_server();
}

fn wait_for_next_server() {
    // A wait that begins before a server boots afresh would fail with the lost state.
    server_pid();
    manager().wait_for_idle().unwrap();
}

/// The pid of the server that answers now.
fn server_pid() -> i32 {
    let processes = manager().get_running_app_processes().unwrap();
    processes.iter().find(|process| process.name == "system").unwrap().pid
}

/// The result of a call that was acknowledged. Any other has to say that the server died.
fn acknowledged<T>(result: amsd_app::Result<T>) -> Option<T> {
    result.inspect_err(|error| assert_eq!(error.kind, ErrorKind::DeadObject, "{error}")).ok()
}
