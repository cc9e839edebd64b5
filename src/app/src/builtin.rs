//! What the system's own apps need beyond the SDK. The apps themselves are in `amsd-apps`.

use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;

use amsd_ipc::ActivityManagerProxy;

use crate::connection::Connection;
use crate::{activity_thread, App};

/// Runs `app` as the system process, inside the server. It returns only if it cannot attach.
pub fn run_in_server(manager: ActivityManagerProxy, start_seq: u64, app: impl FnOnce() -> App) {
    let connection = Connection::of_system(manager, start_seq.into());
    if let Err(error) = connection.and_then(|it| activity_thread::run(it, None, app)) {
        log::error!("the system process cannot attach: {error}");
    }
}

/// Replaces this process with the running system's tracer. It returns only on failure.
#[deprecated(note = "install the package without code, and the tracer plays it")]
pub fn run() -> i32 {
    let amsd = amsd_sys::run_dir().join("bin/amsd");
    let error = Command::new(&amsd).args(["zygote", "--app"]).exec();
    eprintln!("cannot run the tracer in {}: {error}", amsd.display());
    1
}

/// Attaches as the system process, which only the server can do. It hosts no settings provider.
#[deprecated(note = "the settings provider is in amsd-apps: use amsd_apps::run_system")]
pub fn run_system(manager: ActivityManagerProxy, start_seq: u64, _settings_dir: PathBuf) {
    run_in_server(manager, start_seq, App::new);
}
